import socket
from unittest import mock

import pytest

import qfaray
from qfaray.engine.ray.addresses import join
from qfaray.errors import InputError, QfarayError


def fit_at(address, out):
    screens = qfaray.simulate(orfs=10, replicates=2, seed=0)
    qfaray.fit_jhm(screens.control, screens.query, out=out, address=address)


@pytest.mark.parametrize("address", ["127.0.0.1", "127.0.0.1:port"])
def test_a_malformed_address_leaves_no_run(address, tmp_path):
    with pytest.raises(InputError, match="give HOST:PORT, ray"):
        fit_at(address, tmp_path / "run")
    assert not (tmp_path / "run").exists()


def test_an_address_where_nothing_listens_leaves_no_run(tmp_path):
    with socket.socket() as reserved:
        reserved.bind(("127.0.0.1", 0))
        with pytest.raises(QfarayError, match="cannot join the Ray cluster"):
            fit_at(f"127.0.0.1:{reserved.getsockname()[1]}", tmp_path / "run")
    assert not (tmp_path / "run").exists()


def test_detaching_needs_a_cluster(tmp_path, monkeypatch):
    monkeypatch.delenv("RAY_ADDRESS", raising=False)
    screens = qfaray.simulate(orfs=10, replicates=2)
    with pytest.raises(InputError, match="--detach needs a Ray cluster"):
        qfaray.fit_jhm(screens.control, screens.query, out=tmp_path / "run", detach=True)
    assert not (tmp_path / "run").exists()


def test_a_crash_of_ray_clients_server_is_tried_again_and_shown_without_its_traceback():
    crash = ConnectionAbortedError("Traceback:\n  File 'proxier.py'\nRuntimeError: server failed\n")
    init, undo = mock.Mock(side_effect=[crash, crash, None]), mock.Mock()
    join("ray://head:10001", init, undo)
    assert (init.call_count, undo.call_count) == (3, 2)
    with pytest.raises(ConnectionAbortedError, match=r"^RuntimeError: server failed$"):
        join("ray://head:10001", mock.Mock(side_effect=crash), undo)
