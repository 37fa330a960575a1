"""The barrier of one chain: it decides on each sweep's proposal, and plans the next sweep."""

import functools
from dataclasses import dataclass

import numpy as np

from qfaray.models.paper.data.pilot import Start, in_turn
from qfaray.models.paper.data.plate_design import LEVEL
from qfaray.models.paper.kernels import barrier
from qfaray.models.paper.kernels.density.hierarchy import derive
from qfaray.models.paper.kernels.records import (
    EDGES,
    GRADIENT,
    NOTHING,
    PARAMETERS,
    PLATES,
    RIVAL,
    SHARED,
    Design,
    K,
    Plate,
    PlateReport,
    Population,
    Report,
)
from qfaray.models.paper.plates import TRADED, PlateModel, Plates
from qfaray.models.paper.structure import Structure, position
from qfaray.models.paper.warmup import directions, rivals
from qfaray.models.paper.warmup.adaptation import Warmup
from qfaray.models.paper.warmup.pace import Pace
from qfaray.models.paper.warmup.tasks import Task
from qfaray.numerics.streams import new_streams
from qfaray.numerics.structs import floats

_BARRIER_STREAM, _STARTING_STREAM = 0, 1
_RESTING = -1e9  # the credit of a direction that is to have no turns
_REPORT = Report.dtype.itemsize // 8
# Standard deviations of the starting values around the rough estimates.
_DISPERSION = {
    "log_P": 0.2,
    "shift": 0.1,
    "log_location": 0.1,
    "log_sigma": 0.5,
    "family_mean": 0.3,
    "family_log_sigma": 0.5,
    "logit_p": 0.5,
    "logit_failure": 0.5,
}


@dataclass(frozen=True)
class Setup:
    """All that a chain's barrier needs to know of the model and the data."""

    structure: Structure
    design: np.ndarray
    prior: np.ndarray
    rough: np.ndarray
    starts: list[Start]
    plates: PlateModel | None
    pace: Pace
    warmup: int
    seed: int

    def first_population(self, chain: int) -> np.ndarray:
        generator = np.random.default_rng(
            np.random.SeedSequence(self.seed, spawn_key=(_STARTING_STREAM, chain))
        )
        population = self.rough.copy()
        population["shift"] = in_turn(self.starts, chain)[0].shift
        for variable in self.structure.globals():
            jitter = generator.standard_normal(np.shape(variable.place))
            floats(population)[0, variable.position] += _DISPERSION[variable.field] * jitter
        if not self.plates:
            population["log_P"] = population["log_P"][0, 0]
        derive(Design.at(self.design, 0), Population.at(population, 0))
        return population


