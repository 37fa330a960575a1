"""Leaves a call running on a cluster, in a detached actor, after this process has gone."""

import contextlib
import threading
import time
from collections.abc import Callable
from typing import Any

import ray
from ray.exceptions import RayError, RayTaskError

from qfaray.engine.ray.connection import connected
from qfaray.engine.ray.nodes import fit_for_work, live_nodes, on_nodes
from qfaray.errors import QfarayError

_STARTING_SECONDS, _LINGERING_SECONDS = 50.0, 2.0


class Driver:
    def attempt(self, call: Callable[[], object]) -> None:
        call()

    def work(self, call: Callable[[], object]) -> str | None:
        """Return the call's error, if any. The actor then kills itself, since it has no owner."""
        try:
            call()
        except Exception as error:
            return str(error)
        finally:
            itself = ray.get_runtime_context().current_actor
            threading.Timer(_LINGERING_SECONDS, ray.kill, [itself]).start()
        return None


def detach(
    address: str | None,
    reach: Callable[[], object],
    work: Callable[[], object],
    has_begun: Callable[[], bool],
) -> None:
    """Run `work` on the head, whose loss ends a cluster anyway, and return once it has begun.

    `reach` is tried there first, and raises if that node cannot see the run.
    """
    with connected(address):
        heads = fit_for_work([node for node in live_nodes() if node.head])
        if not heads:
            raise QfarayError("the head of the Ray cluster does not answer")
        kind: Any = ray.remote(Driver)
        driver = kind.options(num_cpus=0, lifetime="detached", **on_nodes(*heads)).remote()
        try:
            _start(driver, heads[0].name, reach, work, has_begun)
        except BaseException:
            with contextlib.suppress(RayError):
                ray.kill(driver)
            raise


def _start(
    driver: Any,
    node: str,
    reach: Callable[[], object],
    work: Callable[[], object],
    has_begun: Callable[[], bool],
) -> None:
    try:
        ray.get(driver.attempt.remote(reach), timeout=_STARTING_SECONDS)
    except RayError as error:
        raise QfarayError(
            f"the node {node} cannot reach the run: {_cause(error)}. A detached run must be in a "
            "bucket or on a shared file system, and the node needs its own credentials"
        ) from None
    working, deadline = driver.work.remote(work), time.monotonic() + _STARTING_SECONDS
    while not has_begun():
        if ray.wait([working], timeout=0.25)[0]:
            try:
                failure = ray.get(working)
            except RayError as error:
                failure = _cause(error)
            if failure:
                raise QfarayError(f"on the node {node}: {failure}")
            return
        if time.monotonic() > deadline:
            raise QfarayError(f"the run did not start on the node {node}")


def _cause(error: RayError) -> str:
    return str(error.cause if isinstance(error, RayTaskError) else error) or "no answer"
