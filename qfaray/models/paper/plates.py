"""The plates' side of one chain's barrier.

A plate's coefficient has a Normal prior. Its mean is 0, except that the edge effects of a screen
share a mean, which is a global with a Normal prior. Where one strain fills the edges, that mean
could not be told from the strain's own growth and interaction, so it stays 0.

The levels and inocula of a screen's plates have a learnt precision, sigma ~ Gamma(a, a sd^2). The
shape a grows with the number of plates, so that sigma neither runs away nor holds the chain back
where the data say little. Slopes and surfaces have a fixed precision, since a learnt one would form
a funnel with them, which mixes slowly.

Each set of plates takes a Langevin step. With L L' the set's curvature, learnt in warm-up, and
G = L^-1 gradient, it is b' = b + L'^-1 (h G + sqrt(h (2 - h)) xi). For a Normal target and h = 1
that is an independent draw. `kernels.moves.plates` gives the likelihood's side.

The plates' mean level cannot be told from the globals by any likelihood. So exact Gibbs steps trade
one against the other, along lines on which only Normal priors change: all of a screen's plates
lose d, and its P, or its centres, gain it.

Where a few strains share the edges of all plates, the edge effect is on a ridge with their centres,
which a set's step must hold. So all edges also take a random step together, which carries them.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from qfaray.models.paper.data.plate_design import EDGE, LEVEL, SLOPES, SURFACE, PlateDesign
from qfaray.models.paper.kernels.records import CONTROL, P, PlateReport
from qfaray.models.paper.structure import Structure, position
from qfaray.numerics import triangular
from qfaray.numerics.structs import floats
from qfaray.vocabulary import PLATES

_ACCEPTANCE = 0.65
_LONGEST_STEP = 1.4  # of h, before its random factor. Above 1 a step overshoots the mean a little
# The shape of a learnt precision's Gamma prior: a base, and an addition for each coefficient.
VAGUE = 1.0, 0.04
# The positions of the globals that trade with the plates' mean level.
TRADED = np.concatenate([position(name, [0, 1]) for name in ("log_P", "shift", "log_location")])
# Quantiles of a step's random factor, and its logs at those. A few very short steps let a set leave
# a place where the posterior is far narrower than any that warm-up saw.
_QUANTILES, _LOG_FACTORS = (0.0, 0.15, 1.0), np.log([0.003, 0.5, 1.0])
_EDGE_STEPS = np.log([0.004, 0.12])  # the range of their log sizes


class Kind(NamedTuple):
    """Coefficients that share a spread in each condition."""

    name: str
    sd: float
    shape: tuple[float, float] | None  # of the spread's prior; None fixes the spread at `sd`
    members: np.ndarray  # a mask like `PlateDesign.used`


@dataclass(frozen=True)
class PlateModel:
    structure: Structure
    design: PlateDesign
    priors: Mapping[str, float]

    def kind(
        self,
        name: str,
        sd: str,
        shape: tuple[float, float] | None,
        axis: int,
        *features: int | slice,
    ) -> Kind:
        """Return the kind of these features on one axis. `sd` names its hyperparameter."""
        members = np.zeros_like(self.design.used)
        for feature in features:
            members[:, axis, feature] = self.design.used[:, axis, feature]
        return Kind(f"log_sigma_{name}", self.priors[sd], shape, members)

    def kinds_within_plates(self, axis: int, symbol: str) -> Iterator[Kind]:
        """Yield the kinds of one trait's coefficients that act unevenly on a plate's cultures."""
        yield self.kind(f"slope_{symbol}", "slope_sd", None, axis, SLOPES)
        yield self.kind(f"surface_{symbol}", "surface_sd", None, axis, SURFACE, EDGE)

    def kinds(self) -> Iterator[Kind]:
        """Yield each kind of which some plate has a coefficient."""
        curves = self.structure.curves
        every = [self.kind("plate_P", "inoculum_sd", VAGUE, P, LEVEL)] if curves else []
        for axis, symbol in enumerate(trait.symbol for trait in self.structure.traits):
            every.append(self.kind(f"plate_{symbol}", "plate_sd", VAGUE, axis, LEVEL))
            every += self.kinds_within_plates(axis, symbol)
        return (each for each in every if each.members.any())

    def stretched(self, coefficients: np.ndarray) -> np.ndarray:
        """Return the coefficients under the linear map that makes their priors independent.

        Today's are independent as they are. Those of release 1.1.0 were not.
        """
        return coefficients

    @property
    def edges(self) -> dict[str, int]:
        """The name of each mean edge effect that is sampled, and its trait's axis."""
        shared = self.design.used[:, :, EDGE].any() and not self.design.has_border
        traits = self.structure.traits if shared else ()
        return {f"edge_{trait.symbol}": axis for axis, trait in enumerate(traits)}

    def variables(self) -> dict[str, tuple[str, ...]]:
        names = [*(kind.name for kind in self.kinds() if kind.shape), *self.edges]
        own = [f"plate_{trait.symbol}" for trait in self.structure.traits]
        own += ["plate_log_P"] * self.structure.curves
        return dict.fromkeys(names, self.structure.by_condition) | dict.fromkeys(own, (PLATES,))