class ChainGlobals:
    def __init__(self, setup: Setup, chain: int) -> None:
        self._pace, self.orfs, self.rough = (
            setup.pace,
            int(setup.design["orfs"][0]),
            floats(setup.rough)[0],
        )
        self.records = records = barrier.Globals.zeros(1)
        self.pointer, self.message = barrier.Globals.at(records, 0), records["message"][0]
        records["design"], records["prior_mean"], records["prior_precision"] = (
            setup.design,
            *setup.prior,
        )
        records["stream"] = new_streams(setup.seed, [(_BARRIER_STREAM, chain)])
        self.message["population"] = setup.first_population(chain)[0]
        self.values, self._proposed = (
            floats(records["message"][name])[0] for name in ("population", "proposed")
        )
        self._total, self._precision = (
            floats(records["total"])[0],
            floats(setup.prior)[1, :PARAMETERS],
        )
        moved = directions.coordinates(self._precision)
        floats(records["message"]["probe_steps"])[0, moved] = (
            directions.PROBE_SHARE / self.orfs**0.5
        )
        self._bits = np.random.SFC64(
            np.random.SeedSequence(setup.seed, spawn_key=(_BARRIER_STREAM, chain))
        )
        self.generator = np.random.Generator(self._bits)
        self.plate_records = Plate.zeros(len(setup.plates.design.condition) if setup.plates else 0)
        self.plates = setup.plates and Plates(
            setup.plates, self.plate_records, setup.prior, self.generator
        )
        self._curvature = np.zeros((PARAMETERS, PARAMETERS))
        self.warmup = Warmup(self, in_turn(setup.starts, chain), setup.pace, max(setup.warmup, 1))
        self._clock = self.warmup.records["clock"]
        self._length = self.warmup.records["length"]
        self._plan()

    @property
    def warming(self) -> bool:
        return bool(self._clock[0] < self._length[0])

    def move_to(self, values: np.ndarray) -> None:
        """For warm-up only."""
        self.values[:PARAMETERS] = values
        self._propose_shared()

    def _propose_shared(self) -> None:
        if self.warming:  # the directions that move P come first
            credit = self.records["directions"]["credit"][
                0, : np.count_nonzero(self._precision[:2])
            ]
            credit[:] = (
                _RESTING if self.warmup.exploring else np.where(credit < _RESTING / 2, 0, credit)
            )
        barrier.propose_globals(self.pointer)

    def propose(self, values: np.ndarray) -> None:
        self._proposed[:PARAMETERS] = values
        derive(
            Design.at(self.records["design"], 0),
            Population.at(self.records["message"]["proposed"], 0),
        )

    def log_ratio(self) -> float:
        """Of the proposed globals against the current, from the latest reports."""
        proposed, current = (
            Population.at(self.records["message"][name], 0) for name in ("proposed", "population")
        )
        return (
            self._total[0]
            + barrier.log_prior(self.pointer, proposed)
            - barrier.log_prior(self.pointer, current)
        )

    def update(self, total: np.ndarray) -> None:
        """Take in the summed reports of a sweep."""
        message, warming, kind = self.message, self.warming, self.message["kind"]
        self._total[:], rest = total[:_REPORT], total[_REPORT:]
        if self.plates and kind in (GRADIENT, PLATES):
            reports, rest = np.split(
                rest, [len(self.plate_records) * PlateReport.dtype.itemsize // 8]
            )
        if warming and message["task"] & Task.PROBE:
            self._learn(rest)
        if kind == SHARED:
            barrier.update_globals(self.pointer)
        elif kind == RIVAL:
            barrier.decide(self.pointer)
        elif self.plates and kind == GRADIENT:
            self.plates.propose(reports)
        elif self.plates and kind == PLATES:
            self.plates.decide(reports, message["gain"], warming and self.warmup.stage()[0] == 0)
            self.plates.update_priors(self.values, message["lift"])
        elif self.plates and kind == EDGES:
            message["accepted"] = self.plates.decide_edges(self._total[0])
        message["decided"] = kind
        if warming:
            self.warmup.observe()
            message["task"] = message["gain"] = message["learning"] = 0
        self._clock[0] += 1
        self._plan()

    def _learn(self, measured: np.ndarray) -> None:
        steps, design = (
            floats(self.records["message"]["probe_steps"])[0, :PARAMETERS],
            self.records["design"][0],
        )
        ratios, rest = np.split(measured, [len(directions.probes(steps, design))])
        weight, served = 1.0 if self.warmup.stage()[0] == 0 else 0.5, []
        if self.plates:
            sets, slots = self.plates.design.slots.shape
            self.plates.learn(rest[: slots * sets * slots].reshape(slots, sets, slots), weight)
            if self.plates.design.used[:, K, LEVEL].all():
                served = TRADED.tolist()
        if np.isfinite(ratios).all():  # at a wild start they may not be
            self._curvature += weight * (
                directions.curvature(ratios, steps, design) - self._curvature
            )
        recent = self.warmup.records["recent"][0]
        updating = sum(updates for _, updates in self._pace.cycle) / len(self._pace.cycle)
        directions.aim(self.records, self._curvature)
        pressed = directions.pressed_families(self.records[0]) if self._pace.weak else []
        served += [int(position("family_mean", family)) for family in pressed]
        directions.share_turns(self.records[0], recent, served, updating)
        directions.aim_long_steps(self.records[0], recent, self._pace.funnels)
        directions.aim_at_ceilings(self.records[0])
        directions.aim_at_floors(self.records[0], pressed)

    def _plan(self) -> None:
        message, pace, clock, warming = self.message, self._pace, self._clock[0], self.warming
        previous = message["decided"]
        kind, updates = pace.cycle[clock % len(pace.cycle)]
        if kind != SHARED and (
            (warming and self.warmup.exploring) or (kind == PLATES and previous != GRADIENT)
        ):
            kind = SHARED
        if previous in (NOTHING, RIVAL) and kind != PLATES:
            updates = 1  # cached statistics and the t weights are stale
        message["kind"], message["updates"] = kind, updates
        if warming or self._clock[0] == self._length[0]:
            message["jumps"], message["repeats"] = pace.jumps, pace.repeats
        if kind == SHARED or warming or previous != GRADIENT:
            self._propose_shared()
        if self.plates and kind == EDGES:
            self.plates.propose_edges()
        if warming:
            self.warmup.plan()
        elif crossing := self._crossing:
            message["slot"], message["tries"] = crossing.side(self.values), pace.rival_tries
            if clock % (len(pace.cycle) * pace.rival_interval * crossing.rarity) == 0:
                message["kind"] = NOTHING  # a jump that would not land on the other side is refused
                if crossed := crossing.cross(self.values[:PARAMETERS]):
                    message["kind"], self.records["log_jacobian"] = RIVAL, crossed[1]
                    self.propose(crossed[0])

    @functools.cached_property
    def _crossing(self) -> rivals.Crossing | None:
        sides = self.warmup.records["sides"][0]
        if not sides["count"].all() or not rivals.differing(sides[0], sides[1]).any():
            return None
        return rivals.Crossing(sides, self._precision > 0)

    def arrays(self) -> dict[str, np.ndarray]:
        """Views of all the state but the generator's."""
        own = {
            "globals": floats(self.records)[0].view(np.int64),
            "warmup": floats(self.warmup.records)[0].view(np.int64),
            "curvature": self._curvature,
        }
        if self.plates:
            own["plates"] = floats(self.plate_records)
            own |= {f"plates_{name}": array for name, array in self.plates.state.items()}
        return {name: array for name, array in own.items() if array.size}

    def state(self) -> dict[str, np.ndarray]:
        words = self._bits.state["state"]["state"]
        return {name: array.copy() for name, array in self.arrays().items()} | {"generator": words}

    def restore(self, state: dict[str, np.ndarray]) -> None:
        for name, array in self.arrays().items():
            array[...] = state[name]
        self._bits.state = self._bits.state | {"state": {"state": state["generator"]}}
