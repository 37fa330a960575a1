"""How noisy a strain's replicates are expected to be, given how sick it is.

Sick strains are erratic. Under one family for all, their scatter looks like a run of failed spots
around a tight group, and what is left of each screen's cultures then looks like an interaction. So
with failed spots each log precision's family is moved by a *trend*: a regression of the groups' log
variances on how far the strain lies from its plates' medians in each screen, and on its variance
in the other screen. It is estimated once from rough fits, and then held fixed.
"""

import numpy as np

from qfaray.models.layout import Layout

# Quantiles of sickness, between which the trend is linear.
_KNOTS = (0.01, 0.04, 0.1, 0.2, 0.5, 0.8, 0.9, 0.96, 0.99)
_FEWEST_CULTURES = 3  # of a group whose variance is used
_FURTHEST = 10.0  # a rough log precision counts as no further than this from the median
_SHRINKAGE = 5.0  # groups that stand for no trend


def _ramps(sickness: np.ndarray) -> np.ndarray:
    """Functions that rise from 0 to 1 between each knot and the next."""
    knots = np.quantile(sickness, _KNOTS)
    return np.clip((sickness[:, None] - knots[:-1]) / np.maximum(np.diff(knots), 1e-9), 0.0, 1.0)


def _fitted(columns: np.ndarray, used: np.ndarray, log_tau: np.ndarray) -> np.ndarray:
    """Ridge regression by einsum, since BLAS's last digits depend on its number of threads."""
    x = np.column_stack([np.ones(len(columns)), columns])
    matrix = np.einsum("ij,ik->jk", x[used], x[used]) + np.diag(
        [1e-9] + [_SHRINKAGE] * columns.shape[1]
    )
    slopes = np.linalg.solve(matrix, np.einsum("ij,i->j", x[used], log_tau[used]))
    return np.einsum("ij,j->i", x, slopes)


def noise_trend(layout: Layout, traits: np.ndarray) -> np.ndarray:
    """By ORF, condition and trait, from each culture's rough traits."""
    sizes, trend = layout.group_sizes, np.zeros_like(layout.trend)
    gaps, used = [layout.above_plate(values) for values in traits], sizes >= _FEWEST_CULTURES
    ramps = np.hstack([_ramps(-own) for values in gaps for own in layout.group_medians(values).T])
    variances = np.stack([layout.group_moments(values)[1] for values in gaps]) / np.maximum(
        sizes - 1, 1
    )
    log_taus = -np.log(variances + 1e-12)
    log_taus -= np.median(log_taus, axis=1, keepdims=True)
    log_taus = np.clip(log_taus, -_FURTHEST, _FURTHEST) * used
    for condition in range(sizes.shape[1]):
        columns = np.hstack([ramps, np.delete(log_taus.sum(axis=0), condition, axis=1)])
        for trait, log_tau in enumerate(log_taus[..., condition]):
            fitted = _fitted(columns, used[:, condition], log_tau)
            trend[:, condition, trait] = fitted - np.median(fitted)
    return trend
