"""One group's posterior with the globals and nu fixed, by quadrature on grids."""

import numpy as np
from scipy import stats

from tests.models.paper import density as paper

BOUNDS = (("K", 0.0, 0.0), ("r", 3.5, -np.inf))  # ceilings of members, floors of log precisions


def crowded(low, focus, high, width, points):
    """A grid that is finest within `width` of `focus`."""
    ends = np.arcsinh((np.array([low, high]) - focus) / width)
    return focus + width * np.sinh(np.linspace(*ends, points))


def _axis_weights(grid, centres, log_taus, ceiling):
    """[centre and precision, grid point]: the truncated Normal's mass around each grid point."""
    centre, log_tau = (x.ravel()[:, None] for x in np.meshgrid(centres, log_taus, indexing="ij"))
    normal = stats.norm(centre, paper.sd(log_tau))
    return normal.pdf(grid) * np.gradient(grid) / normal.cdf(ceiling)


def precision_posterior(curves, values, log_nu, axes):
    """The SHM's posterior of one ORF over (log tau K, log tau r), on the grids in `axes`.

    `curves` holds each culture's times and densities. `axes` holds, for K and for r, the grids of
    the cultures' values, of the centre and of the log precision.
    """
    weights, log_priors = [], []
    for (x, ceiling, floor), (grid, centres, log_taus) in zip(BOUNDS, axes, strict=True):
        weights.append(_axis_weights(grid, centres, log_taus, ceiling))
        location, log_sigma = np.exp(values[f"log_{x}_p"]), values[f"log_sigma_{x}_o"]
        centre = paper.log_t(centres, location, log_sigma)
        family = paper.normal(
            values[f"tau_{x}_p"], paper.sd(values[f"log_sigma_tau_{x}"]), low=floor
        )
        precision = stats.truncnorm.logpdf(log_taus, *family) + np.log(np.gradient(log_taus))
        log_priors.append(np.add.outer(centre + np.log(np.gradient(centres)), precision).ravel())
    K, r, P = (
        np.exp(axes[0][0])[:, None, None],
        np.exp(axes[1][0])[:, None],
        np.exp(values["log_P"]),
    )
    total = np.add.outer(*log_priors)
    for time, density in curves:
        decay = np.exp(-r * time)
        squares = ((density - K * P / (K * decay + P * (1 - decay))) ** 2).sum(axis=-1)
        likelihood = np.exp(-0.5 * np.exp(log_nu) * (squares - squares.min()))
        total += np.log(weights[0] @ likelihood @ weights[1].T + 1e-300)
    mass = np.exp(total - total.max()).reshape([len(grid) for axis in axes for grid in axis[1:]])
    return mass.sum(axis=(0, 2)) / mass.sum()
