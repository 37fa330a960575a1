"""Which mode of a measured screen holds the mass? python -m benchmarks.accuracy.screen_modes

In the SHM of the 100 ORFs' control, flat cultures have a small K under a tight family of log tau r,
or a small r under a wide one. Quadrature integrates out every ORF, and then the four globals of the
two families. It holds each nu and the other globals, in turn where either mode has them.
"""

import numpy as np
from scipy import interpolate, special, stats

from benchmarks.studies import SHARED, show
from qfaray.models.paper.kernels.records import R
from qfaray.models.paper.structure import STRUCTURES, position
from qfaray.screens.loading import load_curves
from qfaray.screens.options import ReadOptions
from tests.models.paper import density as paper
from tests.models.paper.quadrature import crowded, precision_posterior
from tests.models.paper.sampler import Sampler

LOG_TAU_K, LOG_TAU_R = 9 * ((np.arange(20) + 0.5) / 20) ** 2, np.arange(-7, 11.1, 0.75)
FINE_R = np.arange(-7, 11, 0.05)
GRID = {
    "tau_K_p": np.arange(0, 6.5, 0.2),
    "log_sigma_tau_K": np.arange(-2.5, 1.5, 0.2),
    "tau_r_p": FINE_R[160:330:2],
    "log_sigma_tau_r": np.r_[np.arange(-3, 4, 0.2), np.arange(4, 30, 1.0)],
}
FLAT = dict.fromkeys(GRID, 0.0) | {"log_sigma_tau_K": -30.0, "log_sigma_tau_r": -30.0}
WIDE = 0.5  # the log sigma of the valley between the modes


def likelihoods(data, means, values):
    """[ORF, log tau K, log tau r], each ORF's up to a factor."""
    ends, found = np.cumsum(data["time_points"].values)[:-1], []
    times, densities = (np.split(data[name].values, ends) for name in ("time", "density"))
    for orf in range(data.sizes["orf"]):
        own = np.flatnonzero(data["culture_orf"].values == orf)
        K, r = (np.median(means[name][own]) for name in ("log_K", "log_r"))
        axes = (
            (crowded(-14, K, 0, 0.2, 240), crowded(-7, K, -0.5, 0.1, 32), LOG_TAU_K),
            (crowded(-30, r, 3.5, 0.1, 280), crowded(-2, r, 2.8, 0.04, 40), LOG_TAU_R),
        )
        curves = [(times[at].clip(0), densities[at]) for at in own]
        found.append(precision_posterior(curves, values | FLAT, means["log_nu"][orf], axes))
    return np.exp(
        interpolate.pchip_interpolate(LOG_TAU_R, np.log(np.add(found, 1e-200)), FINE_R, axis=2)
    )


def log_odds_of_wide(by_orf, plain):
    mean_K, sigma_K, mean_r, sigma_r = GRID.values()
    family = paper.normal(mean_K[:, None, None], paper.sd(sigma_K)[:, None], low=0)
    by_K = stats.truncnorm.pdf(LOG_TAU_K, *family).reshape(-1, len(LOG_TAU_K))
    exponent = -0.5 * np.exp(sigma_r)[:, None] * (FINE_R - mean_r[:, None, None]) ** 2
    by_r = np.exp(exponent) / np.maximum(np.sqrt(2 * np.pi) * paper.sd(sigma_r) / 0.05, 1)[:, None]
    total = sum(np.log(by_K @ own @ by_r.reshape(-1, len(FINE_R)).T + 1e-300) for own in by_orf)
    total = total.reshape([len(axis) for axis in GRID.values()])
    for axis, (name, grid) in enumerate(GRID.items()):
        prior = paper.log_normal(grid, *plain.normal_globals()[name][:2]) + np.log(
            np.gradient(grid)
        )
        total += prior.reshape([-1 if each == axis else 1 for each in range(4)])
    return special.logsumexp(total[..., sigma_r < WIDE]) - special.logsumexp(
        total[..., sigma_r >= WIDE]
    )


def main():
    data = load_curves({"screen": SHARED / "data/hundred-orfs/control.tsv.gz"}, ReadOptions())
    sampler = Sampler("shm", data, chains=4)
    means = {name: x.mean(axis=(0, 1)) for name, x in sampler.draws(100, thin=6).items()}
    modes = np.concatenate([chain.warmup.records["losers"][0] for chain in sampler.barrier.chains])
    wide = modes[(modes["count"] > 0) & (modes["mean"][:, position("family_log_sigma", R)] < WIDE)]
    there = {x.name: wide["mean"][:, x.position].mean() for x in STRUCTURES["shm"].globals()}
    rows = [{"Method": "Warm-up, by chain", "Log odds": np.round(wide["log_weight"], 1).tolist()}]
    for name, values in (("tight", means), ("wide", there)):
        odds = log_odds_of_wide(likelihoods(data, means, values), sampler.plain)
        rows.append({"Method": f"Quadrature, the rest as in the {name} mode", "Log odds": odds})
    print(f"The chains' log_sigma_tau_r is {means['log_sigma_tau_r']:.1f}")
    show(
        "The wide family against the tight one",
        [row | {"Log odds": str(row["Log odds"])} for row in rows],
    )


if __name__ == "__main__":
    main()
