"""Where workers and the monitor live: in this process, or as Ray actors."""

from collections.abc import Sequence
from typing import Any, Protocol

from qfaray.engine.monitor import Monitor, Request
from qfaray.engine.settings import Placement
from qfaray.engine.worker import Worker
from qfaray.errors import QfarayError
from qfaray.store.documents import Document


class ActorLostError(QfarayError):
    """An actor or its node has died. Its work can be done again."""


class Runtime(Protocol):
    def start(self) -> int:
        """Get ready, if that has not been done, and return the number of CPUs to plan for."""

    def hire(self, count: int) -> None:
        """Have exactly this many live workers."""

    def call(self, method: str, arguments: Sequence[tuple[Any, ...]]) -> list[Any]:
        """Call a method of every `Worker`, each with its own arguments, and wait for all."""

    def check(self, request: Request) -> Document:
        """Have the monitor check a run. Another thread may call this during `call`."""

    def close(self) -> None: ...


class InProcess:
    def start(self) -> int:
        return 1

    def hire(self, count: int) -> None:
        self._workers = [Worker() for _ in range(count)]

    def call(self, method: str, arguments: Sequence[tuple[Any, ...]]) -> list[Any]:
        pairs = zip(self._workers, arguments, strict=True)
        return [getattr(worker, method)(*own) for worker, own in pairs]

    def check(self, request: Request) -> Document:
        return Monitor().check(request)

    def close(self) -> None:
        self._workers = []


def check_placement(placement: Placement) -> None:
    """Report a cluster that cannot be reached, before anything is written."""
    if not placement.in_process:
        from qfaray.engine.connection import require_reachable

        require_reachable(placement.address)


def runtime_for(placement: Placement) -> Runtime:
    """Nothing starts until the runtime is used."""
    if placement.in_process:
        return InProcess()
    from qfaray.engine.actors import RayRuntime

    return RayRuntime(placement.address)
