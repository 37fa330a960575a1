"""Commits and checks, in a thread beside the sweeps. At most one is under way."""

import time
from concurrent.futures import Future, ThreadPoolExecutor

import numpy as np

from qfaray.engine.monitoring.monitor import Request
from qfaray.engine.protocol import Arrays
from qfaray.engine.runtime import Runtime
from qfaray.engine.settings import Goal
from qfaray.engine.workers.team import Team
from qfaray.store.reader import HISTORY_COLUMNS
from qfaray.store.writer import Writer

# Seconds between checkpoints. Within these bounds, the interval is 40 times a checkpoint's cost.
SHORTEST_INTERVAL, LONGEST_INTERVAL = 2.0, 20.0
_INTERVAL_OVER_COST = 40
_MOST_BYTES_WAITING = 64e6  # of draws in memory; more than this forces a commit


class Committer:
    """Holds the draws since the last commit, and says when the next commit is due."""

    def __init__(self, writer: Writer, runtime: Runtime, goal: Goal) -> None:
        self._writer, self._runtime, self._goal = writer, runtime, goal
        self._thread = ThreadPoolExecutor(1, "qfaray-commit")
        self._job: Future[None] | None = None
        self._waiting: list[Arrays] = []
        self._bytes = 0
        self._last, self._interval = time.monotonic(), SHORTEST_INTERVAL

    @property
    def due(self) -> bool:
        elapsed = time.monotonic() - self._last
        if elapsed > LONGEST_INTERVAL or self._bytes > _MOST_BYTES_WAITING:
            return True
        return elapsed > self._interval and self.idle

    @property
    def idle(self) -> bool:
        return self._job is None or self._job.done()

    def collect(self, draws: Arrays) -> None:
        self._waiting.append(draws)
        self._bytes += sum(array.nbytes for array in draws.values())

    def discard(self) -> None:
        """Forget the draws that are not committed."""
        self._waiting, self._bytes = [], 0

    def commit(self, team: Team, sweeps: int, draws: int, *, check: bool) -> None:
        """Copy the team's state now. In the background, commit it and then `check` the run."""
        asked = time.monotonic()
        snapshot, acceptance = team.snapshot(), team.acceptance()
        batches = self._waiting
        self.discard()
        self._last = time.monotonic()
        cost = self._last - asked

        def job() -> None:
            began = time.monotonic()
            new = {name: np.concatenate([each[name] for each in batches], 1) for name in batches[0]}
            self._writer.add(sweeps, draws, new, snapshot, acceptance)
            seconds = cost + time.monotonic() - began
            self._interval = max(SHORTEST_INTERVAL, _INTERVAL_OVER_COST * seconds)
            if check:
                self.check(last=draws >= self._goal.last_draw)

        self._job = self._thread.submit(job)

    def check(self, *, last: bool) -> None:
        check = self._runtime.check(Request(self._writer.files.location, self._goal, last))
        self._writer.add_check(check, {key: check[key] for key in HISTORY_COLUMNS if key in check})

    def wait(self) -> None:
        """Let the current job end, and raise what it raised."""
        job, self._job = self._job, None
        if job is not None:
            job.result()

    def close(self) -> None:
        self._thread.shutdown()
