"""An empty spot has a tiny K or a tiny r, and chains must cross between the two."""

import numpy as np
import pandas as pd
import pytest

from qfaray.diagnostics.convergence import convergence
from qfaray.kernels.hierarchy import derive
from qfaray.kernels.records import NOISE
from qfaray.screens.growth import logistic
from qfaray.screens.loading import load_curves
from qfaray.screens.observations import to_observations
from qfaray.screens.options import ReadOptions
from tests.models.quadrature import crowded, precision_posterior
from tests.models.sampler import Sampler

TIME = np.linspace(0.3, 5, 10)
NOISE_SD, LOG_P = 0.006, -9.0


def mean_and_error(draws):
    return draws.mean(axis=(0, 1)), convergence(draws.astype(float))["mcse_mean"]


def test_chains_started_in_either_mode_agree(shared):
    folder = shared / "data" / "plate15"
    sources = {"control": folder / "ura3_raw.txt.gz", "query": folder / "cdc13-1_raw.txt.gz"}
    data = load_curves(sources, ReadOptions())
    orfs = np.flatnonzero(data["gene"].isin(["FIT2", "LYS14"]) | (data["orf"] == "YML030W"))
    assert len(orfs) == 3
    starts, answers = [], []
    for small_r in (0.0, 1.0):
        sampler = Sampler("jhm", data, chains=2, seed=int(small_r), small_r_chance=small_r)
        starts.append(sampler.values()["log_tau_r"][orfs, 0])
        draws = sampler.draws(300, thin=2)
        watched = [draws[name][:, :, orfs, 0] for name in ("log_tau_K", "log_tau_r")]
        answers.append(mean_and_error(np.concatenate([*watched, draws["log_sigma_tau_r"]], axis=2)))
    assert (starts[0] - starts[1] > 1.5).all()
    (first, first_error), (second, second_error) = answers
    assert (np.abs(first - second) < 5 * np.hypot(first_error, second_error)).all()
    assert (np.hypot(first_error, second_error) < 0.25).all()


def group_with_an_empty_spot():
    rng = np.random.default_rng(3)
    Ks = [*(0.15 * np.exp(0.12 * rng.normal(size=4))), 1e-6]
    rs = 4 * np.exp(0.1 * rng.normal(size=5))
    return [
        (TIME, logistic(TIME, K, r, np.exp(LOG_P)) + NOISE_SD * rng.normal(size=len(TIME)))
        for K, r in zip(Ks, rs, strict=True)
    ]


@pytest.mark.parametrize("tau_r_p", [5.6, 6.6])
def test_the_weights_of_the_modes_match_quadrature(tau_r_p):
    curves, log_nu = group_with_an_empty_spot(), -2 * np.log(NOISE_SD)
    rows = pd.concat(
        pd.DataFrame({"orf": "Y", "gene": "G", "culture": str(i), "time": time, "density": density})
        for i, (time, density) in enumerate(curves)
    )
    sampler = Sampler("shm", to_observations({"screen": rows}), chains=4, warmup=200)
    message = sampler.barrier.globals.message
    for field, value in {
        "log_P": LOG_P,
        "log_location": [-1.9, 1.4, 0, 0],
        "log_sigma": [7.0, 1.5, 0, 0],
        "family_mean": [3.5, tau_r_p, 0, 0, log_nu],
        "family_log_sigma": [0.0, -0.3, 0, 0, 20.0],
    }.items():
        message[field] = value
    for population in message.ravel():
        derive(population)
    sampler.blocks.orfs["log_tau"][..., NOISE] = log_nu
    sampler.blocks.cultures["squares"] = 1e3  # cached under another P, so the next move renews it
    small_r = []
    for sweep in range(200 + 8000):  # the barrier never runs, so the globals stay fixed
        sampler.shard.sweep(sweep, sampler.barrier.message)
        small_r.append(sampler.blocks.orfs["log_tau"][:, 0, 0, 1] < 2)
    sampled, error = mean_and_error(np.array(small_r[200:]).T)

    log_tau_K, log_tau_r = np.arange(0.05, 7, 0.1), np.arange(-3.875, 10, 0.25)
    axes = [
        (crowded(-12, -1.9, 0, 0.3, 500), crowded(-5, -1.9, -0.5, 0.15, 40), log_tau_K),
        (crowded(-25, 1.4, 3.5, 0.1, 500), crowded(-2, 1.4, 2.8, 0.05, 60), log_tau_r),
    ]
    exact = precision_posterior(curves, sampler.values(), log_nu, axes)[:, log_tau_r < 2].sum()
    assert 0.05 < exact < 0.95
    assert error < 0.01
    assert abs(sampled - exact) < 5 * error
