"""What one actor does: it holds some blocks of some chains, and the barrier if it holds all."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from qfaray.engine.protocol import Arrays, BarrierFactory, ShardFactory
from qfaray.engine.recorder import Recorder
from qfaray.engine.reduction import partial_sums, tree_sum
from qfaray.engine.schedule import Schedule
from qfaray.store.schema import Variable
from qfaray.store.writer import Snapshot

SHARD, BARRIER = "shard.", "barrier."  # prefixes of the arrays in a checkpoint


@dataclass(frozen=True)
class Assignment:
    """Some chains, and the part of a checkpoint that they continue from."""

    chains: range
    schedule: Schedule
    variables: Mapping[str, Variable]
    snapshot: Snapshot | None

    def start(self, factory: ShardFactory | BarrierFactory, prefix: str) -> tuple[Any, Recorder]:
        saved, moments = self.snapshot or ({}, {})
        state = {
            name.removeprefix(prefix): np.array(array)  # Ray's arrays are read-only
            for name, array in saved.items()
            if name.startswith(prefix)
        }
        source = factory(self.chains, state if self.snapshot else None)
        return source, Recorder(source, prefix, self.variables, self.schedule, moments)


class Worker:
    def load(
        self,
        assignment: Assignment,
        blocks: range,
        shard: ShardFactory,
        barrier: BarrierFactory | None,
    ) -> None:
        self._blocks = blocks
        self._shard, recorder = assignment.start(shard, SHARD)
        self._recorders = [recorder]
        if barrier is not None:
            self._barrier, recorder = assignment.start(barrier, BARRIER)
            self._recorders.append(recorder)

    def advance(self, sweeps: range) -> Arrays:
        """Take whole chains through these sweeps, and return the draws."""
        for sweep in sweeps:
            reports = self._shard.sweep(sweep, self._barrier.message)
            for recorder in self._recorders:
                recorder.observe(sweep)
            self._barrier.update(sweep, tree_sum(reports))
        return self.take_draws()

    def sweep(self, sweep: int, message: np.ndarray) -> np.ndarray:
        """One sweep of a shard whose barrier is elsewhere."""
        reports = self._shard.sweep(sweep, message)
        self._recorders[0].observe(sweep)
        return partial_sums(reports, self._blocks)

    def take_draws(self) -> Arrays:
        return {k: v for recorder in self._recorders for k, v in recorder.take_draws().items()}

    def snapshot(self) -> Snapshot:
        return merged([recorder.snapshot() for recorder in self._recorders])


def merged(snapshots: list[Snapshot]) -> Snapshot:
    """One snapshot from several that hold different arrays."""
    state, moments = (
        {name: array for arrays in part for name, array in arrays.items()}
        for part in zip(*snapshots, strict=True)
    )
    return Snapshot(state, moments)
