"""A model bound to its observations, in the form that the engine runs."""

import functools
from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from qfaray.models.paper.barrier import BarrierFactory
from qfaray.models.paper.chain_globals import Setup
from qfaray.models.paper.compilation import compile_entry_points
from qfaray.models.paper.data import pilot
from qfaray.models.paper.data.bundling import Bundling
from qfaray.models.paper.data.estimates import (
    FAILED,
    VIGOUR,
    Estimates,
    estimates_of,
    with_estimates,
)
from qfaray.models.paper.data.layout import Layout
from qfaray.models.paper.data.plate_design import PlateDesign, slope_features
from qfaray.models.paper.kernels.records import K, R
from qfaray.models.paper.plates import PlateModel
from qfaray.models.paper.priors import DEFAULT_PRIORS
from qfaray.models.paper.releases import migration, release_1_1
from qfaray.models.paper.shard import ShardFactory, saved_fields
from qfaray.models.paper.structure import STRUCTURES, Structure
from qfaray.models.paper.terms import Terms
from qfaray.models.paper.warmup.pace import Pace
from qfaray.numerics.compiler import compilation_lock

if TYPE_CHECKING:
    import xarray as xr

_SECONDS_A_BUNDLE, _SECONDS_A_ROW, _SECONDS_AN_OBSERVATION = 3e-6, 1e-7, 8e-9


class HierarchicalModel:
    def __init__(
        self,
        structure: Structure,
        layout: Layout,
        plates: PlateModel | None,
        estimates: Estimates,
        priors: Mapping[str, float],
        seed: int,
        warmup: int | None,
    ) -> None:
        self._structure, self._layout, self._plates = structure, layout, plates
        self._priors, self._seed = priors, seed
        self._pace = Pace.of(layout, plates)
        self.warmup, self.thin = self._pace.warmup if warmup is None else warmup, self._pace.thin
        first_orf = layout.cut()
        bundling = Bundling.of(layout, first_orf)
        self.boundaries = {
            "block": np.arange(len(first_orf)),
            "orf": first_orf,
            "culture": layout.first_culture[first_orf],
            "bundle": bundling.first_bundle,
            "row": bundling.block_rows,
        }
        self.block_seconds = np.diff(
            _SECONDS_A_BUNDLE * bundling.first_bundle
            + _SECONDS_A_ROW * bundling.block_rows
            + _SECONDS_AN_OBSERVATION * bundling.first_observation[bundling.block_rows]
        )
        self.global_variables: dict[str, tuple[str, ...]] = {
            name: ("condition",) if isinstance(index, list) else ()
            for name, _, index in structure.globals()
        }
        self.global_variables |= plates.variables() if plates else {}
        self.local_variables = structure.local_variables()
        self.indicator = "delta" if "delta" in self.local_variables else None
        self.state_dimensions = saved_fields(structure)
        self.estimates = estimates

    @property
    def compile(self) -> Callable[[], None]:
        return compile_kernels

    def barrier_factory(self) -> BarrierFactory:
        return BarrierFactory(self._fitted[0])

    def shard_factory(self, blocks: range) -> ShardFactory:
        setup, layout = self._fitted
        first_orf = self.boundaries["orf"][blocks.start : blocks.stop + 1]
        layout = layout.select(np.arange(first_orf[0], first_orf[-1]))
        return ShardFactory(setup, layout, blocks, first_orf - first_orf[0])

    def migrate(self, state: Mapping[str, np.ndarray]) -> Mapping[str, np.ndarray]:
        if not migration.is_old(state):
            return migration.from_release_1_1(state)
        return migration.migrated(state, self.shard_factory(range(len(self.block_seconds))))

    @functools.cached_property
    def _fitted(self) -> tuple[Setup, Layout]:
        """The rough fits. They need the compiled kernels, so creating a run does not make them."""
        structure, layout = self._structure, self._layout
        design = structure.design(self._priors, layout.group_sizes)
        prior = structure.prior(self._priors)
        # Release 1.1.0's model is defined by rough fits with one P.
        own_P = self._plates is not None and not structure.terms.outdated
        rough = pilot.rough_population(layout, design, prior, own_P=own_P)
        traits = layout.values[np.newaxis]
        if structure.curves:
            traits, flat = pilot.rough_cultures(layout, design, rough["log_P"][0], self._pace.flat)
            layout = replace(layout, flat=flat & ~layout.failed)
        if structure.terms.outdated and structure.curves and self._plates:
            coupling, usual = release_1_1.estimate_coupling(layout, traits), rough["log_location"]
            if coupling:
                design = structure.design(self._priors, layout.group_sizes, coupling, usual[0, K])
                rough = pilot.rough_population(layout, design, prior)
                traits[R] -= coupling * (traits[K] - usual[0, K])
        if structure.samples_failures:
            layout = release_1_1.with_noise_trend(layout, traits)
        design["holds_centres"] = structure.curves and not self._pace.weak
        starts = pilot.starts(layout, design, rough)
        return Setup(
            structure,
            design,
            prior,
            rough,
            starts,
            self._plates,
            self._pace,
            self.warmup,
            self._seed,
        ), layout


def build_model(
    name: str,
    observations: "xr.Dataset",
    priors: Mapping[str, float],
    *,
    seed: int,
    warmup: int | None = None,
    terms: Terms | None = None,
) -> HierarchicalModel:
    """Return the JHM, SHM or IHM of observations as `to_observations` gives them."""
    terms, layout = terms or Terms(), Layout.of(observations)
    plates: PlateModel | None = None
    priors = {**DEFAULT_PRIORS[name], **priors}  # older runs lack some priors
    estimates = {} if terms.outdated else estimates_of(observations, layout, terms)
    has_failed = terms.failed_spots or FAILED in estimates
    structure = replace(STRUCTURES[name], terms=terms, has_failed=has_failed)
    layout, traits = with_estimates(layout, estimates), len(structure.traits)
    if terms.plate_effects and terms.outdated:
        design, layout = release_1_1.plate_design(observations, layout, traits)
        plates = release_1_1.OldPlateModel(structure, design, priors)
    elif terms.plate_effects:
        vigour = estimates[VIGOUR][1] if VIGOUR in estimates else np.zeros(len(layout.group_sizes))
        slopes = slope_features(layout, vigour)
        design, layout = PlateDesign.of(observations, layout, traits, slopes)
        plates = PlateModel(structure, design, priors)
    return HierarchicalModel(structure, layout, plates, estimates, priors, seed, warmup)


@functools.cache
def compile_kernels() -> None:
    """Compile the sampler or load it. The three models share it, whatever their terms."""
    with compilation_lock():
        compile_entry_points()
