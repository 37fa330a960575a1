"""One Ray, started as a calling program would have, serves all these tests."""

import contextlib
import os
from pathlib import Path
from unittest import mock

import psutil
import pytest
import ray

import qfaray
from qfaray.engine.ray import nodes
from qfaray.engine.ray.actors import RayRuntime
from qfaray.engine.ray.connection import private_ray
from qfaray.engine.workers import team
from qfaray.store.files import Files
from qfaray.workflow.analyses.folder import AnalysisFolder
from qfaray.workflow.analyses.states import is_running, query_states
from qfaray.workflow.fits import clusters, driving, launching
from qfaray.workflow.options import FitOptions
from tests.running import assert_same_draws, fit_toy, screens, toy_model, wait_until

SHORT = {"warmup": 40, "thin": 2, "draws": 25, "chains": 3, "seed": 5}


@pytest.fixture(scope="module", autouse=True)
def shared_ray():
    root = str(Path(__file__).parents[3])  # actors import the toy model
    with mock.patch.dict(os.environ, PYTHONPATH=root), private_ray(cpus=2):
        yield


@pytest.fixture(scope="module")
def lasting_runtime():
    with contextlib.closing(RayRuntime(None)) as runtime:
        yield runtime


@pytest.fixture
def runtime(lasting_runtime, monkeypatch):
    """Keeps its actors from one fit to the next, since they are slow to start."""
    usual, kept = driving.runtime_for, mock.Mock(wraps=lasting_runtime)
    kept.close = lambda: None
    for module in (launching, driving):
        monkeypatch.setattr(module, "runtime_for", lambda at: usual(at) if at.in_process else kept)
    return lasting_runtime


def fit(model, out, **options):
    control, query = screens()
    if model == "shm":
        return qfaray.fit_shm(control, out=out, **SHORT | options)
    if model == "ihm":
        control, query = (
            table.groupby(["orf", "culture"])["density"].max().mul(300).reset_index(name="fitness")
            for table in (control, query)
        )
    return getattr(qfaray, f"fit_{model}")(control, query, out=out, **SHORT | options)


def test_a_calling_programs_ray_is_used_and_left_running(tmp_path):
    with toy_model():
        run = fit_toy(tmp_path / "ray", in_process=False)
        assert_same_draws(run, fit_toy(tmp_path / "plain"))
    assert ray.is_initialized()


@pytest.mark.parametrize("model", ["jhm", "shm", "ihm"])
@pytest.mark.parametrize("shards", [1, 2, None, 3])
def test_every_layout_gives_the_same_draws(runtime, tmp_path, model, shards):
    expected = fit(model, tmp_path / "plain", in_process=True)
    assert_same_draws(fit(model, tmp_path / "ray", shards=shards), expected)


def kill(actor):
    process = psutil.Process(ray.get(actor.__ray_call__.remote(lambda _: os.getpid())))
    process.kill()


@pytest.mark.parametrize("model", ["jhm", "shm", "ihm"])
@pytest.mark.slow
def test_a_killed_shard_is_replaced(runtime, tmp_path, monkeypatch, caplog, model):
    expected = fit(model, tmp_path / "plain", in_process=True, draws=130)
    advance, kills = team.Team.advance, [1]

    def sabotaged(self, sweeps):
        if sweeps.stop > 250 and kills:
            kill(runtime._workers[kills.pop()])
        return advance(self, sweeps)

    monkeypatch.setattr(team.Team, "advance", sabotaged)
    assert_same_draws(fit(model, tmp_path / "ray", shards=3, draws=130), expected)
    assert "A shard actor on 127.0.0.1 died" in caplog.text


def test_a_killed_monitor_is_replaced(runtime, tmp_path, caplog):
    with toy_model():
        run = fit_toy(tmp_path, in_process=False, shards=1, draws=20)
        kill(runtime._monitor)
        assert qfaray.resume(run, max_draws=5000, shards=1).status()["thresholds_met"]
    assert "A monitor actor" in caplog.text


@pytest.mark.parametrize(
    ("how", "cause"), [("raise", "a bug in the model"), ("die", "died.*3 times in a row")]
)
@pytest.mark.slow
def test_a_repeated_failure_ends_the_run(runtime, tmp_path, how, cause):
    with toy_model(fatal=(3, how)), pytest.raises(qfaray.QfarayError, match=cause):
        fit_toy(tmp_path, in_process=False, shards=1)
    assert qfaray.open_run(tmp_path).status()["state"] == "failed"


def test_the_driver_checks_while_the_monitor_is_cut_off_from_the_store(runtime, tmp_path):
    def cut_off(_):
        from qfaray.engine.ray import actors
        from qfaray.store import files

        def names(*_):
            raise ConnectionResetError

        actors._MONITOR_RETRY_SECONDS, files._Directory.names = 0.1, names

    with toy_model():
        run = fit_toy(tmp_path, in_process=False, shards=1, draws=20)
        ray.get(runtime._monitor.__ray_call__.remote(cut_off))
        assert qfaray.resume(run, draws=30, shards=1).status()["check"]["draws"] == 30
    ray.kill(runtime._monitor)
    runtime._monitor = None


def test_shards_of_a_private_ray_meet_on_loopback(runtime):
    runtime.scale_to(2)
    assert runtime.call("host", [(), ()]) == ["127.0.0.1"] * 2


def test_a_node_with_other_versions_is_named():
    here = nodes.live_nodes()
    assert nodes.fit_for_work(here) == here
    with (
        mock.patch("importlib.metadata.version", lambda _: "0.1"),
        pytest.raises(qfaray.QfarayError, match=r"node .*127\.0\.0\.1.*numba is .* here it is 0.1"),
    ):
        nodes.fit_for_work(here)


def test_a_detached_run_that_the_head_cannot_see_is_refused(tmp_path):
    elsewhere = Files(tmp_path / "only on this machine")
    with pytest.raises(qfaray.QfarayError, match=r"the node .* cannot reach the run"):
        clusters.detached(elsewhere, FitOptions.of({"detach": True}).execution)


@pytest.mark.slow
def test_the_head_takes_a_detached_analysis_over(lasting_runtime, tmp_path):
    lasting_runtime.scale_to(0)  # the actors of earlier tests hold every CPU
    control, query = screens()
    analysis = qfaray.analyse(control, query, out=tmp_path, detach=True, **SHORT | {"chains": 1})
    folder = AnalysisFolder(tmp_path)
    assert is_running(folder) and analysis.report is None
    with pytest.raises(qfaray.InputError, match="is being written"):
        qfaray.analyse(out=tmp_path)
    wait_until(lambda: not is_running(folder))
    assert query_states(folder)["query"].state == "finished"
    assert (tmp_path / "report.html").exists()
