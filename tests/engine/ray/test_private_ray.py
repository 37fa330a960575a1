import os
import subprocess
import sys
import tomllib
from pathlib import Path
from unittest import mock

import psutil
import pytest
import ray
from packaging.requirements import Requirement

from qfaray.engine import launch, processes
from qfaray.engine.ray.actors import RayRuntime
from qfaray.engine.ray.private_ray import TESTED_RELEASES, private_ray
from qfaray.engine.runtime import InProcess
from qfaray.errors import QfarayError
from tests.running import assert_same_draws, fit_toy, toy_model

ROOT = Path(__file__).parents[3]


def test_it_stays_on_loopback_leaves_no_trace_and_starts_again(tmp_path, monkeypatch):
    monkeypatch.setenv("HOME", str(tmp_path))
    environment, others = dict(os.environ), set(psutil.Process().children(recursive=True))
    for _ in range(2):
        with private_ray(cpus=1):
            family = set(psutil.Process().children(recursive=True)) - others
            sockets = [each for process in family for each in process.net_connections()]
            hosts = {end.ip for each in sockets for end in (each.laddr, each.raddr) if end}
            assert hosts and hosts <= {"127.0.0.1", "::1", "::ffff:127.0.0.1"}
        alive = psutil.wait_procs(family, timeout=20)[1]
        assert all(process.status() == psutil.STATUS_ZOMBIE for process in alive)
    assert not list(tmp_path.iterdir()) and dict(os.environ) == environment


def test_an_early_start_is_used_or_undone():
    others = set(psutil.Process().children(recursive=True))
    for used in (True, False):
        runtime = RayRuntime(None)
        runtime.start_early(1, os.getpid)
        if used:
            runtime.start()
            early = list(runtime._workers)
            runtime.scale_to(1)
            assert runtime._workers == early and runtime.call("host", [()]) == ["127.0.0.1"]
        runtime.close()
        left = set(psutil.Process().children(recursive=True)) - others
        assert not ray.is_initialized() and not left


@pytest.mark.parametrize("fault", ["release", "internals", "start", "import"])
def test_without_a_safe_ray_the_fit_runs_in_process_on_all_cores(
    tmp_path, monkeypatch, caplog, fault
):
    start = mock.Mock(side_effect=RuntimeError("the node timed out"))
    monkeypatch.setattr("ray.init", start)
    monkeypatch.setattr(launch, "usable_cpus", lambda: 2)
    if fault == "release":
        monkeypatch.setattr("ray.__version__", "9.0.0")
    elif fault == "internals":
        monkeypatch.delattr("ray._private.node.Node.start_api_server")
    elif fault == "import":
        monkeypatch.setitem(sys.modules, "qfaray.engine.ray.actors", None)
    with toy_model():
        expected = fit_toy(tmp_path / "plain", draws=10)
        with mock.patch.object(
            InProcess, "scale_to", autospec=True, side_effect=InProcess.scale_to
        ) as scale:
            run = fit_toy(tmp_path / "run", draws=10, in_process=False)
    assert_same_draws(run, expected)
    assert scale.call_args.args[1] == 2 and start.called == (fault == "start")
    assert caplog.text.count("Running in this process instead") == 1


def test_libraries_whose_internals_are_used_have_upper_bounds():
    listed = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["dependencies"]
    bounds = {each.name: each.specifier for each in map(Requirement, listed)}
    assert not any("99" in bounds[name] for name in ("ray", "numba", "llvmlite"))
    allowed = tuple(f"2.{minor}" for minor in range(200) if f"2.{minor}" in bounds["ray"])
    assert allowed == TESTED_RELEASES
    assert not [path for path in ROOT.glob("qfaray/**/*.py") if "unittest" in path.read_text()]


def test_on_windows_a_background_fit_gets_a_process_group_of_its_own(tmp_path, monkeypatch):
    popen = mock.Mock(side_effect=InterruptedError)
    monkeypatch.setattr(processes, "sys", mock.Mock(platform="win32"))
    with toy_model(), pytest.raises(InterruptedError), monkeypatch.context() as patch:
        patch.setattr(
            "qfaray.workflow.fits.background.subprocess", mock.Mock(subprocess, Popen=popen)
        )
        fit_toy(tmp_path, background=True)
    assert popen.call_args.kwargs["creationflags"] & 0x200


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
