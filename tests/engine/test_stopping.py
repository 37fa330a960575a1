import time
from types import SimpleNamespace

import numpy as np
import pytest

import qfaray
from qfaray.diagnostics.convergence import convergence
from qfaray.engine import committer, control, coordinator
from qfaray.engine.monitoring.monitor import Monitor
from tests.engine.toy import ToyModel, ToyShard
from tests.running import assert_same_draws, fit_toy, toy_model


@pytest.fixture
def toy():
    with toy_model():
        yield


def test_a_run_ends_at_the_first_check_that_passes(toy, tmp_path):
    run = fit_toy(tmp_path, min_ess=600)
    status, history, posterior = run.status(), run.history(), run.posterior()
    assert (status["state"], status["thresholds_met"]) == ("finished", True)
    assert history["thresholds_met"].tolist() == [False] * (len(history) - 1) + [True]
    assert len(history) > 1 and history["draws"].iloc[-1] == posterior.sizes["draw"]
    check, own = status["check"], convergence(posterior["alpha"].values)
    assert check["globals"]["alpha"] == pytest.approx({k: float(v) for k, v in own.items()})
    assert list(check["globals"]) == ["alpha", "tau_K_p[control]", "tau_K_p[query]"]
    assert len(check["classical"]["globals"]["alpha"]["heidelberger_welch"]) == 4
    worst = convergence(posterior["log_nu"].values)["r_hat"].max()
    assert check["orf_level"]["log_nu"]["max_r_hat"] == pytest.approx(worst)


def test_the_end_depends_neither_on_timing_nor_on_interruptions(toy, tmp_path, monkeypatch):
    expected = fit_toy(tmp_path / "plain", min_ess=600)
    check = Monitor.check
    monkeypatch.setattr(Monitor, "check", lambda *call: time.sleep(0.1) or check(*call))
    monkeypatch.setattr(committer, "LONGEST_INTERVAL", 0)
    monkeypatch.setattr(coordinator, "BATCH_SECONDS", 0.005)
    fit_toy(tmp_path / "broken", min_ess=600, max_draws=107)
    assert_same_draws(qfaray.resume(tmp_path / "broken", max_draws=999, in_process=True), expected)


@pytest.mark.parametrize(
    ("stuck", "complaint"),
    [("alpha", "R-hat is above 1.05 for alpha"), ("delta", "Monte Carlo error of probability")],
)
def test_chains_that_disagree_are_not_converged(tmp_path, caplog, stuck, complaint):
    with toy_model(stuck=stuck):
        status = fit_toy(tmp_path, max_draws=300, max_r_hat=1.05).status()
    assert (status["state"], status["draws"], status["thresholds_met"]) == ("stopped", 300, False)
    assert complaint in caplog.text and "--max-draws 600" in caplog.text
    assert (status["check"]["max_r_hat"] <= 1.05) == (stuck == "delta")


def test_the_goal_can_be_changed_on_resuming(toy, tmp_path, caplog):
    run = fit_toy(tmp_path, draws=30)
    assert run.status()["state"] == "finished" and "not converged" in caplog.text
    with pytest.raises(qfaray.InputError, match="already has 30 draws"):
        qfaray.resume(run, draws=29)
    assert qfaray.resume(run).status()["draws"] == 30
    first = qfaray.resume(run, max_draws=5000, in_process=True).status()
    second = qfaray.resume(run, min_ess=2000, in_process=True).status()
    assert first["thresholds_met"] and second["thresholds_met"]
    assert 30 < first["draws"] < second["draws"] and second["check"]["min_ess_bulk"] >= 2000
    assert np.all(np.diff(run.history()["draws"]) > 0)


def test_the_cap_on_time_checks_and_keeps_what_was_sampled(tmp_path, monkeypatch):
    clock, sweep = SimpleNamespace(monotonic=lambda: 0.0), ToyShard.sweep

    def timed(shard, number, message):
        clock.monotonic = lambda: float(number)  # a second a sweep
        return sweep(shard, number, message)

    monkeypatch.setattr(control, "time", clock)
    monkeypatch.setattr(ToyShard, "sweep", timed)
    with toy_model(stuck="alpha"):
        run = fit_toy(tmp_path, warmup=0, thin=1, max_minutes=0.5)
    status = run.status()
    assert (status["state"], status["cause"]) == ("stopped", "reached the cap on time")
    assert 30 < status["draws"] < 100  # before the first scheduled check
    assert status["draws"] == status["check"]["draws"] == run.posterior().sizes["draw"]


def test_a_model_migrates_the_checkpoint_of_an_earlier_sampler(toy, tmp_path, monkeypatch):
    def former_state(shard):
        return {"former": shard.value.copy(), "walkers": shard.walkers.copy()}

    expected = fit_toy(tmp_path / "whole", draws=40)
    with monkeypatch.context() as earlier:
        earlier.setattr(ToyModel, "state_dimensions", {"former": "orf", "walkers": "orf"})
        earlier.setattr(ToyShard, "state", former_state)
        run = fit_toy(tmp_path / "old", draws=20)
    with pytest.raises(qfaray.QfarayError, match=r"another sampler, and lacks shard\.value"):
        qfaray.resume(run, draws=40, in_process=True)

    def migrate(model, state):
        return {name.replace("former", "value"): array for name, array in state.items()}

    monkeypatch.setattr(ToyModel, "migrate", migrate)
    assert_same_draws(qfaray.resume(run, draws=40, in_process=True, shards=2), expected)


def test_a_failure_is_recorded_with_its_cause(tmp_path):
    with toy_model(fatal=(230, "raise")), pytest.raises(ZeroDivisionError):
        fit_toy(tmp_path, draws=200)
    status = qfaray.open_run(tmp_path).status()
    assert status["state"] == "failed" and "a bug in the model" in status["cause"]
    assert status["draws"] >= 100
