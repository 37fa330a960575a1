"""The reasons for which a run ends early: signals, a request through the store, the clock."""

import contextlib
import signal
import threading
import time
from collections.abc import Iterator

from qfaray.store import retries
from qfaray.store.lease import Lease
from qfaray.vocabulary import INTERRUPTED, OUT_OF_TIME, REQUESTED, TERMINATED

_SIGNALS = {signal.SIGINT: INTERRUPTED, signal.SIGTERM: TERMINATED}


class Control:
    """Tells a run whether to end. A `parent` gives the reasons that end several runs at once.

    While `listening`, Ctrl-C and SIGTERM raise KeyboardInterrupt. Within `deferring` they only set
    `cause`, so that the run can write a checkpoint first, but a second Ctrl-C still raises.
    """

    def __init__(
        self, lease: Lease | None, max_minutes: float | None, parent: "Control | None" = None
    ) -> None:
        self.signalled: str | None = None
        self._lease, self._parent, self._deferring = lease, parent, False
        self._deadline = time.monotonic() + 60 * (max_minutes or float("inf"))

    @property
    def cause(self) -> str | None:
        """Why the run should end now, if it should."""
        if self.signalled:
            return self.signalled
        if self._lease and self._lease.stop_requested:
            return REQUESTED
        if self._parent and self._parent.cause:
            return self._parent.cause
        return OUT_OF_TIME if time.monotonic() > self._deadline else None

    @property
    def seconds_left(self) -> float:
        """The time until the cap on time, which is infinite if there is none."""
        own = max(0.0, self._deadline - time.monotonic())
        return min(own, self._parent.seconds_left) if self._parent else own

    @contextlib.contextmanager
    def listening(self) -> Iterator[None]:
        main = threading.current_thread() is threading.main_thread()
        before = {number: signal.signal(number, self._handle) for number in _SIGNALS if main}
        try:
            yield
        finally:
            for number, handler in before.items():
                signal.signal(number, signal.SIG_DFL if handler is None else handler)
            if main:
                retries.hurry(False)

    @contextlib.contextmanager
    def deferring(self) -> Iterator[None]:
        """Within this block, the caller polls `cause` and ends in good order."""
        self._deferring = True
        try:
            yield
        finally:
            self._deferring = False

    def _handle(self, number: int, _frame: object) -> None:
        retries.hurry(True)
        repeated, self.signalled = self.signalled, _SIGNALS[signal.Signals(number)]
        # Schedulers and `timeout` send SIGTERM to a process and again to its group.
        if not self._deferring or (repeated and number == signal.SIGINT):
            raise KeyboardInterrupt
