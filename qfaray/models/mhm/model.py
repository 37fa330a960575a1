"""The MHM bound to its observations, in the form that the engine runs."""

import functools
from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from qfaray.errors import InputError
from qfaray.models.mhm import sweep
from qfaray.models.mhm.barrier import BarrierFactory
from qfaray.models.mhm.shard import STATE_DIMENSIONS, ShardFactory
from qfaray.numerics.compiler import compilation_lock

if TYPE_CHECKING:
    import xarray as xr

# None has a unit, so they suit any measure.
PRIORS = {
    "p": 0.05,  # the prior mean of a condition's share of hits
    "p_weight": 40.0,  # in strains
    "p_control": 0.02,  # the share of strains that differ in the control from the other conditions
    "shared_weight": 1.0,  # after a hit in the parent: in strains, the weights of the same sign,
    "unshared_weight": 3.0,  # of no hit
    "opposite_weight": 0.2,  # and of the opposite sign
    "hit_scale": 0.25,  # of the Cauchy of a hit, over its centre
    "log_noise_sd": 1.0,  # of a condition's noise about its rough estimate
    # On a plate with fewer, a surface could as well be a group of related strains side by side.
    "strains_for_a_surface": 200.0,
}
_WARMUP, _THIN = 150, 8
_MOST_BLOCKS, _STRAINS_A_BLOCK = 64, 8
# A lone pinning that lies far out is either noise or a hit, and seldom passes from one to the
# other. So cells beyond this share of a hit's size are updated this many times a sweep.
_DOUBTFUL, _TURNS = 0.5, 8
_SECONDS_A_CELL, _SECONDS_A_PINNING = 2e-7, 1.5e-8


