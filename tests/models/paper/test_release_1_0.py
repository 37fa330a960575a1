"""Runs that release 1.0.0 left unfinished open whole, and go on to the right posterior."""

import shutil

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import qfaray
from qfaray.diagnostics.convergence import convergence
from tests.fixtures.make_release_1_0 import FOLDER, OPTIONS
from tests.models.paper.sampler import Sampler

RUNS = [f"{model}-{place}" for model in ("jhm", "shm", "ihm") for place in ("warmup", "sampling")]
RUNS += ["two_stage-between", "two_stage-inside"]
DRAWS = 2000


def unpacked(name, folder):
    shutil.unpack_archive(FOLDER / f"{name}.zip", folder)
    return qfaray.open_run(folder / "run")


def stages_of(run):
    return run.stages or {"run": run}


@pytest.mark.parametrize("name", RUNS)
def test_it_opens_whole(name, tmp_path):
    run = unpacked(name, tmp_path)
    assert (run.status()["state"], run.settings["versions"]["qfaray"]) == ("stopped", "1.0.0")
    sampled = {key: stage for key, stage in stages_of(run).items() if stage.status()["draws"]}
    assert set(sampled) == {path.stem for path in tmp_path.glob("*.tsv")}
    assert bool(sampled) != (name.endswith("warmup") and run.status()["sweeps"] > 0)
    for key, stage in sampled.items():
        expected = pd.read_csv(tmp_path / f"{key}.tsv", sep="\t")
        summary = stage.summary(parameters=list(stage.posterior().data_vars))[expected.columns]
        pd.testing.assert_frame_equal(summary, expected, rtol=1e-6, check_dtype=False)
        assert stage.observations().sizes["orf"] == 8


def below_median(draws, median):
    below = (draws < median).astype(float)
    return below.mean(axis=(0, 1)), convergence(below)["mcse_mean"]


@pytest.mark.slow
@pytest.mark.parametrize("name", RUNS)
def test_it_resumes_to_the_posterior_of_a_fresh_fit(name, tmp_path):
    old = stages_of(unpacked(name, tmp_path))
    kept = {key: own.posterior().load() for key, own in old.items() if own.status()["draws"]}
    run = qfaray.resume(tmp_path / "run", draws=DRAWS, in_process=True)
    assert run.status()["state"] == "finished"
    for key, stage in stages_of(run).items():
        after = stage.posterior().load()
        if key in kept:
            part = {at: slice(size) for at, size in kept[key].sizes.items() if at.endswith("draw")}
            xr.testing.assert_equal(after.isel(part), kept[key])
        if after.sizes["draw"] == OPTIONS["draws"] and key in kept:
            continue  # a stage that had finished
        data, priors = stage.observations(), stage.settings["priors"]
        data = data.assign(culture_plate=data["culture_condition"])
        fresh = Sampler(stage.model, data, priors, chains=2, seed=7).draws(DRAWS, thin=2)
        for variable in set(fresh) - {"log_K", "log_r", "delta"}:
            median = np.median(fresh[variable], axis=(0, 1))
            ours, theirs = (
                below_median(x, median) for x in (after[variable].values, fresh[variable])
            )
            error = np.hypot(ours[1], theirs[1])
            assert (np.abs(ours[0] - theirs[0]) < 4.5 * error).all(), (key, variable)
            assert (error < 0.12).all(), (key, variable)
