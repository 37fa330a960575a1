import psutil

from qfaray.engine.connection import private_ray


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
