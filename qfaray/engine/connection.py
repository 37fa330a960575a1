"""Joins the user's Ray, or starts a private one that stays on loopback and leaves no trace."""

import contextlib
import logging
import os
import secrets
import signal
import tempfile
import threading
from collections.abc import Iterator
from typing import Any
from unittest import mock

import ray

from qfaray.engine.addresses import cluster_address, join, probe
from qfaray.engine.watchdog import watching
from qfaray.errors import QfarayError
from qfaray.store.files import redact

_OBJECT_STORE_BYTES = 512 * 2**20
_LONGEST_TEMPORARY_PATH = 20  # Ray's sockets lie below it, and their paths are limited
_PRIVATE_ENVIRONMENT = {
    "RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER": "0",  # loopback only, on every system
    "RAY_USAGE_STATS_ENABLED": "0",
    "RAY_ENABLE_UV_RUN_RUNTIME_ENV": "0",
    "RAY_ACCEL_ENV_VAR_OVERRIDE_ON_ZERO": "0",
    "RAY_enable_worker_prestart": "0",
    "RAY_prestart_worker_first_driver": "0",
    "RAY_enable_metrics_collection": "0",
    "RAY_task_events_report_interval_ms": "0",
    "OMP_NUM_THREADS": "1",
    "OPENBLAS_NUM_THREADS": "1",
    "MKL_NUM_THREADS": "1",
    "VECLIB_MAXIMUM_THREADS": "1",
}
# Ray has no options for these. Its API server asks cloud metadata addresses where it runs, even
# without a dashboard, and so may its search for accelerators. The constant keeps it on loopback.
_NETWORK_PATCHES = {
    "ray._private.node.Node.start_api_server": lambda *_, **__: None,
    "ray._private.resource_and_label_spec.ResourceAndLabelSpec._get_current_node_accelerator": (
        lambda *_, **__: (None, 0)
    ),
    "ray._private.ray_constants.ENABLE_RAY_CLUSTER": False,
}
# These only save time, so a Ray that lacks one can do without it.
_ECONOMY_PATCHES = {
    "ray._private.node.Node.start_monitor": lambda *_, **__: None,
    "ray._private.node.Node.start_log_monitor": lambda *_, **__: None,
    "ray._private.utils.get_dashboard_dependency_error": lambda: ImportError("not wanted"),
    "ray._private.ray_constants.RAY_ENABLE_UV_RUN_RUNTIME_ENV": False,
}


def started_address() -> str | None:
    """The address of the Ray that this program has started or joined, if any."""
    return ray.get_runtime_context().gcs_address if ray.is_initialized() else None


@contextlib.contextmanager
def connected(address: str | None) -> Iterator[bool]:
    """Use a Ray that is already started, else `address`, else RAY_ADDRESS, else a private one.

    Yields whether it is private.
    """
    address = cluster_address(address)
    if ray.is_initialized():
        yield False
    elif address:
        with _cluster(address):
            yield False
    else:
        with private_ray():
            yield True


@contextlib.contextmanager
def private_ray(cpus: int | None = None) -> Iterator[None]:
    with contextlib.ExitStack() as stack:
        long = len(tempfile.gettempdir()) > _LONGEST_TEMPORARY_PATH and os.path.isdir("/tmp")
        folder = tempfile.mkdtemp(prefix="qfaray", dir="/tmp" if long else None)
        stack.enter_context(watching(folder))
        try:
            _ensure_token()
            stack.enter_context(mock.patch.dict(os.environ, _PRIVATE_ENVIRONMENT))
            _patch_ray(stack)
            stack.callback(ray.shutdown)
            _initialise(
                address="local",
                num_cpus=cpus or _usable_cpus(),
                num_gpus=0,
                include_dashboard=False,
                object_store_memory=_OBJECT_STORE_BYTES,
                _temp_dir=folder,
            )
        except Exception as error:
            raise QfarayError(f"Ray did not start: {error}. --in-process needs no Ray") from error
        yield


def _patch_ray(stack: contextlib.ExitStack) -> None:
    for target, replacement in (_NETWORK_PATCHES | _ECONOMY_PATCHES).items():
        try:
            stack.enter_context(mock.patch(target, replacement))
        except (AttributeError, ImportError):
            if target in _NETWORK_PATCHES:
                raise QfarayError(
                    f"qfaray cannot keep Ray {ray.__version__} off the network, as it lacks "
                    f"{target}. Upgrade qfaray, or install an earlier Ray"
                ) from None


@contextlib.contextmanager
def _cluster(address: str) -> Iterator[None]:
    probe(address)
    try:
        join(address, _initialise, ray.shutdown)
    except Exception as error:
        ray.shutdown()
        raise QfarayError(redact(f"cannot join the Ray cluster at {address}: {error}")) from None
    try:
        yield
    finally:
        ray.shutdown()


def _initialise(**options: Any) -> None:
    """`ray.init`, without its messages and without its handler of SIGTERM."""
    handler = signal.getsignal(signal.SIGTERM)
    try:
        # Ray would print its own account of every lost actor and node, beside qfaray's.
        with mock.patch("ray._private.worker.listen_error_messages", lambda *_: None, create=True):
            ray.init(logging_level=logging.ERROR, log_to_driver=False, **options)
    finally:
        if threading.current_thread() is threading.main_thread() and handler is not None:
            signal.signal(signal.SIGTERM, handler)


def _ensure_token() -> None:
    """Keep Ray from writing a token into the user's home.

    The token stays in the environment, since Ray aborts a process whose token disappears.
    """
    core: Any = ray._raylet
    loader = core.AuthenticationTokenLoader.instance()
    loader.reset_cache()  # the token of an earlier Ray may have left the environment
    if not loader.has_token(ignore_auth_mode=True):
        os.environ["RAY_AUTH_TOKEN"] = secrets.token_hex(32)
        loader.reset_cache()


def _usable_cpus() -> int:
    """Ray respects a container's quota, but not the affinity that Slurm or taskset sets."""
    cpus = max(1, int(ray._private.utils.get_num_cpus()))
    return min(cpus, len(os.sched_getaffinity(0))) if hasattr(os, "sched_getaffinity") else cpus
