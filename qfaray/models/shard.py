"""The ORFs and cultures of some blocks in some chains: the model's side of a shard."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from qfaray.kernels import records
from qfaray.kernels.effects import draw_effects
from qfaray.kernels.records import NOISE, Blocks
from qfaray.kernels.starting import restore_tables, start_blocks
from qfaray.kernels.streams import new_streams
from qfaray.kernels.sweep import prepare_sweep, sweep_blocks
from qfaray.models.barrier import BarrierFactory
from qfaray.models.layout import Layout
from qfaray.models.pilot import fitted_curves, flat_cultures

_BLOCK_STREAM = 2
_SPARE = np.uint64(0x9E3779B97F4A7C15)  # turns a stream's state into an unrelated one

# What a checkpoint holds, by array of `Blocks`: the dimension that cuts it, and its fields.
_SAVED = {
    "cultures": (
        "culture",
        "value squares next_value next_squares anchor gradient KK Kr rr KP rP PP step trust",
    ),
    "orfs": (
        "orf",
        "delta centre log_tau next_centre squares modes table_log_P table_log_nu "
        "search_mean search_sigma switches visits steps",
    ),
    "modes": ("orf", "delta weight mean factor"),
    "streams": ("block", "words"),
}


def saved_fields(curves: bool) -> dict[str, str]:
    """Each array of a shard's state, named ARRAY_FIELD, and the dimension that cuts it."""
    return {
        f"{array}_{field}": dimension
        for array, (dimension, fields) in _SAVED.items()
        if curves or array != "cultures"
        for field in fields.split()
    }


@dataclass(frozen=True)
class ShardFactory:
    model: BarrierFactory
    layout: Layout
    blocks: range
    first_orf: np.ndarray
    small_r_chance: float = 0.5  # that a group's flat cultures start at a small r, not a small K

    def __call__(self, chains: range, state: Mapping[str, np.ndarray] | None) -> "Shard":
        return Shard(self, chains, state)


class Shard:
    def __init__(
        self, factory: ShardFactory, chains: range, state: Mapping[str, np.ndarray] | None
    ) -> None:
        self._structure = factory.model.structure
        self._warmup = int(factory.model.design["warmup"][0])
        self.message = factory.model(chains, None).globals.message
        self.blocks = _allocate(factory, chains)
        if state is not None:
            for name, array in self._arrays().items():
                array[...] = state[name]
            if self._structure.curves:
                restore_tables(self.blocks)
            return
        if self._structure.curves:
            for cultures, log_P in zip(
                self.blocks.cultures, self.message["log_P"][:, 0], strict=True
            ):
                fitted = fitted_curves(factory.layout, factory.model.design, log_P).cultures
                cultures["value"] = fitted["value"]
        start_blocks(self.blocks, self.message, factory.small_r_chance)

    def sweep(self, sweep: int, message: np.ndarray) -> np.ndarray:
        self.message.view(np.float64)[...] = message
        reports = np.zeros(self.blocks.streams.shape, records.REPORT)
        if sweep < self._warmup:
            prepare_sweep(self.blocks, sweep, self.message)
        sweep_blocks(self.blocks, sweep, self.message, reports)
        return reports[..., None].view(np.float64)

    def draw(self) -> dict[str, np.ndarray]:
        structure, orfs = self._structure, self.blocks.orfs
        conditions = slice(None) if structure.conditions == 2 else 0
        values = {}
        if structure.curves:
            values["log_nu"] = orfs["log_tau"][:, :, conditions, NOISE]
        if structure.conditions == 2:
            values["delta"] = orfs["delta"].astype(np.int8)
            effects, spare = np.zeros((*orfs.shape, 2)), self.blocks.streams.copy()
            spare["words"] *= _SPARE
            draw_effects(self.blocks, self.message, spare, effects)
        for index, trait in enumerate(structure.traits):
            values[trait.centre] = orfs["centre"][:, :, records.CONTROL, index]
            values[trait.precision] = orfs["log_tau"][:, :, conditions, index]
            if structure.conditions == 2:
                values[trait.effect] = effects[..., index]
            if structure.curves:
                values[trait.member] = self.blocks.cultures["value"][..., index]
        return {name: values[name].copy() for name in structure.local_variables()}

    def state(self) -> dict[str, np.ndarray]:
        return {name: array.copy() for name, array in self._arrays().items()}

    def _arrays(self) -> dict[str, np.ndarray]:
        names = (name.split("_", 1) for name in saved_fields(self._structure.curves))
        return {f"{array}_{field}": getattr(self.blocks, array)[field] for array, field in names}


def _allocate(factory: ShardFactory, chains: range) -> Blocks:
    """A shard with all that follows from the observations filled in."""
    model, layout = factory.model, factory.layout
    curves, conditions = layout.curves(), model.structure.conditions
    orfs = np.zeros(len(layout.group_sizes), records.ORF)
    orfs["first"] = layout.first_culture[1:, None]
    orfs["first"][:, :conditions] -= np.cumsum(layout.group_sizes[:, ::-1], axis=1)[:, ::-1]
    orfs["size"][:, :conditions] = layout.group_sizes[..., None]
    flat = np.zeros(len(layout.points), bool)
    if model.structure.curves:
        orfs["size"][:, :conditions, NOISE] = layout.group_sums(layout.points)
        flat = flat_cultures(layout, model.design, model.rough["log_P"][0])
        orfs["flat"][:, :conditions] = layout.group_sums(flat.astype(np.int64))
        curves.cultures["table"][flat] = np.arange(flat.sum())
    else:
        orfs["mean"][..., 0], orfs["squares"][..., 0] = layout.group_moments(layout.values)
    cultures = curves.cultures if model.structure.curves else curves.cultures[:0]
    keys = [(_BLOCK_STREAM, chain, block) for chain in chains for block in factory.blocks]
    return Blocks(
        design=model.design.copy(),
        time=curves.time,
        density=curves.density,
        first_orf=factory.first_orf.copy(),
        cultures=np.tile(cultures, (len(chains), 1)),
        tables=np.zeros((len(chains), flat.sum()), records.TABLE),
        orfs=np.tile(orfs, (len(chains), 1)),
        modes=np.zeros((len(chains), len(orfs), records.MODES), records.MODE),
        streams=new_streams(model.seed, keys).reshape(len(chains), -1),
        work=np.zeros(1, records.WORK),
        points=np.zeros(1 + records.CANDIDATES, records.ORF),
        candidates=np.zeros(records.CANDIDATES, records.MODE),
        tamed=np.zeros(1, records.POPULATION),
    )
