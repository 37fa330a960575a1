"""Workers and the monitor as Ray actors."""

import contextlib
import logging
import math
import re
from collections.abc import Sequence
from typing import Any

import ray
from ray.exceptions import GetTimeoutError, RayError, RayTaskError
from ray.util.scheduling_strategies import NodeAffinitySchedulingStrategy

from qfaray.engine.connection import connected
from qfaray.engine.monitor import Monitor, Request
from qfaray.engine.runtime import ActorLostError
from qfaray.engine.worker import Worker
from qfaray.errors import QfarayError
from qfaray.store.documents import Document
from qfaray.store.files import Files

_log = logging.getLogger(__name__)
_MONITOR_ATTEMPTS = 3
_PLACEMENT_SECONDS = 50.0


class RayRuntime:
    """Workers are kept from one stage of a run to the next, and only the dead are replaced."""

    def __init__(self, address: str | None) -> None:
        self._address = address
        self._connection = contextlib.ExitStack()
        self._cpus = 0
        self._workers: list[Any] = []
        self._share = 1.0
        self._monitor: Any = None

    def start(self) -> int:
        if not self._cpus:
            self._private, self._cpus = self._connection.enter_context(connected(self._address))
        return self._cpus

    def hire(self, count: int) -> None:
        # Actors that ask for more CPUs than exist wait for ever, so they share those there are.
        share = math.floor(1e4 / math.ceil(count / self.start())) / 1e4
        kept = [worker for worker in self._workers if share == self._share and _answers(worker)]
        kept = kept[:count]
        for worker in self._workers:
            if worker not in kept:
                ray.kill(worker)
        actor = ray.remote(num_cpus=share, scheduling_strategy="SPREAD")(Worker)
        self._workers = kept + [actor.remote() for _ in range(count - len(kept))]
        self._share = share
        ready = [worker.__ray_ready__.remote() for worker in self._workers]
        try:
            _results(ready, "shard", None if self._private else _PLACEMENT_SECONDS)
        except GetTimeoutError:
            raise QfarayError(
                f"the Ray cluster did not start {count} actors in {_PLACEMENT_SECONDS:.0f} seconds."
                " Its CPUs may be taken: try fewer --shards"
            ) from None

    def call(self, method: str, arguments: Sequence[tuple[Any, ...]]) -> list[Any]:
        pairs = zip(self._workers, arguments, strict=True)
        return _results([getattr(worker, method).remote(*own) for worker, own in pairs], "shard")

    def check(self, request: Request) -> Document:
        if not Files(request.location).shared:
            return Monitor().check(request)
        for _ in range(_MONITOR_ATTEMPTS - 1):
            try:
                return self._ask_monitor(request)
            except ActorLostError as error:
                _log.warning("%s. Replacing it", error)
                self._monitor = None
        try:
            return self._ask_monitor(request)
        except ActorLostError as error:
            raise QfarayError(f"{error}, {_MONITOR_ATTEMPTS} times in a row") from None

    def _ask_monitor(self, request: Request) -> Document:
        if self._monitor is None:
            # Beside the driver, it reaches the store even where that is a local path.
            here: Any = NodeAffinitySchedulingStrategy(
                ray.get_runtime_context().get_node_id(), soft=True
            )
            self._monitor = ray.remote(num_cpus=0, scheduling_strategy=here)(Monitor).remote()
        return _results([self._monitor.check.remote(request)], "monitor")[0]

    def close(self) -> None:
        with self._connection:
            for actor in filter(None, [*self._workers, self._monitor]):
                with contextlib.suppress(RayError):
                    ray.kill(actor)


def _answers(actor: Any) -> bool:
    try:
        return ray.get(actor.__ray_ready__.remote(), timeout=_PLACEMENT_SECONDS)
    except RayError:
        return False


def _results(references: list[Any], role: str, timeout: float | None = None) -> list[Any]:
    try:
        return ray.get(references, timeout=timeout)
    except GetTimeoutError:
        raise
    except RayTaskError as error:
        if isinstance(error.cause, QfarayError):
            raise error.cause from None
        raise QfarayError(f"a {role}{_node(error)} failed: {error.cause!r}") from error
    except RayError as error:
        reason = str(error).splitlines()[-1].partition(" Some common causes")[0].strip(" .\t")
        raise ActorLostError(f"A {role} actor{_node(error)} died ({reason})") from None


def _node(error: RayError) -> str:
    """Ray names the node only in the text of an error."""
    address = re.search(r"\bip(?:=|: )([\w.:]+)", str(error))
    return f" on {address[1]}" if address else ""
