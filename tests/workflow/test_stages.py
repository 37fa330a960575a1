import numpy as np
import pytest

import qfaray
from qfaray.engine.workers.partition import Partition
from qfaray.engine.workers.team import Team
from qfaray.store.reader import NoDrawsError
from tests.running import ENDLESS, assert_same_draws, screens, wait_until

SHORT = {"warmup": 40, "thin": 2, "draws": 25, "chains": 2, "in_process": True}


@pytest.fixture(scope="module")
def whole(tmp_path_factory):
    out = tmp_path_factory.mktemp("two-stage")
    return qfaray.fit_two_stage(*screens(), out=out, p=0.2, **SHORT)


def test_two_stages_equal_the_three_fits(whole, tmp_path):
    shms = [qfaray.fit_shm(screens()[i], out=tmp_path / str(i), **SHORT) for i in range(2)]
    ihm = qfaray.fit_ihm(*(run.fitness() for run in shms), out=tmp_path / "ihm", p=0.2, **SHORT)
    assert list(whole.stages) == ["control", "query", "ihm"]
    for stage, alone in zip(whole.stages.values(), [*shms, ihm], strict=True):
        assert_same_draws(stage, alone)
        assert stage.status()["state"] == "finished"
    assert whole.hits().equals(ihm.hits())
    assert whole.stages["ihm"].settings["priors"]["p"] == 0.2


@pytest.mark.parametrize("stages_begun", [1, 2, 3])
def test_each_stage_can_be_inspected_and_resumed(whole, tmp_path, monkeypatch, stages_begun):
    advance = Team.advance

    def interrupted(self, sweeps):
        if len(qfaray.open_run(tmp_path).stages) == stages_begun and sweeps.stop > 50:
            raise KeyboardInterrupt
        return advance(self, sweeps)

    with monkeypatch.context() as patch:
        patch.setattr(Team, "advance", interrupted)
        patch.setattr("qfaray.engine.committer.LONGEST_INTERVAL", 0)
        run = qfaray.fit_two_stage(*screens(), out=tmp_path, p=0.2, **SHORT)
    status = run.status()
    assert (status["state"], status["stage"]) == ("stopped", list(whole.stages)[stages_begun - 1])
    if stages_begun < 3:
        with pytest.raises(NoDrawsError, match=f"stage {status['stage']}"):
            run.hits()
    with pytest.raises(qfaray.InputError, match="Resume the whole run"):
        qfaray.resume(tmp_path / "stages" / "control")
    resumed = qfaray.resume(tmp_path, in_process=True, shards=2)
    for name, stage in resumed.stages.items():
        assert_same_draws(stage, whole.stages[name])


def test_another_measure_is_used_and_the_priors_follow_its_scale(tmp_path, caplog):
    run = qfaray.fit_two_stage(*screens(), out=tmp_path, measure="K", **SHORT)
    np.testing.assert_array_equal(run.observations()["fitness"], run.fitness()["K"])
    typical = run.observations()["fitness"].median()
    assert 0.1 < np.exp(run.posterior()["log_Z_p"].mean()) / typical < 10
    assert "priors suit fitnesses of" not in caplog.text


def test_a_grid_of_chains_and_shards_takes_over_a_checkpoint(tmp_path, monkeypatch):
    options = SHORT | {"chains": 3}
    expected = qfaray.fit_jhm(*screens(), out=tmp_path / "plain", **options)
    run = qfaray.fit_jhm(*screens(), out=tmp_path / "grid", **options | {"draws": 7})
    with monkeypatch.context() as patch:
        patch.setattr(
            "qfaray.engine.coordinator.choose_partition",
            lambda costs, *_: Partition([range(1), range(1, 3)], [range(3), range(3, len(costs))]),
        )
        qfaray.resume(run, draws=15, in_process=True)
    assert_same_draws(qfaray.resume(run, draws=25, in_process=True), expected)


def test_a_background_fit_is_inspected_stopped_and_waited_for(tmp_path):
    options = SHORT | {"draws": ENDLESS, "thin": 20, "background": True}
    fit = qfaray.fit_jhm(*screens(), out=tmp_path, **options)
    try:
        assert isinstance(fit, qfaray.BackgroundFit)
        assert fit.status()["state"] in ("warming up", "sampling")
        wait_until(lambda: fit.status()["draws"])
        assert len(fit.hits()) == 13 and "sampling" in fit._repr_html_()
        with pytest.raises(TimeoutError):
            fit.wait(timeout=0.01)
        with pytest.raises(qfaray.QfarayError, match="is being written"):
            qfaray.resume(tmp_path, background=True, in_process=True)
    finally:
        assert fit.stop()
    status = fit.wait().status()
    assert fit.done and (status["state"], status["cause"]) == ("stopped", "asked to stop")
