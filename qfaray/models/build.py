"""A model bound to its observations, in the form that the engine runs."""

import functools
from collections.abc import Callable, Mapping

import numpy as np
import xarray as xr

from qfaray.kernels.compiler import compilation_lock
from qfaray.models.barrier import BarrierFactory
from qfaray.models.layout import Layout
from qfaray.models.pilot import rough_population
from qfaray.models.priors import DEFAULT_PRIORS
from qfaray.models.shard import ShardFactory, saved_fields
from qfaray.models.structure import STRUCTURES, Structure
from qfaray.models.terms import Terms

DEFAULT_WARMUP = 400
DEFAULT_THIN = 8
_SECONDS_AN_ORF, _SECONDS_A_CULTURE, _SECONDS_A_POINT = 2.5e-6, 2e-7, 4e-9


class HierarchicalModel:
    def __init__(
        self,
        structure: Structure,
        layout: Layout,
        priors: Mapping[str, float],
        seed: int,
        warmup: int,
    ) -> None:
        self._structure, self._layout, self._priors, self._seed = structure, layout, priors, seed
        first_orf = layout.cut()
        first_culture = layout.first_culture[first_orf]
        self.warmup = warmup
        self.boundaries = {
            "block": np.arange(len(first_orf)),
            "orf": first_orf,
            "culture": first_culture,
        }
        self.block_seconds = _SECONDS_AN_ORF * np.diff(first_orf) + structure.curves * (
            _SECONDS_A_CULTURE * np.diff(first_culture)
            + _SECONDS_A_POINT * np.diff(layout.first_value[first_culture])
        )
        self.global_variables = {
            name: ("condition",) if isinstance(index, list) else ()
            for name, _, index in structure.globals()
        }
        self.local_variables = structure.local_variables()
        self.indicator = "delta" if "delta" in self.local_variables else None
        self.state_dimensions = saved_fields(structure.curves)

    @property
    def compile(self) -> Callable[[], None]:
        return compile_kernels

    def barrier_factory(self) -> BarrierFactory:
        return self._barrier_factory

    def shard_factory(self, blocks: range) -> ShardFactory:
        first_orf = self.boundaries["orf"][blocks.start : blocks.stop + 1]
        layout = self._layout.select(np.arange(first_orf[0], first_orf[-1]))
        return ShardFactory(self._barrier_factory, layout, blocks, first_orf - first_orf[0])

    @functools.cached_property
    def _barrier_factory(self) -> BarrierFactory:
        design = self._structure.design(self._priors, len(self._layout.group_sizes), self.warmup)
        prior = self._structure.prior(self._priors)
        rough = rough_population(self._layout, design, prior)
        return BarrierFactory(self._structure, design, prior, rough, self._seed)


def build_model(
    name: str,
    observations: xr.Dataset,
    priors: Mapping[str, float],
    *,
    seed: int,
    warmup: int | None = None,
    terms: Terms | None = None,
) -> HierarchicalModel:
    """The JHM, SHM or IHM of observations as `to_observations` gives them."""
    warmup = DEFAULT_WARMUP if warmup is None else warmup
    return HierarchicalModel(STRUCTURES[name], Layout.of(observations), priors, seed, warmup)


@functools.cache
def compile_kernels() -> None:
    """Take a tiny JHM through every entry point. All three models use the same machine code."""
    time = np.tile([0.0, 1.0, 2.0, 3.0], 2)
    layout = Layout(np.ones((1, 2), np.int64), np.array([4, 4]), time, 0.01 * time**2)
    model = HierarchicalModel(STRUCTURES["jhm"], layout, DEFAULT_PRIORS["jhm"], seed=0, warmup=1)
    with compilation_lock():
        barrier = model.barrier_factory()(range(1), None)
        factory = model.shard_factory(range(1))
        shard = factory(range(1), None)
        barrier.update(0, shard.sweep(0, barrier.message)[:, 0])
        shard.draw()
        factory(range(1), shard.state())
