from unittest import mock

import psutil
import pytest

from qfaray.engine.connection import private_ray
from qfaray.errors import QfarayError


def test_it_stays_on_loopback_leaves_no_trace_and_starts_again(tmp_path, monkeypatch):
    monkeypatch.setenv("HOME", str(tmp_path))
    others = set(psutil.Process().children(recursive=True))
    for _ in range(2):
        with private_ray(cpus=1):
            family = set(psutil.Process().children(recursive=True)) - others
            sockets = [each for process in family for each in process.net_connections()]
            hosts = {end.ip for each in sockets for end in (each.laddr, each.raddr) if end}
            assert hosts and hosts <= {"127.0.0.1", "::1", "::ffff:127.0.0.1"}
        alive = psutil.wait_procs(family, timeout=20)[1]
        assert all(process.status() == psutil.STATUS_ZOMBIE for process in alive)
    assert not list(tmp_path.iterdir())


def test_a_ray_that_cannot_be_kept_off_the_network_is_not_started(monkeypatch):
    monkeypatch.delattr("ray._private.node.Node.start_api_server")
    with (
        mock.patch("ray.init") as start,
        pytest.raises(QfarayError, match=r"off the network.*start_api_server"),
        private_ray(cpus=1),
    ):
        pass
    start.assert_not_called()


def test_a_ray_that_lacks_only_an_economy_is_started(monkeypatch):
    monkeypatch.delattr("ray._private.node.Node.start_log_monitor")
    with mock.patch("ray.init") as start, private_ray(cpus=1):
        start.assert_called_once()
