"""Chooses where workers and the monitor live: in this process, or as Ray actors."""

import logging
from collections.abc import Callable, Sequence
from typing import Any

from qfaray.engine.monitoring.monitor import Request
from qfaray.engine.processes import usable_cpus
from qfaray.engine.ray.addresses import cluster_address
from qfaray.engine.runtime import InProcess, NoRayError, Runtime
from qfaray.engine.settings import Placement
from qfaray.store.documents import Document

_log = logging.getLogger(__name__)


def runtime_for(placement: Placement) -> Runtime:
    """Return the runtime for this placement. It starts no process until it is used."""
    if placement.in_process:
        return InProcess()
    try:
        from qfaray.engine.ray.actors import RayRuntime
    except ImportError as error:
        missing = NoRayError(f"Ray cannot be imported: {error}")
        if cluster_address(placement.address):
            raise missing from None
        return _instead_of_ray(missing)
    return _RayOrThreads(RayRuntime(placement.address))


def _instead_of_ray(error: NoRayError) -> Runtime:
    _log.warning("%s. Running in this process instead, on all cores and with the same draws", error)
    return InProcess(usable_cpus())


class _RayOrThreads:
    """Ray, unless a private one is needed and cannot be started safely."""

    def __init__(self, runtime: Runtime) -> None:
        self._runtime = runtime

    def start_early(self, workers: int, prepare: Callable[[], None]) -> None:
        self._runtime.start_early(workers, prepare)

    def start(self) -> int:
        try:
            return self._runtime.start()
        except NoRayError as error:
            self._runtime.close()
            self._runtime = _instead_of_ray(error)
            return self._runtime.start()

    def scale_to(self, count: int) -> None:
        self._runtime.scale_to(count)

    def call(self, method: str, arguments: Sequence[tuple[Any, ...]]) -> list[Any]:
        return self._runtime.call(method, arguments)

    def check(self, request: Request) -> Document:
        return self._runtime.check(request)

    def close(self) -> None:
        self._runtime.close()
