"""Finds out whether a cluster can be joined, without risking this process.

Ray tries an unreachable address for many minutes, and aborts its caller on some failures.
"""

import os
import socket
import subprocess
import sys
from collections.abc import Callable
from typing import Any
from urllib.parse import urlsplit

from qfaray.errors import InputError, QfarayError
from qfaray.store.files import redact

_CONNECTING_SECONDS, _JOINING_SECONDS = 10.0, 45.0
_CLIENT_SECONDS = 200.0  # each attempt through Ray Client has a deadline of its own
_JOIN = """
import ray, sys
from qfaray.engine.ray.addresses import join
from qfaray.engine.ray.ray_init import initialise
try:
    join(sys.argv[1], initialise, ray.shutdown)
except Exception as error:
    print(type(error).__name__, *str(error).split()[:60])
    sys.exit(1)
"""
_ATTEMPTS = 8
_joinable: set[str] = set()


def cluster_address(address: str | None) -> str | None:
    """`address`, or else RAY_ADDRESS. None means a private Ray."""
    address = address or os.environ.get("RAY_ADDRESS")
    return None if address == "local" else address or None


def join(address: str, init: Callable[..., Any], undo: Callable[[], Any]) -> None:
    """Call `init`, and again if the server that Ray Client forks for this client fails."""
    for attempts_left in reversed(range(_ATTEMPTS)):
        try:
            init(address=address)
            return
        except ConnectionAbortedError as error:
            undo()
            if not attempts_left:
                # The message holds the proxy's traceback.
                raise ConnectionAbortedError(str(error).strip().rpartition("\n")[2]) from None


def probe(address: str) -> None:
    """Raise unless a child process can join this cluster. Success is remembered."""
    if address in _joinable:
        return
    failed = f"cannot join the Ray cluster at {redact(address)}"
    seconds = _CLIENT_SECONDS if address.startswith("ray://") else _JOINING_SECONDS
    try:
        if address != "auto":
            socket.create_connection(_host_and_port(address), _CONNECTING_SECONDS).close()
        command = [sys.executable, "-c", _JOIN, address]
        child = subprocess.run(command, capture_output=True, text=True, timeout=seconds)
    except OSError as error:
        raise QfarayError(f"{failed}: {error.strerror or error}") from None
    except subprocess.TimeoutExpired:
        cause = f"no answer in {seconds:.0f} seconds"
    else:
        if child.returncode == 0:
            _joinable.add(address)
            return
        cause = redact(child.stdout.strip().rpartition("\n")[2]) or "Ray gave up"
    raise QfarayError(
        f"{failed}: {cause}\nRun qfaray on one of its nodes or give ray://HEAD:10001, with the "
        "same Python and Ray, and with its token in RAY_AUTH_TOKEN or RAY_AUTH_TOKEN_PATH"
    )


def _host_and_port(address: str) -> tuple[str, int]:
    try:
        parts = urlsplit(address if "://" in address else f"//{address}")
        if parts.hostname and parts.port:
            return parts.hostname, parts.port
    except ValueError:
        pass
    raise InputError(
        f"{redact(address)} is no Ray address: give HOST:PORT, ray://HOST:PORT or auto"
    )
