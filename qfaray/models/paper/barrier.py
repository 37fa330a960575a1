"""The model's side of the barrier: it decides on each sweep's proposal, and plans the next."""

import functools
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from qfaray.models.paper.chain_globals import ChainGlobals, Setup
from qfaray.models.paper.data.pilot import in_turn
from qfaray.models.paper.kernels import barrier
from qfaray.models.paper.kernels.records import (
    EDGES,
    GRADIENT,
    NOTHING,
    PARAMETERS,
    PLATES,
    RIVAL,
    SHARED,
    PlateReport,
)
from qfaray.models.paper.releases.release_1_1 import with_plain_rates
from qfaray.models.paper.warmup import rivals
from qfaray.models.paper.warmup.adaptation import Warmup
from qfaray.models.paper.warmup.schedule import SETTLING
from qfaray.models.paper.warmup.tasks import Task
from qfaray.numerics.structs import floats

_PLATE_REPORT = PlateReport.dtype.itemsize // 8  # floats
MOVES = {
    SHARED: "The globals, with all ORFs and cultures",
    PLATES: "A set of plates, with its ORFs and cultures",
    EDGES: "The edges of all plates",
    RIVAL: "A jump between modes of the whole screen",
}


class ChainBarrier(ChainGlobals):
    """The globals of one chain, with their warm-up and the order of their moves."""

    def __init__(self, setup: Setup, chain: int) -> None:
        super().__init__(setup, chain)
        self._pace = setup.pace
        self.warmup = Warmup(self, in_turn(setup.starts, chain), setup.pace, max(setup.warmup, 1))
        self._clock, self._length = self.warmup.records["clock"], self.warmup.records["length"]
        self.tallies = np.zeros((1 + max(MOVES), 2))  # by kind of sweep: accepted, and tried
        self._plan()

    @property
    def warming(self) -> bool:
        return bool(self._clock[0] < self._length[0])

    def update(self, total: np.ndarray) -> None:
        """Take in the summed reports of a sweep: a `Report`, the plates' reports, then probes."""
        message, warming, kind = self.message, self.warming, self.message["kind"]
        self.total[:], rest = total[: len(self.total)], total[len(self.total) :]
        if kind in (GRADIENT, PLATES):
            reports, rest = np.split(rest, [len(self.plate_records) * _PLATE_REPORT])
        if warming and message["task"] & Task.PROBE:
            self.warmup.tune(rest, bool(message["task"] & Task.PROBE_PLATES))
        if kind == SHARED:
            barrier.update_globals(self.pointer)
        elif kind == RIVAL:
            barrier.decide(self.pointer)
        elif self.plates and kind == GRADIENT:
            self.plates.propose(reports)
        elif self.plates and kind == PLATES:
            climbing = warming and self.warmup.stage().number == SETTLING
            self.plates.decide(reports, message["gain"], climbing)
            self.plates.update_priors(self.values, message["lift"])
        elif self.plates and kind == EDGES:
            message["accepted"] = self.plates.decide_edges(self.total[0])
        message["decided"] = kind
        if warming:
            self.warmup.observe()
            message["task"] = message["gain"] = message["learning"] = 0
        elif kind in MOVES:
            verdicts = self.plate_records["accepted"] if kind == PLATES else message["accepted"]
            self.tallies[kind] += verdicts.mean(), 1
        self._clock[0] += 1
        self._plan()

    def _plan(self) -> None:
        """Write the next sweep's move and its proposal into the message."""
        message, pace, clock, warming = self.message, self._pace, self._clock[0], self.warming
        previous = message["decided"]
        kind, updates = pace.cycle[clock % len(pace.cycle)]
        if (warming and self.warmup.exploring) or (kind == PLATES and previous != GRADIENT):
            kind = SHARED
        if previous in (NOTHING, RIVAL) and kind != PLATES:
            updates = 1  # the groups' cached statistics and the t weights are out of date
        message["kind"], message["updates"] = kind, updates
        if clock <= self._length[0]:
            message["jumps"], message["repeats"] = pace.jumps, pace.repeats
        if warming:
            self.warmup.rest_inocula()
        if kind == SHARED or warming or previous != GRADIENT:
            barrier.propose_globals(self.pointer)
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
        """The map between the home and the rival mode, if warm-up has left a rival."""
        sides = self.warmup.records["sides"][0]
        if not sides["count"].all() or not rivals.differing(sides[0], sides[1]).any():
            return None
        return rivals.Crossing(sides, self.precision > 0)

    def _arrays(self) -> dict[str, np.ndarray]:
        """Return views of all the state but the generator's."""
        own = {
            "globals": floats(self.records)[0].view(np.int64),
            "warmup": floats(self.warmup.records)[0].view(np.int64),
            "curvature": self.warmup.curvature,
            "tallies": self.tallies,
        }
        if self.plates:
            own["plates"] = floats(self.plate_records)
            own |= {f"plates_{name}": array for name, array in self.plates.state.items()}
        return {name: array for name, array in own.items() if array.size}

    def state(self) -> dict[str, np.ndarray]:
        words = self.generator.bit_generator.state["state"]["state"]
        return {name: array.copy() for name, array in self._arrays().items()} | {"generator": words}

    def restore(self, state: dict[str, np.ndarray]) -> None:
        design = self.records["design"].copy()  # a checkpoint of release 1.1.0 lacks some fields
        for name, array in self._arrays().items():
            array[...] = state[name]
        self.records["design"] = design
        bits = self.generator.bit_generator
        bits.state = {**bits.state, "state": {"state": state["generator"]}}


@dataclass(frozen=True)
class BarrierFactory:
    setup: Setup

    def __call__(self, chains: range, state: Mapping[str, np.ndarray] | None) -> "Barrier":
        return Barrier(self.setup, chains, state)


class Barrier:
    """The barriers of some chains, as `engine/protocol.py` describes them."""

    def __init__(self, setup: Setup, chains: range, state: Mapping[str, np.ndarray] | None) -> None:
        self._positions = {each.name: each.position for each in setup.structure.globals()}
        self._design = setup.design[0]
        self.chains = [ChainBarrier(setup, chain) for chain in chains]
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
        tallies = np.sum([chain.tallies for chain in self.chains], axis=0)
        return {name: tuple(tallies[kind]) for kind, name in MOVES.items() if tallies[kind, 1]}

    def state(self) -> dict[str, np.ndarray]:
        return _stacked([chain.state() for chain in self.chains])


def _stacked(chains: list[dict[str, np.ndarray]]) -> dict[str, np.ndarray]:
    return {name: np.stack([own[name] for own in chains]) for first in chains[:1] for name in first}
