"""What a runtime offers to the coordinator, and the one that works in this process."""

from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import Any, Protocol

from qfaray.engine.monitoring.monitor import Monitor, Request
from qfaray.engine.workers.worker import BROKEN, Worker
from qfaray.errors import QfarayError
from qfaray.store.documents import Document


class ActorLostError(QfarayError):
    """An actor or its node has died. Its work can be done again."""


class NoRayError(QfarayError):
    """A private Ray cannot be started, or not safely."""


def require_links(results: list[Any]) -> None:
    """Raise ActorLostError if any worker has reported that its link to another broke."""
    if any(isinstance(result, str) and result == BROKEN for result in results):
        raise ActorLostError("The shards could not reach each other")


class Runtime(Protocol):
    def start_early(self, workers: int, prepare: Callable[[], None]) -> None:
        """Start Ray and up to this many workers in the background, and have each call `prepare`.

        This returns at once and only saves time. `start` reports a failure, and `close` undoes it.
        """

    def start(self) -> int:
        """Start if need be, and return the usable CPUs, counted anew after an actor has died."""

    def scale_to(self, count: int) -> None:
        """Have exactly this many live workers."""

    def call(self, method: str, arguments: Sequence[tuple[Any, ...]]) -> list[Any]:
        """Call a method of every `Worker`, each with its own arguments, and wait for all."""

    def check(self, request: Request) -> Document:
        """Have the monitor check a run. Another thread may call this during `call`."""

    def close(self) -> None: ...


class InProcess:
    """Runs the workers without Ray, each in a thread, since they wait for each other.

    Compiled kernels release the GIL, so these threads run in parallel.
    """

    def __init__(self, cpus: int = 1) -> None:
        self._cpus = cpus
        self._workers: list[Worker] = []

    def start_early(self, workers: int, prepare: Callable[[], None]) -> None:
        """Threads take no time to start."""

    def start(self) -> int:
        return self._cpus

    def scale_to(self, count: int) -> None:
        self.close()
        self._workers = [Worker() for _ in range(count)]

    def call(self, method: str, arguments: Sequence[tuple[Any, ...]]) -> list[Any]:
        def work(worker: Worker, own: tuple[Any, ...]) -> Any:
            return getattr(worker, method)(*own)

        if len(self._workers) == 1:
            return [work(self._workers[0], arguments[0])]
        with ThreadPoolExecutor(len(self._workers)) as threads:
            results = list(threads.map(work, self._workers, arguments))
        require_links(results)
        return results

    def check(self, request: Request) -> Document:
        return Monitor().check(request)

    def close(self) -> None:
        while self._workers:
            self._workers.pop().close()
