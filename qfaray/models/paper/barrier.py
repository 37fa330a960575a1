"""The globals of some chains: the model's side of the engine's barrier."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from qfaray.models.paper.chain_globals import ChainGlobals, Setup
from qfaray.models.paper.releases.release_1_1 import with_plain_rates
from qfaray.numerics.structs import floats


@dataclass(frozen=True)
class BarrierFactory:
    setup: Setup

    def __call__(self, chains: range, state: Mapping[str, np.ndarray] | None) -> "Barrier":
        return Barrier(self.setup, chains, state)


class Barrier:
    def __init__(self, setup: Setup, chains: range, state: Mapping[str, np.ndarray] | None) -> None:
        self._positions = {each.name: each.position for each in setup.structure.globals()}
        self._design = setup.design[0]
        self.chains = [ChainGlobals(setup, chain) for chain in chains]
        self._parts = [
            part
            for chain in self.chains
            for part in (floats(chain.records["message"])[0], floats(chain.plate_records).ravel())
        ]
        for row, chain in enumerate(self.chains if state else ()):
            chain.restore({name: array[row] for name, array in (state or {}).items()})

    @property
    def message(self) -> np.ndarray:
        return np.concatenate(self._parts).reshape(len(self.chains), -1)

    def update(self, sweep: int, total: np.ndarray) -> None:
        """Each chain keeps its own count of sweeps, which differs in a migrated run."""
        for chain, own in zip(self.chains, np.ascontiguousarray(total), strict=True):
            chain.update(own)

    def draw(self) -> dict[str, np.ndarray]:
        populations = np.stack([chain.values for chain in self.chains])
        values = {name: populations[:, place] for name, place in self._positions.items()}
        plates = [chain.plates.draw(chain.values) for chain in self.chains if chain.plates]
        return with_plain_rates(values | _stacked(plates), self._design)

    def acceptance(self) -> dict[str, tuple[float, float]]:
        return {}

    def state(self) -> dict[str, np.ndarray]:
        return _stacked([chain.state() for chain in self.chains])


def _stacked(chains: list[dict[str, np.ndarray]]) -> dict[str, np.ndarray]:
    return {name: np.stack([own[name] for own in chains]) for first in chains[:1] for name in first}
