"""An empty spot has a tiny K or a tiny r, and chains must cross between the two."""

import functools

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, special

from qfaray.diagnostics.convergence import convergence
from qfaray.models.paper.kernels.records import R
from qfaray.models.paper.structure import position
from qfaray.screens.growth import logistic
from qfaray.screens.loading import load_curves
from qfaray.screens.observations import to_observations
from qfaray.screens.options import ReadOptions
from tests.models.paper import density as paper
from tests.models.paper.quadrature import crowded, precision_posterior
from tests.models.paper.sampler import Sampler, held_sampler

TIME = np.linspace(0.3, 5, 10)
NOISE_SD, LOG_P = 0.006, -9.0
LOG_NU = -2 * np.log(NOISE_SD)
HELD = {
    "log_P": LOG_P,
    "log_K_p": -1.9,
    "log_r_p": 1.4,
    "log_sigma_K_o": 7.0,
    "log_sigma_r_o": 1.5,
    "tau_K_p": 3.5,
    "log_sigma_tau_K": 0.0,
}
# Midpoints that crowd at the floor, from which a group with a small K falls off steeply.
LOG_TAU_K = 0.3 * np.sinh(0.055 * np.arange(0.5, 70))
LOG_TAU_R = np.arange(-3.875, 10, 0.25)
AXES = [
    (crowded(-12, -1.9, 0, 0.3, 500), crowded(-5, -1.9, -0.5, 0.15, 40), LOG_TAU_K),
    (crowded(-25, 1.4, 3.5, 0.1, 500), crowded(-2, 1.4, 2.8, 0.05, 60), LOG_TAU_R),
]
TAU_R_P = np.arange(-3.95, 10, 0.1)
FREE = {"tau_r_p": (2.5, 0.1), "log_sigma_tau_r": (1.5, 9.0)}  # means and precisions

pytestmark = pytest.mark.slow


def mean_and_error(draws):
    return draws.mean(axis=(0, 1)), convergence(draws.astype(float))["mcse_mean"]


def test_chains_started_in_either_mode_agree(shared):
    folder = shared / "data" / "plate15"
    sources = {"control": folder / "ura3_raw.txt.gz", "query": folder / "cdc13-1_raw.txt.gz"}
    data = load_curves(sources, ReadOptions())
    orfs = np.flatnonzero(data["gene"].isin(["FIT2", "LYS14"]) | (data["orf"] == "YML030W"))
    assert len(orfs) == 3
    sampler = Sampler("jhm", data, chains=4)  # the odd chains start with a small r
    starts, draws = sampler.shard.draw()["log_tau_r"][:, orfs, 0], sampler.draws(300, thin=8)
    watched = [draws[name][:, :, orfs, 0] for name in ("log_tau_K", "log_tau_r")]
    watched = np.concatenate([*watched, draws["log_sigma_tau_r"]], axis=2)
    answers = mean_and_error(watched[::2]), mean_and_error(watched[1::2])
    assert (starts[::2] - starts[1::2] > 1.5).all()
    (first, first_error), (second, second_error) = answers
    assert (np.abs(first - second) < 5 * np.hypot(first_error, second_error)).all()
    assert (np.hypot(first_error, second_error) < 0.25).all()


def group_with_an_empty_spot(seed=3):
    rng = np.random.default_rng(seed)
    Ks = [*(0.15 * np.exp(0.12 * rng.normal(size=4))), 1e-6]
    rs = 4 * np.exp(0.1 * rng.normal(size=5))
    return [
        (TIME, logistic(TIME, K, r, np.exp(LOG_P)) + NOISE_SD * rng.normal(size=len(TIME)))
        for K, r in zip(Ks, rs, strict=True)
    ]


def screen_of(groups):
    rows = pd.concat(
        pd.DataFrame(
            {"orf": f"Y{orf}", "gene": "G", "culture": f"{orf}-{i}", "time": t, "density": y}
        )
        for orf, curves in enumerate(groups)
        for i, (t, y) in enumerate(curves)
    )
    return to_observations({"screen": rows})


@pytest.mark.parametrize("tau_r_p", [5.6, 6.6])
def test_the_weights_of_the_modes_match_quadrature(tau_r_p):
    curves, values = (
        group_with_an_empty_spot(),
        HELD | {"tau_r_p": tau_r_p, "log_sigma_tau_r": -0.3},
    )
    sampler = held_sampler("shm", screen_of([curves]), values, LOG_NU, chains=4, warmup=200)
    sampled, error = mean_and_error(sampler.draws(4000, thin=4)["log_tau_r"][..., 0] < 2)
    exact = precision_posterior(curves, values, LOG_NU, AXES)[:, LOG_TAU_R < 2].sum()
    assert 0.05 < exact < 0.95
    assert error < 0.01
    assert abs(sampled - exact) < 5 * error


@functools.cache
def groups_and_their_likelihoods():
    """The latter over the grid of log tau K and log tau r, which flat families leave alone."""
    groups = [group_with_an_empty_spot(seed) for seed in range(6)]
    flat = HELD | {"tau_r_p": 0.0, "log_sigma_tau_r": -30.0, "log_sigma_tau_K": -30.0}
    return groups, np.array([precision_posterior(own, flat, LOG_NU, AXES) for own in groups])


def posterior_of_tau_r_p(tau_K_p):
    """On the grid TAU_R_P, with its family's log sigma integrated out."""
    grid = {"tau_r_p": TAU_R_P[:, None], "log_sigma_tau_r": np.arange(-2, 4, 0.1)}
    mean, scale = TAU_R_P[:, None, None], paper.sd(grid["log_sigma_tau_r"])[:, None]
    family_K = np.exp(paper.log_normal(LOG_TAU_K, tau_K_p, paper.sd(HELD["log_sigma_tau_K"])))
    likelihoods = family_K @ groups_and_their_likelihoods()[1]
    total = np.log(np.exp(paper.log_normal(LOG_TAU_R, mean, scale)) @ likelihoods.T).sum(axis=2)
    for name, (centre, precision) in FREE.items():
        total = total + paper.log_normal(grid[name], centre, precision**-0.5)
    return special.softmax(total).sum(axis=1)


@pytest.mark.parametrize("exact", [0.25, 0.7])
def test_the_weights_of_the_screens_modes_match_quadrature(exact):
    """Every ORF has an empty spot, and a tight family makes them all explain it alike."""
    tau_K_p = optimize.brentq(lambda x: posterior_of_tau_r_p(x)[TAU_R_P < 2].sum() - exact, -9, 9)
    assert posterior_of_tau_r_p(tau_K_p)[np.abs(TAU_R_P - 2) < 0.3].sum() < 1e-3  # a deep valley
    data, values = screen_of(groups_and_their_likelihoods()[0]), HELD | {"tau_K_p": tau_K_p}
    sampler = held_sampler("shm", data, values, LOG_NU, FREE, chains=4)
    wide = sampler.draws(2000, thin=4)["tau_r_p"] < 2
    sampled, error = mean_and_error(wide)
    measured = []
    for chain in sampler.barrier.chains:
        (loser,) = (losers := chain.warmup.records["losers"][0])[losers["count"] > 0]
        is_wide = loser["mean"][position("family_mean", R)] < 2
        measured.append(loser["log_weight"] if is_wide else -loser["log_weight"])
    assert np.diff(wide).sum(axis=1).min() > 100
    assert error < 0.02 and abs(sampled - exact) < 4 * error
    # Each chain measures at one noisy point of each mode. A rival is kept down to -30.
    assert np.abs(measured - special.logit(exact)).max() < 2.5
