"""How noisy a strain's replicates are expected to be, given how sick it is.

Sick strains are erratic. Under one family for all, their scatter looks like a run of failed spots
around a tight group, and what is left of each screen's cultures then looks like an interaction. So
with failed spots each log precision's family is moved by a *trend*: a regression of the groups' log
variances on how far the strain lies below its plates' medians, in this screen and in the other. It
is estimated once from rough fits, as limma's trend is, and then held fixed.
"""

import numpy as np

from qfaray.models.layout import Layout

_KNOTS = (0.5, 0.8, 0.9, 0.96)  # quantiles of sickness, between which the trend is linear
_FEWEST_CULTURES = 3  # of a group whose variance is used
_SHRINKAGE = 5.0  # groups that stand for no trend


def _ramps(sickness: np.ndarray) -> np.ndarray:
    """Functions that rise from 0 to 1 between each knot and the next."""
    knots = np.quantile(sickness, (*_KNOTS, 0.99))
    return np.clip((sickness[:, None] - knots[:-1]) / np.maximum(np.diff(knots), 1e-9), 0.0, 1.0)


def noise_trend(layout: Layout, traits: np.ndarray) -> np.ndarray:
    """By ORF, condition and trait, from each culture's rough traits."""
    sizes, trend = layout.group_sizes, np.zeros_like(layout.trend)
    gaps = [layout.above_plate(values) for values in traits]
    ramps = [_ramps(-own) for values in gaps for own in layout.group_medians(values).T]
    columns = np.column_stack([np.ones(len(sizes)), *ramps])
    penalty = np.diag([1e-9] + [_SHRINKAGE] * (columns.shape[1] - 1))
    for trait, values in enumerate(gaps):
        log_tau = -np.log(layout.group_moments(values)[1] / np.maximum(sizes - 1, 1) + 1e-12)
        for condition, used in enumerate(sizes.T >= _FEWEST_CULTURES):
            # einsum, since BLAS's last digits depend on its number of threads.
            x, y = columns[used], log_tau[used, condition]
            slopes = np.linalg.solve(
                np.einsum("ij,ik->jk", x, x) + penalty, np.einsum("ij,i->j", x, y)
            )
            fitted = np.einsum("ij,j->i", columns, slopes)
            trend[:, condition, trait] = fitted - np.median(fitted)
    return trend
