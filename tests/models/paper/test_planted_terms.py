"""What plate effects and failed spots recover, and that they leave the draws reproducible."""

import signal

import numpy as np
import pytest

import qfaray
from qfaray.engine.workers.team import Team
from qfaray.screens.observations import to_observations
from tests.models.paper.sampler import Sampler
from tests.running import assert_same_draws

ALL_TERMS = {"plate_effects": True, "failed_spots": True}


@pytest.fixture(scope="module")
def planted():
    effects = {"plate_effects": 0.15, "inoculum_spread": 0.5, "failed_spots": 0.05}
    screens = qfaray.simulate(orfs=60, replicates=6, seed=2, dead_strains=0.08, **effects)
    control, query, _ = screens
    data = to_observations({"control": control, "query": query})
    return screens, data, Sampler("jhm", data, terms="all", chains=2).draws(200, thin=5)


def labelled(table, name):
    return table.set_index(table["condition"] + ":" + table[name])


@pytest.mark.slow
@pytest.mark.parametrize("name", ["plate_K", "plate_r", "plate_log_P"])
def test_planted_plate_effects_are_recovered(planted, name):
    screens, data, draws = planted
    truth = labelled(screens.plates, "plate").loc[data["physical_plate"].values]
    for _, own in truth.reset_index(drop=True).groupby("condition"):
        ours, theirs = draws[name][..., own.index], own[name].to_numpy()
        ours, theirs = ours - ours.mean(axis=2, keepdims=True), theirs - theirs.mean()
        error = ours.mean(axis=(0, 1)) - theirs
        assert (np.abs(error) < 4 * ours.std(axis=(0, 1))).all()
        assert error.std() < 0.4 * theirs.std()


@pytest.mark.slow
def test_planted_failed_spots_are_found(planted):
    screens, data, draws = planted
    cultures = labelled(screens.cultures, "culture").loc[data["culture"].values]
    dead = screens[2].set_index("orf")["dead"][cultures["orf"]].to_numpy(bool)
    living = ~(dead & (cultures["condition"] == "query").to_numpy())
    found, failed = draws["failed"].mean(axis=(0, 1)) > 0.5, cultures["failed"].to_numpy(bool)
    empty = (cultures["spot"] == "empty").to_numpy() & living  # a contaminant may pass for a strain
    assert empty.sum() > 20
    assert found[empty].mean() > 0.9 and found[~failed & living].mean() < 0.01


@pytest.mark.slow
def test_a_strain_that_is_dead_in_all_its_replicates_stays_a_hit(planted):
    screens, data, draws = planted
    dead = screens[2].set_index("orf")["dead"][data["orf"].values].to_numpy(bool)
    assert dead.sum() >= 3 and (draws["delta"].mean(axis=(0, 1))[dead] > 0.9).all()


@pytest.mark.slow
@pytest.mark.parametrize("model", ["jhm", "shm", "two_stage"])
def test_the_draws_are_the_same_on_any_shards_and_after_resuming(model, tmp_path, monkeypatch):
    effects = {"plate_effects": True, "failed_spots": 0.1, "surface": True}
    control, query, _ = qfaray.simulate(orfs=20, replicates=3, time_points=6, **effects)
    options = {"warmup": 320, "thin": 3, "draws": 20, "chains": 2, "in_process": True} | ALL_TERMS
    options |= {} if model == "shm" else {"p": "learn"}
    fit, screens = getattr(qfaray, f"fit_{model}"), [control, query][: 1 + (model != "shm")]
    expected, advance = fit(*screens, out=tmp_path / "whole", **options), Team.advance
    stops = [23, 63, 81, 110, 170, 305, 330, 351]  # in each stage of warm-up, and in sampling

    def interrupted(self, sweeps):
        if stops and sweeps.stop == stops[0]:
            stops.pop(0)
            signal.raise_signal(signal.SIGINT)
        return advance(self, sweeps)

    monkeypatch.setattr(Team, "advance", interrupted)
    for name in ("BATCH_SECONDS", "_WARM_UP_BATCH_SECONDS"):  # so that any sweep can be the last
        monkeypatch.setattr(f"qfaray.engine.coordinator.{name}", 0)
    run, reached = fit(*screens, out=tmp_path / "parts", shards=3, **options), []
    while run.status()["state"] == "stopped":
        reached.append(run.status()["sweeps"])
        run = qfaray.resume(run, in_process=True, shards=1 + len(reached) % 3)
    assert len(set(reached)) == 8
    for name, stage in (run.stages or {"": run}).items():
        assert_same_draws(stage, expected.stages[name] if name else expected)
