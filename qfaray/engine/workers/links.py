"""The barrier's connections: each shard of a group of chains talks straight to the group's first.

A Ray call costs the caller some tenths of a millisecond for each actor, which would cap a run at
about ten cores' speed. A peer first sends a secret that it got through Ray, and then only floats.
"""

import contextlib
import hmac
import secrets
import socket
import struct
from typing import NamedTuple, Self

import numpy as np

_JOINING_SECONDS = 30.0
_HEADER = struct.Struct("<I")
# Where the system has these options, a peer that has been cut off is noticed in half a minute.
_KEEPALIVE = {"TCP_KEEPIDLE": 10, "TCP_KEEPINTVL": 5, "TCP_KEEPCNT": 4, "TCP_USER_TIMEOUT": 30_000}


class Endpoint(NamedTuple):
    host: str
    port: int
    secret: bytes


class Link:
    """Every method raises OSError once the peer has gone."""

    def __init__(self, connection: socket.socket) -> None:
        self._socket = connection
        connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        connection.setsockopt(socket.SOL_SOCKET, socket.SO_KEEPALIVE, 1)
        for name, value in _KEEPALIVE.items():
            if hasattr(socket, name):
                connection.setsockopt(socket.IPPROTO_TCP, getattr(socket, name), value)

    @classmethod
    def connect(cls, endpoint: Endpoint, rank: int) -> Self:
        connection = socket.create_connection((endpoint.host, endpoint.port), _JOINING_SECONDS)
        connection.sendall(endpoint.secret + _HEADER.pack(rank))
        connection.settimeout(None)
        return cls(connection)

    def send(self, values: np.ndarray) -> None:
        content = values.astype("<f8", copy=False).tobytes()
        self._socket.sendall(_HEADER.pack(len(content)) + content)

    def receive(self, rows: int) -> np.ndarray:
        (size,) = _HEADER.unpack(_read(self._socket, _HEADER.size))
        return np.frombuffer(_read(self._socket, size), "<f8").reshape(rows, -1)

    def close(self) -> None:
        self._socket.close()


class Listener:
    """Listens on one address, and only until the group has connected."""

    def __init__(self, host: str) -> None:
        family = socket.AF_INET6 if ":" in host else socket.AF_INET
        self._socket = socket.create_server((host, 0), family=family, backlog=1024)
        self._socket.settimeout(_JOINING_SECONDS)
        self.endpoint = Endpoint(host, self._socket.getsockname()[1], secrets.token_bytes(32))

    def accept(self, count: int) -> list[Link]:
        """The links to the ranks 1 to `count`, in order."""
        links: dict[int, Link] = {}
        with self._socket:
            while len(links) < count:
                connection, _ = self._socket.accept()
                if (rank := self._rank_of(connection)) is None:
                    connection.close()
                else:
                    links[rank] = Link(connection)
        return [links[rank] for rank in sorted(links)]

    def _rank_of(self, connection: socket.socket) -> int | None:
        secret = self.endpoint.secret
        with contextlib.suppress(OSError):
            connection.settimeout(_JOINING_SECONDS / 6)
            if hmac.compare_digest(_read(connection, len(secret)), secret):
                (rank,) = _HEADER.unpack(_read(connection, _HEADER.size))
                connection.settimeout(None)
                return rank
        return None


def _read(connection: socket.socket, size: int) -> bytearray:
    content = bytearray(size)
    view = memoryview(content)
    while view:
        if not (count := connection.recv_into(view)):
            raise ConnectionError("the other shard has gone")
        view = view[count:]
    return content
