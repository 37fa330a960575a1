import socket

import numpy as np
import pytest

from qfaray.engine.workers.links import Link, Listener


def test_only_those_with_the_secret_join_and_in_order_of_rank():
    listener = Listener("127.0.0.1")
    endpoint = listener.endpoint
    stranger = Link.connect(endpoint._replace(secret=bytes(len(endpoint.secret))), 1)
    second, first = Link.connect(endpoint, 2), Link.connect(endpoint, 1)
    links = listener.accept(2)
    first.send(np.arange(6.0).reshape(2, 3))
    assert links[0].receive(2).tolist() == [[0, 1, 2], [3, 4, 5]]
    second.close()
    for broken in (stranger, links[1]):
        with pytest.raises(ConnectionError):
            broken.receive(1)
    with pytest.raises(ConnectionRefusedError):
        socket.create_connection((endpoint.host, endpoint.port))
