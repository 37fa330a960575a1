"""The ORFs and cultures of some blocks in some chains: the model's side of a shard."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from qfaray.models.paper.chain_globals import Setup
from qfaray.models.paper.data.layout import Layout
from qfaray.models.paper.data.memory import Memory
from qfaray.models.paper.data.pilot import in_turn
from qfaray.models.paper.kernels.density.effects import draw_effects
from qfaray.models.paper.kernels.modes.tabulation import tabulate
from qfaray.models.paper.kernels.records import (
    CENTRE,
    COLLAPSED,
    CONTROL,
    CULTURE,
    GRADIENT,
    JUMP,
    NOISE,
    PLATES,
    PRECISION,
    SWITCH,
)
from qfaray.models.paper.kernels.starting import fit_cultures, start_blocks
from qfaray.models.paper.kernels.sweep import sweep_blocks
from qfaray.models.paper.releases.release_1_1 import with_plain_rates
from qfaray.models.paper.structure import Structure
from qfaray.models.paper.warmup.tasks import sweep_with_tasks
from qfaray.numerics.streams import new_streams
from qfaray.numerics.structs import floats

_BLOCK_STREAM = 2
_POINT = "delta centre log_tau"
_QUADRATIC = "anchor gradient KK Kr rr KP rP PP"
# What a checkpoint holds, by its path in `Memory`: the dimension that cuts it, and its fields.
_SAVED = {
    "bundles": ("bundle", "t_weight usual score information noise_slope entanglement visits flat"),
    "bundles.point": ("bundle", _POINT),
    "bundles.trial": ("bundle", _POINT),
    "bundles.members": ("bundle", "size weight mean squares"),
    "cultures": (
        "row",
        f"value squares active next_value next_squares {_QUADRATIC} "
        "step trust table table_log_P table_log_nu",
    ),
    "mixtures": ("orf", "count family_mean family_sigma offset"),
    "mixtures.modes": ("orf", "delta weight mean factor"),
    "streams": ("block", "words"),
    "tallies": ("block", "accepted tried"),
}
_MOVES = {
    CULTURE: "A culture's K and r",
    CENTRE: "An ORF's centres",
    PRECISION: "An ORF's precisions",
    COLLAPSED: "An ORF's precisions, with its centres and cultures",
    SWITCH: "Switching an interaction on or off",
    JUMP: "A jump between an ORF's modes",
}


def saved_fields(structure: Structure) -> dict[str, str]:
    """Each array of a shard's state, named by its path, and the dimension that cuts it."""
    fields = {
        f"{path}.{field}": dimension
        for path, (dimension, fields) in _SAVED.items()
        for field in fields.split()
    }
    return fields | ({"cultures.offset": "row"} if structure.terms.plate_effects else {})


@dataclass(frozen=True)
class ShardFactory:
    setup: Setup
    layout: Layout
    blocks: range
    first_orf: np.ndarray

    def __call__(self, chains: range, state: Mapping[str, np.ndarray] | None) -> "Shard":
        return Shard(self, chains, state)


