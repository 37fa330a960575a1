"""`ray.init`, made quiet and dependable, for a private Ray and for a cluster alike."""

import contextlib
import logging
import pkgutil
import signal
import threading
from collections.abc import Callable
from typing import Any

import ray

_CLIENT_START = "ray.util.client.worker.Worker._server_init"
_CLIENT_SECONDS = 35.0  # Ray Client's proxy itself gives a server 30 to start


def nothing(*_: object, **__: object) -> None:
    return None


def replace(stack: contextlib.ExitStack, target: str, replacement: object) -> None:
    """Give an attribute of a module or a class another value, until `stack` closes."""
    path, _, name = target.rpartition(".")
    owner = pkgutil.resolve_name(path)
    usual = getattr(owner, name)
    stack.callback(setattr, owner, name, vars(owner).get(name, usual))  # a staticmethod stays one
    setattr(owner, name, replacement)


def initialise(address: str, **options: Any) -> None:
    """`ray.init`, without its messages and without its handlers of SIGTERM."""
    with contextlib.ExitStack() as stack:
        main = threading.current_thread() is threading.main_thread()
        if main and (handler := signal.getsignal(signal.SIGTERM)) is not None:
            stack.callback(signal.signal, signal.SIGTERM, handler)
        # Ray would print its own account of every lost actor and node, beside qfaray's.
        for target in ("worker.listen_error_messages", "utils.set_sigterm_handler"):
            with contextlib.suppress(AttributeError, ImportError):
                replace(stack, f"ray._private.{target}", nothing)
        if address.startswith("ray://"):
            with contextlib.suppress(AttributeError, ImportError):
                usual = pkgutil.resolve_name(_CLIENT_START)
                replace(stack, _CLIENT_START, _failing_promptly(usual))
        ray.init(address, logging_level=logging.ERROR, log_to_driver=False, **options)


def _failing_promptly(start: Callable[..., None]) -> Callable[..., None]:
    """A start of Ray Client that raises ConnectionAbortedError if it fails, and does so soon.

    Ray's proxy forks a server for each client while gRPC's threads run, and some of those crash or
    hang. After a crash the proxy keeps the client's streams open for up to 40 seconds, and the
    client waits for them before it raises. After a hang it would wait for ever.
    """

    def start_or_disconnect(client: Any, *arguments: object, **options: object) -> None:
        def disconnect() -> None:
            client._in_shutdown = True
            client.channel.close()

        deadline = threading.Timer(_CLIENT_SECONDS, disconnect)
        deadline.start()
        try:
            start(client, *arguments, **options)
        except Exception:
            expired = client._in_shutdown
            disconnect()
            if expired:
                raise ConnectionAbortedError("Ray Client's server did not start") from None
            raise
        finally:
            deadline.cancel()

    return start_or_disconnect


def forget_token() -> None:
    """Have Ray look for its token again. It keeps the first that it finds in a process."""
    with contextlib.suppress(AttributeError):
        token_loader().reset_cache()


def token_loader() -> Any:
    core: Any = ray._raylet
    return core.AuthenticationTokenLoader.instance()