class Plates:
    def __init__(
        self,
        model: PlateModel,
        message: np.ndarray,
        prior: np.ndarray,
        generator: np.random.Generator,
    ) -> None:
        """`message` is the chain's `Plate` records, which hold the coefficients."""
        self._model, self.design, self._generator = model, model.design, generator
        self._kinds, self._prior, self._edges = list(model.kinds()), floats(prior), model.edges
        self._message, (sets, slots) = message, model.design.slots.shape
        # Each coefficient's place among the spreads; those that are not used have the last.
        self._spread = np.full(model.design.used.shape, 2 * len(self._kinds))
        for index, kind in enumerate(self._kinds):
            self._spread += kind.members * (
                2 * index + model.design.condition[:, None, None] - self._spread
            )
        sd, least, each = np.repeat(
            [(k.sd, *(k.shape or VAGUE)) for k in self._kinds] + [(1, 1, 0)], 2, axis=0
        ).T
        counts = np.bincount(self._spread.ravel(), minlength=len(sd))
        self._rates, self._shapes = (least + each * counts) * sd**2, least + (each + 0.5) * counts
        self._learnt = np.repeat([bool(kind.shape) for kind in self._kinds] + [True], 2)
        self.state = {
            "sigma": np.where(self._learnt, 0.2, 1.0) / sd**2,
            "edge": np.zeros((2, 3)),
            "edge_step": np.zeros((2, 3)),
            "curvature": np.zeros((sets, slots, slots)),
            "factor": np.tile(np.eye(slots), (sets, 1, 1)),
            "step": np.full(sets, 0.5),
            "taken": np.zeros(sets),
            "noise": np.zeros((sets, slots)),
            "pull": np.zeros((sets, slots)),
        }

    def _gaps(self, coefficients: np.ndarray) -> np.ndarray:
        gaps = coefficients.copy()
        gaps[:, :, EDGE] -= self.state["edge"][self.design.condition]
        return self._model.stretched(gaps * self.design.used)

    def log_prior(self, coefficients: np.ndarray) -> np.ndarray:
        """Return the log prior of each set's coefficients, up to a constant."""
        exponents = self.state["sigma"][self._spread] * self._gaps(coefficients) ** 2
        return -0.5 * self.design.gather(exponents).sum(axis=1)

    def _pull(self, coefficients: np.ndarray, reports: np.ndarray) -> np.ndarray:
        prior = self._model.stretched(self.state["sigma"][self._spread] * self._gaps(coefficients))
        pull = np.ascontiguousarray(self.design.gather(reports["gradient"] - prior))
        triangular.solve(self.state["factor"], pull, False)
        return pull

    def learn(self, curvature: np.ndarray, weight: float) -> None:
        """Mix in a measurement of the likelihood's curvature, as (slot, set, slot)."""
        state, measured = (
            self.state,
            np.nan_to_num(np.moveaxis(curvature, 0, 1), posinf=0, neginf=0),
        )
        state["curvature"] += weight * (
            0.5 * (measured + measured.swapaxes(1, 2)) - state["curvature"]
        )

    def shape_steps(self) -> None:
        """Factorise each set's curvature, with that of its prior, for the Langevin steps."""
        design, state, sigma = self.design, self.state, self.state["sigma"][self._spread]
        units = (
            design.scatter(np.broadcast_to(unit, design.slots.shape))
            for unit in np.eye(design.slots.shape[1])
        )
        prior = np.stack(
            [
                design.gather(self._model.stretched(sigma * self._model.stretched(unit)))
                for unit in units
            ],
            axis=1,
        )
        for index, own in enumerate(state["curvature"]):
            for damping in (0.0, *np.logspace(-3, 2, 6)):
                matrix = (
                    own
                    + prior[index]
                    + np.diag((design.slots[index] < 0) + damping * np.abs(np.diag(own)))
                )
                if triangular.factorise(matrix):
                    state["factor"][index] = np.tril(matrix)
                    break

    def propose(self, total: np.ndarray) -> None:
        """Propose each set's Langevin step, from the shards' summed reports of the gradient."""
        state, current = self.state, self._message["current"]
        state["pull"][...] = self._pull(current, total.view(PlateReport.dtype))
        state["noise"][...] = self._generator.standard_normal(state["noise"].shape) * (
            self.design.slots >= 0
        )
        state["taken"][...] = state["step"] * np.exp(
            np.interp(self._generator.random(len(state["step"])), _QUANTILES, _LOG_FACTORS)
        )
        move = np.nan_to_num(self._whitened_move(), posinf=0, neginf=0)
        triangular.solve(state["factor"], move, True)
        self._message["proposed"] = current + self.design.scatter(move)

    def _whitened_move(self) -> np.ndarray:
        taken = self.state["taken"][:, None]
        return taken * self.state["pull"] + np.sqrt(taken * (2 - taken)) * self.state["noise"]

    def log_ratios(self, total: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """By set, the change in the log target, and the log of reverse over forward density."""
        reports, state, message = total.view(PlateReport.dtype), self.state, self._message
        change = np.bincount(self.design.plate_set, reports["log_ratio"].sum(axis=1))
        change += self.log_prior(message["proposed"]) - self.log_prior(message["current"])
        taken = state["taken"][:, None]
        back = self._whitened_move() + taken * self._pull(message["proposed"], reports)
        return change, 0.5 * (state["noise"] ** 2 - back**2 / (taken * (2 - taken))).sum(axis=1)

    def decide(self, total: np.ndarray, gain: float, climbing: bool) -> None:
        """Accept or refuse each set's step.

        Far from the posterior, the Langevin correction refuses even steps that climb. So early
        warm-up, which is `climbing`, may leave it out.
        """
        with np.errstate(all="ignore"):
            change, correction = self.log_ratios(total)
            ratio = np.fmax(change + correction, change if climbing else -np.inf)
        accepted = np.log(self._generator.random(len(ratio))) < ratio
        self.state["step"][...] = np.minimum(
            self.state["step"] * np.exp(3 * gain * (accepted - _ACCEPTANCE)), _LONGEST_STEP
        )
        moved = accepted[self.design.plate_set]
        self._message["accepted"] = moved[:, None]
        self._message["current"][moved] = self._message["proposed"][moved]

    def propose_edges(self) -> None:
        """A step of one trait's mean edge effect, in both screens or the last, and its plates'."""
        step, (trait, screens, size, sign) = self.state["edge_step"], self._generator.random(4)
        first = (self._model.structure.conditions - 1) * (screens < 0.5)
        step[...] = 0.0
        step[first : self._model.structure.conditions, int(trait * len(self._edges))] = np.copysign(
            np.exp(np.interp(size, (0, 1), _EDGE_STEPS)), sign - 0.5
        )
        self._message["proposed"] = self._message["current"]
        self._message["proposed"][:, :, EDGE] += (
            step[self.design.condition] * self.design.used[:, :, EDGE]
        )

    def log_edge_prior_ratio(self) -> float:
        edge, step = self.state["edge"], self.state["edge_step"]
        return -0.5 * self._model.priors["eta_edge"] * (step * (2 * edge + step)).sum()

    def decide_edges(self, log_ratio: float) -> bool:
        """Return whether the edges' step is accepted, given the sum of the ORFs' log ratios."""
        accepted = np.log(self._generator.random()) < log_ratio + self.log_edge_prior_ratio()
        if accepted:
            self.state["edge"] += self.state["edge_step"]
            self._message["current"] = self._message["proposed"]
        return bool(accepted)

    def update_priors(self, population: np.ndarray, lift: np.ndarray) -> None:
        """Gibbs steps for the trades, the edges and the spreads. `population` is floats."""
        state, design, current = self.state, self.design, self._message["current"]
        sigma, lift[...] = state["sigma"][self._spread], 0.0
        for condition in range(self._model.structure.conditions):
            for axis in range(3):
                own = design.used[:, axis] & (design.condition == condition)[:, None]
                if own[:, LEVEL].any():
                    line = self._trade(condition, axis)
                    weighted = line * self._prior[1]
                    gain = self._draw(
                        sigma[own[:, LEVEL], axis, LEVEL],
                        current[own[:, LEVEL], axis, LEVEL],
                        (weighted * line).sum(),
                        (weighted * (self._prior[0] - population)).sum(),
                    )
                    population += gain * line
                    current[own[:, LEVEL], axis, LEVEL] -= gain
                    if axis != P:
                        lift[condition, axis] = gain
                if axis in self._edges.values():
                    members = own[:, EDGE], axis, EDGE
                    precision = self._model.priors["eta_edge"]
                    state["edge"][condition, axis] = self._draw(
                        sigma[members], current[members], precision, 0.0
                    )
        squares = np.bincount(
            self._spread.ravel(), self._gaps(current).ravel() ** 2, len(self._rates)
        )
        drawn = self._generator.gamma(self._shapes, 1 / (self._rates + squares / 2))
        np.copyto(state["sigma"], drawn, where=self._learnt)

    def _trade(self, condition: int, axis: int) -> np.ndarray:
        """How the globals change for each unit that the plates lose.

        The t prior of the control's centres is unchanged if its scale grows with its location.
        """
        line = np.zeros(self._prior.shape[1])
        if axis == P:
            line[position("log_P", condition)] = 1
        elif condition == CONTROL:
            line[position("log_location", axis)], line[position("log_sigma", axis)] = 1, -2
            line[position("shift", axis)] = 1 - self._model.structure.conditions
        else:
            line[position("shift", axis)] = 1
        return line

    def _draw(self, sigma: np.ndarray, values: np.ndarray, precision: float, pull: float) -> float:
        precision += sigma.sum()
        return (
            pull + (sigma * values).sum()
        ) / precision + self._generator.standard_normal() / precision**0.5

    def draw(self, population: np.ndarray) -> dict[str, np.ndarray]:
        structure, current = self._model.structure, self._message["current"]
        conditions = slice(None) if structure.conditions == 2 else CONTROL
        spreads = np.log(self.state["sigma"]).reshape(-1, 2)
        values = {
            kind.name: spreads[index, conditions]
            for index, kind in enumerate(self._kinds)
            if kind.shape
        }
        values |= {name: self.state["edge"][conditions, axis] for name, axis in self._edges.items()}
        for axis, trait in enumerate(structure.traits):
            values[f"plate_{trait.symbol}"] = current[:, axis, LEVEL]
        if structure.curves:
            log_P = population[position("log_P") + self.design.condition]
            values["plate_log_P"] = log_P + current[:, P, LEVEL]
        return values