class Shard:
    def __init__(
        self, factory: ShardFactory, chains: range, state: Mapping[str, np.ndarray] | None
    ) -> None:
        setup = factory.setup
        self._structure, self._plates = (
            setup.structure,
            setup.plates.design if setup.plates else None,
        )
        plates = len(self._plates.condition) if self._plates else 0
        self.memory = memory = Memory(
            factory.layout, factory.first_orf, setup.design, len(chains), plates
        )
        self._message, self._reports = floats(memory.messages), floats(memory.reports)
        self._plate_reports = floats(memory.plate_reports).reshape(
            *memory.reports.shape, -1 if plates else 0
        )
        for row, chain in enumerate(chains):
            memory.messages["population"][row] = setup.first_population(chain)[0]
        if state is not None:
            for name, array in self._arrays().items():
                array[...] = state[name]
            memory.number_tables()
            for row, pointer in enumerate(memory.chains):
                if memory.cultures["table_log_P"][row].any():
                    tabulate(pointer)  # tables are too large to checkpoint
            return
        for row, (chain, pointer) in enumerate(zip(chains, memory.chains, strict=True)):
            keys = [(_BLOCK_STREAM, chain, block) for block in factory.blocks]
            memory.streams[row] = new_streams(setup.seed, keys)
            if self._structure.curves:
                fit_cultures(pointer)
            start_blocks(pointer, in_turn(setup.starts, chain)[0].sides, True)

    def receive(self, message: np.ndarray) -> None:
        width = self._message.shape[1]
        self._message[...] = message[:, :width]
        if self._plates:
            floats(self.memory.plates).reshape(len(message), -1)[...] = message[:, width:]

    def sweep(self, sweep: int, message: np.ndarray) -> np.ndarray:
        """Return the blocks' reports. Their width depends on the message, so all shards agree."""
        self.receive(message)
        memory, extras = self.memory, []
        self._reports[...] = 0.0
        for row, (kind, gain) in enumerate(
            zip(memory.messages["kind"].tolist(), memory.messages["gain"].tolist(), strict=True)
        ):
            own = [self._plate_reports[row]] if kind in (GRADIENT, PLATES) else []
            for reports in own:
                reports[...] = 0.0
            if gain:
                own += sweep_with_tasks(memory, row, self._plates)
                floats(memory.tallies)[row] = 0.0  # warm-up's proposals do not count
            else:
                sweep_blocks(memory.chains[row])
            extras.append(own)
        if not any(extras):
            return self._reports.copy()
        rows = [
            np.hstack([reports, *own]) for reports, own in zip(self._reports, extras, strict=True)
        ]
        width = max(row.shape[1] for row in rows)
        return np.stack([np.pad(row, ((0, 0), (0, width - row.shape[1]))) for row in rows])

    def draw(self) -> dict[str, np.ndarray]:
        structure, memory = self._structure, self.memory
        point = memory.bundles["point"]
        centre, log_tau = memory.by_orf(point["centre"]), memory.by_orf(point["log_tau"])
        conditions = slice(None) if structure.conditions == 2 else CONTROL
        values = {"log_nu": log_tau[:, :, conditions, NOISE]}
        if structure.conditions == 2:
            values["delta"] = memory.by_orf(point["delta"]).astype(np.int8)
            for pointer in memory.chains:
                draw_effects(pointer)
            effects = memory.by_orf(memory.bundles["effect"])
        if structure.curves:
            members = memory.by_culture("value")
        if structure.has_failed:
            values["failed"] = 1 - memory.by_culture("active")
        for index, trait in enumerate(structure.traits):
            values[trait.centre] = centre[:, :, CONTROL, index]
            values[trait.precision] = log_tau[:, :, conditions, index]
            if structure.conditions == 2:
                values[trait.effect] = effects[..., index]
            if structure.curves:
                values[trait.member] = members[..., index]
        values = with_plain_rates(values, memory.records["design"][0])
        return {name: values[name].copy() for name in structure.local_variables()}

    def acceptance(self) -> dict[str, tuple[float, float]]:
        accepted, tried = (
            self.memory.tallies[x].sum(axis=(0, 1, 3)) for x in ("accepted", "tried")
        )
        return {name: (accepted[move], tried[move]) for move, name in _MOVES.items() if tried[move]}

    def state(self) -> dict[str, np.ndarray]:
        state = {name: array.copy() for name, array in self._arrays().items()}
        # Tables are numbered within a shard, so a checkpoint says only which cultures have one.
        np.minimum(state["cultures.table"], 0, out=state["cultures.table"])
        return state

    def _arrays(self) -> dict[str, np.ndarray]:
        arrays = {}
        for path in saved_fields(self._structure):
            name, *fields = path.split(".")
            array = (
                self.memory.cultures[:, : self.memory.rows]
                if name == "cultures"
                else getattr(self.memory, name)
            )
            for field in fields:
                array = array[field]
            arrays[path] = array
        return arrays