class MultiConditionModel:
    """`fixed` has the values of `estimates.estimate`."""

    indicator, thin = "delta", _THIN

    def __init__(
        self,
        fixed: Mapping[str, np.ndarray],
        priors: Mapping[str, float],
        seed: int,
        warmup: int | None = None,
    ) -> None:
        self._fixed, self._priors, self._seed = fixed, priors, seed
        self.warmup = _WARMUP if warmup is None else warmup
        self.estimates: Mapping[str, tuple[tuple[str, ...], np.ndarray]] = {}
        shape = fixed["noise_trend"].shape
        self._counts = np.bincount(fixed["pinning_cell"], minlength=np.prod(shape)).reshape(shape)
        blocks = np.clip(shape[0] // _STRAINS_A_BLOCK, 1, _MOST_BLOCKS)
        first = np.arange(blocks + 1) * shape[0] // blocks
        self.boundaries = {"block": np.arange(blocks + 1), "orf": first}
        seconds = _SECONDS_A_CELL * (self._counts > 0) + _SECONDS_A_PINNING * self._counts
        self.block_seconds = np.add.reduceat(seconds.sum(axis=1), first[:-1])
        self.global_variables = {"p": (), "log_noise": ("condition",)} | dict.fromkeys(
            ("p_enhancer", "p_suppressor", "p_shared"), ("query",)
        )
        self.local_variables = {"delta": ("orf", "query"), "mu": ("orf",)} | dict.fromkeys(
            ("sign", "deviation"), ("orf", "condition")
        )
        self.state_dimensions = STATE_DIMENSIONS

    @property
    def compile(self) -> Callable[[], None]:
        return compile_sweep

    def migrate(self, state: Mapping[str, np.ndarray]) -> Mapping[str, np.ndarray]:
        return state

    def barrier_factory(self) -> BarrierFactory:
        noise, freedom = self._fixed["rough_noise"], self._fixed["noise_df"]
        return BarrierFactory(noise, freedom, self._priors, self._seed)

    def shard_factory(self, blocks: range) -> ShardFactory:
        fixed, first = self._fixed, self.boundaries["orf"][blocks.start : blocks.stop + 1]
        orfs = slice(first[0], first[-1])
        counts, trend = self._counts[orfs], fixed["noise_trend"][orfs]
        own = np.arange(counts.sum()) + self._counts[: first[0]].sum()
        pinnings = sweep.Pinning.zeros(len(own))
        pinnings["level"] = fixed["pinning_level"][own]
        pinnings["precision"] = fixed["pinning_noise"][own] ** -2

        cell = np.repeat(np.arange(counts.size), counts.ravel())

        def summed(values: np.ndarray) -> np.ndarray:
            return np.bincount(cell, values, counts.size).reshape(counts.shape)

        cells = sweep.Cell.zeros(*counts.shape)
        cells["count"], cells["first"] = counts, counts.cumsum().reshape(counts.shape) - counts
        cells["trend"] = trend**-2
        cells["failure"] = (counts == 1) * summed(fixed["pinning_failure"][own])
        cells["total"] = summed(pinnings["precision"])
        cells["mean"] = summed(pinnings["level"]) / np.maximum(counts, 1)
        cells["precision"] = fixed["rough_noise"] ** -2
        # A very large effect that began as noise would take long to become the hit that it is.
        deviation = cells["mean"] - np.outer(fixed["strain_level"][orfs], fixed["loading"])
        size = (counts > 0) * deviation / fixed["hit_centre"]
        cells["sign"] = np.sign(size) * (np.abs(size) > 1)
        cells["hit_weight"] = 1 / (1 + (size / self._priors["hit_scale"]) ** 2)
        doubtful = np.abs(size) > _DOUBTFUL * trend
        doubtful[:, 0] = doubtful[:, 1:].mean(axis=1) >= 0.5
        cells["turns"] = np.where(doubtful & (counts == 1), _TURNS, 1)
        strains = sweep.Strain.zeros(len(counts))
        strains["prior_precision"], strains["weight"] = fixed["strain_spread"][orfs] ** -2, 1
        chance = np.where(counts, fixed["chance"] * trend, np.nan)
        return ShardFactory(
            pinnings,
            cells,
            strains,
            self._conditions(),
            np.hypot(chance, chance[:, :1]),
            blocks,
            first - first[0],
            self._seed,
        )

    def _conditions(self) -> np.ndarray:
        fixed = self._fixed
        conditions = sweep.Condition.zeros(len(fixed["parent"]))
        conditions["loading"], conditions["narrow"] = fixed["loading"], fixed["narrow"] ** 2
        conditions["hit_centre"] = fixed["hit_centre"]
        conditions["hit_variance"] = (self._priors["hit_scale"] * fixed["hit_centre"]) ** 2
        conditions["parent"], conditions["noise_df"] = fixed["parent"], fixed["noise_df"]
        conditions["first_child"] = conditions["next_sibling"] = -1
        for child in np.flatnonzero(fixed["parent"] >= 0):
            parent = conditions[fixed["parent"][child]]
            conditions["next_sibling"][child], parent["first_child"] = parent["first_child"], child
        return conditions


def build_model(
    name: str,
    observations: "xr.Dataset",
    priors: Mapping[str, float],
    *,
    seed: int,
    warmup: int | None = None,
    terms: object = None,
) -> MultiConditionModel:
    """Return the MHM of the observations, with the estimates stored in them or else new ones."""
    from qfaray.models.mhm.estimates import estimate  # actors load this module, and need no pandas

    new = (
        {}
        if "pinning_level" in observations
        else estimate(observations, priors["strains_for_a_surface"])
    )
    numbers = observations.assign(new).data_vars.items()
    fixed = {str(name): each.values for name, each in numbers if "culture" not in each.dims}
    model = MultiConditionModel(fixed, priors, seed, warmup)
    model.estimates = new
    return model


def resolve_priors(name: str, source: Any = None, *, p: float | None = None) -> dict[str, float]:
    """Return the hyperparameters, changed by a mapping. `p` is the prior mean share of hits."""
    if source and not (isinstance(source, Mapping) and source.keys() <= PRIORS.keys()):
        raise InputError("the MHM takes its scale from the data, and has no use for --priors")
    if p is not None and not 0 < p < 1:
        raise InputError(f"--p is a probability and must lie between 0 and 1, not {p}")
    return PRIORS | dict(source or {}) | ({} if p is None else {"p": p})


@functools.cache
def compile_sweep() -> None:
    """Compile the sampler, or load it from the cache."""
    compiled: Any = sweep.sweep_chain
    with compilation_lock():
        compiled.compile((sweep.Blocks._numba_type_,))
