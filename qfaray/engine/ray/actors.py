"""Workers and the monitor as Ray actors."""

import contextlib
import logging
import math
import time
from collections.abc import Callable, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Any

import ray
from ray.exceptions import ActorUnavailableError, RayError, RayTaskError
from ray.util.scheduling_strategies import NodeAffinitySchedulingStrategy

from qfaray.engine.monitoring import monitor
from qfaray.engine.monitoring.monitor import OutOfReachError, Request
from qfaray.engine.ray.connection import connected, needs_private_ray
from qfaray.engine.ray.nodes import fit_for_work, live_nodes, on_nodes
from qfaray.engine.ray.ray_worker import Worker
from qfaray.engine.runtime import ActorLostError, require_links
from qfaray.errors import QfarayError
from qfaray.store import retries
from qfaray.store.documents import Document
from qfaray.store.files import Files, OutageError

_log = logging.getLogger(__name__)
_PLACEMENT_SECONDS = 50.0
_MONITOR_RETRY_SECONDS = 5.0


class Monitor(monitor.Monitor):
    """The actor waits out only short outages. The driver can warn of longer ones, and be ended."""

    def check(self, request: Request) -> Document:
        with retries.at_most(_MONITOR_RETRY_SECONDS):
            return super().check(request)


class RayRuntime:
    """Workers are kept from one stage of a run to the next. After a loss, all are replaced."""

    def __init__(self, address: str | None) -> None:
        self._address = address
        self._connection = contextlib.ExitStack()
        self._private: bool | None = None
        self._cpus = 0
        self._placement: dict[str, Any] = {}
        self._workers: list[Any] = []
        self._names: list[str] = []
        self._share = 1.0
        self._monitor: Any = None
        self._monitor_reaches = True
        self._early: Future[None] | None = None

    def start_early(self, workers: int, prepare: Callable[[], None]) -> None:
        """Only a private Ray starts early: a cluster's CPUs are not held while files are read."""

        def begin() -> None:
            self._create_workers(min(workers, self._connect()))
            for each in self._workers:
                each.prepare.remote(prepare)  # `Team` repeats this, and sees any error

        if self._private is None and self._early is None and needs_private_ray(self._address):
            thread = ThreadPoolExecutor(1, "qfaray-ray")
            self._early = thread.submit(begin)
            thread.shutdown(wait=False)

    def start(self) -> int:
        if self._early:
            self._early.result()
        return self._connect()

    def _connect(self) -> int:
        if self._private is None:
            self._private = self._connection.enter_context(connected(self._address))
        if not self._cpus:
            self._cpus = int(ray.cluster_resources()["CPU"]) if self._private else self._survey()
        return self._cpus

    def _survey(self) -> int:
        nodes = fit_for_work([node for node in live_nodes() if node.cpus])
        self._placement = on_nodes(*nodes)
        for _ in range(50):  # the CPUs of actors that have just ended take a moment to come free
            free = ray.available_resources().get("CPU", 0)
            if cpus := int(min(free, sum(node.cpus for node in nodes))):
                return cpus
            time.sleep(0.2)
        raise QfarayError("the Ray cluster has no free CPU. Add a node, or wait for one")

    def _create_workers(self, count: int) -> None:
        # Actors that ask for more CPUs than exist wait for ever, so they share those there are.
        share = math.floor(1e4 / math.ceil(count / self._connect())) / 1e4
        self._kill_workers(keep=count if share == self._share else 0)
        self._share = share
        actor = ray.remote(num_cpus=share, scheduling_strategy="SPREAD", **self._placement)(Worker)
        self._workers += [actor.remote() for _ in range(count - len(self._workers))]
        self._names = ["shard actor"] * count

    def scale_to(self, count: int) -> None:
        if not count:
            if self._early:
                self._early.exception()  # wait, so that the early workers are killed too
            return self._kill_workers(keep=0)
        self.start()
        self._create_workers(count)
        try:
            hosts = self._wait([each.host.remote() for each in self._workers], placing=True)
        except TimeoutError:
            raise QfarayError(
                f"the Ray cluster did not start {count} actors in {_PLACEMENT_SECONDS:.0f} seconds."
                " Its CPUs may be taken: try fewer --shards"
            ) from None
        if not self._private:
            self._names = [f"shard actor on {host}" for host in hosts]

    def call(self, method: str, arguments: Sequence[tuple[Any, ...]]) -> list[Any]:
        pairs = zip(self._workers, arguments, strict=True)
        return self._wait([getattr(each, method).remote(*own) for each, own in pairs])

    def _wait(self, references: list[Any], *, placing: bool = False) -> list[Any]:
        timeout = _PLACEMENT_SECONDS if placing and not self._private else None
        try:
            results = _results(references, self._names, timeout)
            require_links(results)
        except ActorLostError:
            self._reset()
            raise
        return results

    def _reset(self) -> None:
        """Kill all workers, which may be waiting for a dead one, and have the CPUs counted anew."""
        self._kill_workers(keep=0)
        self._cpus = 0

    def _kill_workers(self, *, keep: int) -> None:
        while len(self._workers) > keep:
            with contextlib.suppress(RayError):
                ray.kill(self._workers.pop())

    def check(self, request: Request) -> Document:
        # Through Ray Client no actor is on this machine, and the same path there is another run.
        elsewhere = ray.util.client.ray.is_connected() and "://" not in request.location
        if self._monitor_reaches and Files(request.location).shared and not elsewhere:
            try:
                return self._ask_monitor(request)
            except OutOfReachError as error:
                # Credentials in this process's environment are never sent to the cluster.
                _log.info("Checking convergence in this process, since %s", error)
                self._monitor_reaches = False
            except OutageError as error:
                _log.debug("This check runs here, since the monitor %s", error)
            except ActorLostError as error:
                # A cluster that is shutting down would never place another.
                _log.warning("%s. Replacing it after this check", error)
                self._monitor = None
        return monitor.Monitor().check(request)

    def _ask_monitor(self, request: Request) -> Document:
        if self._monitor is None:
            # On the driver's node, the monitor can read a run that is in a local folder.
            here: Any = NodeAffinitySchedulingStrategy(
                ray.get_runtime_context().get_node_id(), soft=True
            )
            actor = ray.remote(num_cpus=0, scheduling_strategy=here)(Monitor)
            self._monitor = actor.remote()
        return _results([self._monitor.check.remote(request)], ["monitor actor"])[0]

    def close(self) -> None:
        with self._connection:
            if self._early:
                self._early.exception()  # a Ray that is half started cannot be shut down
            for actor in filter(None, [*self._workers, self._monitor]):
                with contextlib.suppress(RayError):
                    ray.kill(actor)


def _results(
    references: list[Any], names: Sequence[str], timeout: float | None = None
) -> list[Any]:
    """The actors' results. The first failure raises, since the rest may wait for that actor."""
    pending = references
    while pending:
        done, pending = ray.wait(pending, timeout=timeout)
        if not done:
            raise TimeoutError
        name = names[references.index(done[0])]
        try:
            ray.get(done)
        except RayTaskError as error:
            if isinstance(error.cause, QfarayError):
                raise error.cause from None
            raise QfarayError(f"a {name} failed: {error.cause!r}") from error
        except RayError as error:
            reason = str(error).splitlines()[-1].partition(" Some common causes")[0].strip(" .\t")
            lost = "it no longer answers" if isinstance(error, ActorUnavailableError) else reason
            raise ActorLostError(f"A {name} died ({lost})") from None
    return ray.get(references)
