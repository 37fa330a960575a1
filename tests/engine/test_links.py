import socket

import numpy as np
import pytest

from qfaray.engine.links import Link, Reception


def test_only_those_with_the_secret_join_and_in_order_of_rank():
    reception = Reception("127.0.0.1")
    door = reception.door
    stranger = Link.through(door._replace(secret=bytes(len(door.secret))), 1)
    second, first = Link.through(door, 2), Link.through(door, 1)
    links = reception.gather(2)
    first.send(np.arange(6.0).reshape(2, 3))
    assert links[0].receive(2).tolist() == [[0, 1, 2], [3, 4, 5]]
    second.close()
    for broken in (stranger, links[1]):
        with pytest.raises(ConnectionError):
            broken.receive(1)
    with pytest.raises(ConnectionRefusedError):
        socket.create_connection((door.host, door.port))
