"""A Ray for one program: on loopback, with only the processes that a fit needs, and no trace.

Ray has no options for most of this, so some of its internals are replaced while it runs. For
that reason this module starts no release of Ray but the ones that it was tested with.
"""

import contextlib
import os
import pkgutil
import secrets
import signal
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterator, Mapping
from typing import Any

import ray

from qfaray.engine.processes import usable_cpus
from qfaray.engine.ray.ray_init import forget_token, initialise, nothing, replace, token_loader
from qfaray.engine.ray.watchdog import watching
from qfaray.engine.runtime import NoRayError

TESTED_RELEASES = ("2.61",)  # pyproject.toml allows the same
_OBJECT_STORE_BYTES = 512 * 2**20
_LONGEST_TEMPORARY_PATH = 20  # Ray's sockets lie below it, and their paths are limited
_ENVIRONMENT = {
    "RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER": "0",  # loopback only, on every system
    "RAY_USAGE_STATS_ENABLED": "0",
    "RAY_ENABLE_UV_RUN_RUNTIME_ENV": "0",
    "RAY_ACCEL_ENV_VAR_OVERRIDE_ON_ZERO": "0",
    "RAY_enable_worker_prestart": "0",
    "RAY_prestart_worker_first_driver": "0",
    "RAY_enable_metrics_collection": "0",
    "RAY_task_events_report_interval_ms": "0",
    "RAY_enable_pipe_based_agent_to_parent_health_check": "1",  # see _without_agents
    "PYTHONBREAKPOINT": "ray.util.rpdb._driver_set_trace",  # Ray sets this, and never unsets it
    "OMP_NUM_THREADS": "1",
    "OPENBLAS_NUM_THREADS": "1",
    "MKL_NUM_THREADS": "1",
    "VECLIB_MAXIMUM_THREADS": "1",
}
_AGENT_FLAGS = ("--dashboard_agent_command=", "--runtime_env_agent_command=")
_AGENT_PORTS = ("METRICS_AGENT", "METRICS_EXPORT", "DASHBOARD_AGENT_LISTEN", "RUNTIME_ENV_AGENT")
_RUNTIME_ENV_VARIABLES = {"RAY_RUNTIME_ENV_HOOK", "RAY_JOB_CONFIG_JSON_ENV_VAR"}


# The API server asks cloud metadata addresses where it runs, even without a dashboard, and so may
# the search for accelerators. The constant keeps Ray on loopback.
_NETWORK_PATCHES = {
    "ray._private.node.Node.start_api_server": nothing,
    "ray._private.resource_and_label_spec.ResourceAndLabelSpec._get_current_node_accelerator": (
        lambda *_, **__: (None, 0)
    ),
    "ray._private.ray_constants.ENABLE_RAY_CLUSTER": False,
}
# These only save time, so a Ray that lacks one can do without it.
_ECONOMY_PATCHES = {
    "ray._private.node.Node.start_monitor": nothing,
    "ray._private.node.Node.start_log_monitor": nothing,
    "ray._private.utils.get_dashboard_dependency_error": lambda: ImportError("not wanted"),
    "ray._private.ray_constants.RAY_ENABLE_UV_RUN_RUNTIME_ENV": False,
}


@contextlib.contextmanager
def private_ray(cpus: int | None = None) -> Iterator[None]:
    """Run a private Ray within this block, from any thread. Raises NoRayError if it fails."""
    with contextlib.ExitStack() as stack:
        try:
            _patch_ray(stack)
            long = len(tempfile.gettempdir()) > _LONGEST_TEMPORARY_PATH and os.path.isdir("/tmp")
            folder = tempfile.mkdtemp(prefix="qfaray", dir="/tmp" if long else None)
            stack.enter_context(watching(folder))
            stack.enter_context(_private_token())
            stack.enter_context(_environment(_ENVIRONMENT))
            stack.callback(ray.shutdown)
            initialise(
                address="local",
                num_cpus=cpus or usable_cpus(),
                num_gpus=0,
                include_dashboard=False,
                object_store_memory=_OBJECT_STORE_BYTES,
                _temp_dir=folder,
            )
        except Exception as error:
            cause = str(error).strip().partition("\n")[0] or repr(error)
            raise NoRayError(f"Ray did not start: {cause}") from error
        yield


@contextlib.contextmanager
def _private_token() -> Iterator[None]:
    """Keep Ray from writing a token into the user's home, and from offering ours to a cluster."""
    forget_token()
    needed = not token_loader().has_token(ignore_auth_mode=True)
    try:
        with _environment({"RAY_AUTH_TOKEN": secrets.token_hex(32)} if needed else {}):
            forget_token()
            yield
    finally:
        forget_token()


@contextlib.contextmanager
def _environment(values: Mapping[str, str]) -> Iterator[None]:
    before = {name: os.environ.get(name) for name in values}
    os.environ.update(values)
    try:
        yield
    finally:
        for name, value in before.items():
            if os.environ.get(name) == values[name]:  # else the program has set it meanwhile
                del os.environ[name]
                os.environ.update({} if value is None else {name: value})


def _patch_ray(stack: contextlib.ExitStack) -> None:
    unsafe = f"qfaray cannot keep Ray {ray.__version__} off the network"
    if ".".join(ray.__version__.split(".")[:2]) not in TESTED_RELEASES:
        raise NoRayError(f"{unsafe}, as it knows only Ray {' and '.join(TESTED_RELEASES)}")
    for target, replacement in (_NETWORK_PATCHES | _ECONOMY_PATCHES).items():
        try:
            replace(stack, target, replacement)
        except (AttributeError, ImportError):
            if target in _NETWORK_PATCHES:
                raise NoRayError(f"{unsafe}, as it lacks {target}") from None
    if sys.platform != "win32":
        target = "ray._private.services.ConsolePopen"
        replace(stack, target, _lean(pkgutil.resolve_name(target)))


def _lean(popen: Callable[..., Any]) -> Callable[..., Any]:
    """Starts Ray's processes without running Python in a fork, which other threads can deadlock.

    What Ray would do there is done otherwise: the child inherits a blocked SIGINT from this thread,
    and the watchdog ends it if this process is killed.
    """

    def start(command: list[str], **options: Any) -> Any:
        if not _RUNTIME_ENV_VARIABLES & os.environ.keys():
            command = _without_agents(command)
        mask = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
        try:
            return popen(command, **options | {"preexec_fn": None})
        finally:
            signal.pthread_sigmask(signal.SIG_SETMASK, mask)

    return start


def _without_agents(command: list[str]) -> list[str]:
    """The raylet insists on two agents, for metrics and runtime environments. A fit uses neither.

    They would take 2.5 CPU seconds and 200 MB. Each is replaced by a process that only waits for
    the raylet to end, and their ports are recorded as unused.
    """
    if not any(word.startswith(_AGENT_FLAGS) for word in command):
        return command
    flags = dict(word.partition("=")[::2] for word in command)
    core: Any = ray._raylet
    for port in _AGENT_PORTS:
        name = getattr(core, f"{port}_PORT_NAME")
        core.persist_port(flags["--session_dir"], flags["--node_id"], name, -1)
    idle = subprocess.list2cmdline([sys.executable, "-I", "-S", "-c", "import os; os.read(0, 1)"])
    kept = [word for word in command if not word.startswith(_AGENT_FLAGS)]
    return kept + [flag + idle for flag in _AGENT_FLAGS]
