"""Some blocks of the MHM's strains, in the records that `sweep` updates."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from qfaray.models.mhm.scale import differs
from qfaray.models.mhm.sweep import Blocks, Tally, sweep_chain
from qfaray.numerics.streams import new_streams
from qfaray.numerics.structs import span

_CELL_STATE = ("mean", "total", "precision", "hit_weight", "sign", "failed")
STATE_DIMENSIONS = dict.fromkeys((*_CELL_STATE, "weight"), "orf") | {"streams": "block"}
_WIDEST = 5.0  # deviation that is stored. Only a failed pinning's cell can have a larger


@dataclass(frozen=True)
class ShardFactory:
    """The records of some blocks, as every chain starts from them."""

    pinnings: np.ndarray
    cells: np.ndarray  # (orf, condition)
    strains: np.ndarray
    conditions: np.ndarray
    chance: np.ndarray  # (orf, condition): as `differs` takes it, against the control
    blocks: range
    first_strain: np.ndarray
    seed: int

    def __call__(self, chains: range, state: Mapping[str, np.ndarray] | None) -> "Shard":
        return Shard(self, chains, state)


class Shard:
    def __init__(
        self, data: ShardFactory, chains: range, state: Mapping[str, np.ndarray] | None
    ) -> None:
        self._data = data
        self.cells, self.strains, self._conditions = (
            np.stack([each] * len(chains)) for each in (data.cells, data.strains, data.conditions)
        )
        keys = [(chain, block) for chain in chains for block in data.blocks]
        self._streams = new_streams(data.seed, keys).reshape(len(chains), -1)
        self._sums = Tally.zeros(len(chains), len(data.blocks) * len(data.conditions))
        self._chains = Blocks.zeros(len(chains))
        self._chains["pinnings"] = span(data.pinnings)
        self._chains["first_strain"] = span(data.first_strain)
        for name, records in {
            "cells": self.cells.reshape(len(chains), -1),
            "strains": self.strains,
            "conditions": self._conditions,
            "streams": self._streams,
            "sums": self._sums,
        }.items():
            self._chains[name] = [span(own) for own in records]
        for name, field in self._state().items() if state else ():
            field[:] = state[name]  # type: ignore[index]

    def sweep(self, sweep: int, message: np.ndarray) -> np.ndarray:
        received = message.reshape(*self._conditions.shape, -1)
        self._conditions["precision"] = received[..., 0]
        self._conditions["rescale"] = received[..., 1]
        self._conditions["chances"] = received[..., 2:]
        report = self._sums.view(float).reshape(len(message), len(self._data.blocks), -1)
        report[:] = 0
        for chain in range(len(message)):
            sweep_chain(Blocks.at(self._chains, chain))
        return report.copy()

    def draw(self) -> dict[str, np.ndarray]:
        """Return the draw. Deviations keep three or four digits, which halves a run's size.

        A very large effect may lie in the far tail of the other sign's Cauchy. So the `sign` that
        is stored for a hit is that of its deviation, and not the sampler's.
        """
        rounded = self.cells["deviation"].clip(-_WIDEST, _WIDEST).astype(np.float16)
        deviation = rounded.astype(np.float32)
        sign = ((self.cells["sign"] != 0) * np.where(deviation < 0, -1, 1)).astype(np.int8)
        difference = deviation - deviation[..., :1]
        delta = differs(sign, sign[..., :1], difference, self._data.chance)
        return {
            "delta": (delta & np.isfinite(self._data.chance))[..., 1:].astype(np.int8),
            "sign": sign,
            "deviation": deviation,
            "mu": self.strains["mu"].copy(),
        }

    def acceptance(self) -> dict[str, tuple[float, float]]:
        return {}

    def state(self) -> dict[str, np.ndarray]:
        return {name: field.copy() for name, field in self._state().items()}

    def _state(self) -> dict[str, np.ndarray]:
        fields = {name: self.cells[name] for name in _CELL_STATE}
        return fields | {"weight": self.strains["weight"], "streams": self._streams["words"]}
