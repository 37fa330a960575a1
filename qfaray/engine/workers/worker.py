"""What one actor does: it holds some blocks of some chains, and if the first, their barrier."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from qfaray.engine.protocol import Acceptance, Arrays, BarrierFactory, ShardFactory
from qfaray.engine.settings import Schedule
from qfaray.engine.workers.links import Endpoint, Link, Listener
from qfaray.engine.workers.recorder import Recorder
from qfaray.engine.workers.reduction import combine, partial_sums, subtrees, tree_sum
from qfaray.store.schema import Variable
from qfaray.store.writer import Snapshot

SHARD, BARRIER = "shard.", "barrier."  # prefixes of the arrays in a checkpoint
BROKEN = "broken"  # what a worker returns if its link to another worker has failed


@dataclass(frozen=True)
class Assignment:
    """Some chains, and the part of a checkpoint that they continue from."""

    chains: range
    schedule: Schedule
    variables: Mapping[str, Variable]
    snapshot: Snapshot | None

    def start(self, factory: ShardFactory | BarrierFactory, prefix: str) -> tuple[Any, Recorder]:
        """Return a shard or a barrier, restored from the arrays with `prefix`, and its recorder."""
        saved, moments = self.snapshot or ({}, {})
        state = {
            name.removeprefix(prefix): np.array(array)  # Ray's arrays are read-only
            for name, array in saved.items()
            if name.startswith(prefix)
        }
        source = factory(self.chains, state if self.snapshot else None)
        return source, Recorder(source, prefix, self.variables, self.schedule, moments)


class Worker:
    """The first worker of a group of chains leads: it runs their barrier, and the rest link to it.

    If a link fails, a method returns BROKEN and does not raise. The error that the user sees is
    then that of the worker which failed first.
    """

    def __init__(self) -> None:
        self._links: list[Link] = []

    def prepare(self, compile_kernels: Callable[[], None]) -> None:
        compile_kernels()

    def load(
        self,
        assignment: Assignment,
        shards: list[range],
        rank: int,
        shard: ShardFactory,
        barrier: BarrierFactory,
    ) -> None:
        self._unlink()
        self._chains, self._shards, self._rank = len(assignment.chains), shards, rank
        self._starts = [tree.start for blocks in shards for tree in subtrees(blocks)]
        self._shard, recorder = assignment.start(shard, SHARD)
        self._recorders = [recorder]
        if rank == 0:
            self._barrier, recorder = assignment.start(barrier, BARRIER)
            self._recorders.append(recorder)

    def host(self) -> str:
        """The address at which other workers can reach this one."""
        return "127.0.0.1"

    def listen(self) -> Endpoint | None:
        if self._rank:
            return None
        self._listener = Listener(self.host())
        return self._listener.endpoint

    def link(self, endpoint: Endpoint) -> str | None:
        try:
            if self._rank:
                self._links = [Link.connect(endpoint, self._rank)]
            else:
                self._links = self._listener.accept(len(self._shards) - 1)
        except OSError:
            return BROKEN
        return None

    def advance(self, sweeps: range) -> Arrays | str:
        """Take the chains through these sweeps, and return this worker's part of the draws."""
        try:
            for sweep in sweeps:
                (self._follow if self._rank else self._lead)(sweep)
        except BaseException as error:
            self._unlink()  # so that nobody waits for this worker
            if isinstance(error, OSError) and len(self._shards) > 1:
                return BROKEN
            raise
        return {k: v for recorder in self._recorders for k, v in recorder.take_draws().items()}

    def _lead(self, sweep: int) -> None:
        message = self._barrier.message
        for link in self._links:
            link.send(message)
        reports = self._shard.sweep(sweep, message)
        for recorder in self._recorders:
            recorder.observe(sweep)
        if self._links:
            shape = self._chains, -1, reports.shape[2]
            sums = [partial_sums(reports, self._shards[0])]
            sums += [link.receive(self._chains).reshape(shape) for link in self._links]
            total = combine(np.concatenate(sums, axis=1), self._starts)
        else:
            total = tree_sum(reports)
        self._barrier.update(sweep, total)

    def _follow(self, sweep: int) -> None:
        (link,) = self._links
        reports = self._shard.sweep(sweep, link.receive(self._chains))
        link.send(partial_sums(reports, self._shards[self._rank]))
        self._recorders[0].observe(sweep)

    def _unlink(self) -> None:
        while self._links:
            self._links.pop().close()

    def snapshot(self) -> Snapshot:
        state, moments = (
            {name: array for arrays in part for name, array in arrays.items()}
            for part in zip(*(recorder.snapshot() for recorder in self._recorders), strict=True)
        )
        return Snapshot(state, moments)

    def acceptance(self) -> list[Acceptance]:
        """The counts of the shard's moves and, in a leader, of the barrier's."""
        sources = [self._shard] if self._rank else [self._shard, self._barrier]
        return [source.acceptance() for source in sources]

    def close(self) -> None:
        self._unlink()
