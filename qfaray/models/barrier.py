"""The globals of some chains: the model's side of the engine's barrier."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from qfaray.kernels.barrier import Globals, propose_globals, update_globals
from qfaray.kernels.moves.ridge import LOCATION, LOG_P, SHIFT
from qfaray.kernels.records import POPULATION, REPORT, RIDGE, TUNING
from qfaray.kernels.streams import new_streams
from qfaray.models.structure import Structure

_BARRIER_STREAM, _STARTING_STREAM = 0, 1
# Standard deviations of the starting values around the rough estimates.
_DISPERSION = {
    "log_P": 0.2,
    "shift": 0.1,
    "log_location": 0.1,
    "log_sigma": 0.5,
    "family_mean": 0.3,
    "family_log_sigma": 0.5,
}


@dataclass(frozen=True)
class BarrierFactory:
    structure: Structure
    design: np.ndarray
    prior: np.ndarray
    rough: np.ndarray
    seed: int

    def __call__(self, chains: range, state: Mapping[str, np.ndarray] | None) -> "Barrier":
        return Barrier(self, chains, state)


class Barrier:
    def __init__(
        self, factory: BarrierFactory, chains: range, state: Mapping[str, np.ndarray] | None
    ) -> None:
        self._variables = list(factory.structure.globals())
        precision = factory.prior[1]
        self._ridge_prior = np.zeros(RIDGE)
        self._ridge_prior[LOG_P] = precision["log_P"]
        self._ridge_prior[SHIFT : SHIFT + 2] = precision["shift"]
        self._ridge_prior[LOCATION : LOCATION + 2] = precision["log_location"][:2]
        self.globals = Globals(
            design=factory.design.copy(),
            prior=factory.prior.copy(),
            ridges=np.flatnonzero(self._ridge_prior[:LOCATION]).copy(),
            message=np.zeros((len(chains), 2), POPULATION),
            tuning=np.zeros(len(chains), TUNING),
            streams=new_streams(factory.seed, [(_BARRIER_STREAM, chain) for chain in chains]),
        )
        if state is None:
            self._start(factory, chains)
        else:
            for name, array in self._arrays().items():
                array[...] = state[name]

    def _start(self, factory: BarrierFactory, chains: range) -> None:
        population = self.globals.message[:, 0]
        population[:] = factory.rough[0]
        for row, chain in enumerate(chains):
            key = np.random.SeedSequence(factory.seed, spawn_key=(_STARTING_STREAM, chain))
            generator = np.random.default_rng(key)
            for _, field, index in self._variables:
                jitter = _DISPERSION[field] * generator.standard_normal(np.shape(index or 0))
                population[field][row if index is None else (row, index)] += jitter
        self.globals.tuning["ridge_step"] = 1.5
        self.globals.tuning["funnel_step"] = factory.design["orfs"][0] ** -0.5
        propose_globals(self.globals, 0)

    @property
    def message(self) -> np.ndarray:
        return self.globals.message.view(np.float64).copy()

    def update(self, sweep: int, total: np.ndarray) -> None:
        totals = np.array(total, np.float64, order="C").view(REPORT)[:, 0].copy()
        update_globals(self.globals, sweep, totals)
        if totals["curvature"].any():
            for tuning, report in zip(self.globals.tuning, totals, strict=True):
                self._aim(tuning, report["curvature"])
        propose_globals(self.globals, sweep + 1)

    def _aim(self, tuning: np.void, costs: np.ndarray) -> None:
        """Point the ridge moves along the Cholesky columns of the approximate covariance."""
        if not np.isfinite(costs).all():
            return
        paired = np.zeros((RIDGE, RIDGE))
        paired[np.tril_indices(RIDGE)] = costs
        alone = np.diag(paired)
        lower = np.tril(paired - alone[:, None] - alone[None, :], -1) / 2
        precision = lower + lower.T + np.diag(alone + self._ridge_prior)
        used = np.flatnonzero(self._ridge_prior)
        try:
            factor = np.linalg.cholesky(np.linalg.inv(precision[np.ix_(used, used)]))
        except np.linalg.LinAlgError:
            return  # rounding at a wild start; the previous directions are as valid
        if np.isfinite(factor).all():
            moves = self.globals.ridges
            tuning["direction"][np.ix_(moves, used)] = factor.T[: len(moves)]

    def draw(self) -> dict[str, np.ndarray]:
        population = self.globals.message[:, 0]
        return {
            name: (population[field] if index is None else population[field][:, index]).copy()
            for name, field, index in self._variables
        }

    def state(self) -> dict[str, np.ndarray]:
        return {name: array.copy() for name, array in self._arrays().items()}

    def _arrays(self) -> dict[str, np.ndarray]:
        parts = {name: getattr(self.globals, name) for name in ("message", "tuning", "streams")}
        return {
            f"{name}_{field}": records[field]
            for name, records in parts.items()
            for field in records.dtype.names
        }
