"""Rank-normalised split R-hat, bulk and tail ESS and Monte Carlo error (Vehtari et al. 2021).

ArviZ has these, and the tests require its values. It is not called, because it takes one parameter
at a time, where a check has thousands, and because it gives a single chain no R-hat.
"""

import math

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtri

from qfaray.diagnostics.effective_size import (
    MINIMUM_DRAWS,
    Floats,
    effective_size,
    in_groups,
    mean_error,
    split_chains,
    variances,
)

STATISTICS = ("r_hat", "ess_bulk", "ess_tail", "mcse_mean")


def convergence(draws: ArrayLike, *, tails: bool = True) -> dict[str, Floats]:
    """Each of `STATISTICS` for (chain, draw, ...) draws, in the shape of the trailing axes.

    The values are ArviZ's, except that a single chain has an R-hat, from its two halves.
    They are NaN with fewer than four draws and for a parameter with a value that is not
    finite. A constant has no R-hat, and chains stuck at different values have an infinite one.
    Without `tails` there are only R-hat and the bulk ESS, in half the time.
    """
    draws = np.asarray(draws)
    shape = draws.shape[2:]
    names = STATISTICS if tails else STATISTICS[:2]
    results = np.full((len(names), math.prod(shape)), np.nan)
    if draws.size and draws.shape[1] >= MINIMUM_DRAWS:
        for group, series in in_groups(draws):
            finite = np.isfinite(series).all(axis=(1, 2))
            if finite.any():
                results[:, group][:, finite] = _statistics(series[finite], tails)
    return {name: row.reshape(shape) for name, row in zip(names, results, strict=True)}


def _statistics(series: Floats, tails: bool) -> list[Floats]:
    halves = split_chains(series)
    scores = normal_scores(halves)
    folded = normal_scores(np.abs(halves - np.median(halves, axis=(1, 2), keepdims=True)))
    bulk = [np.fmax(_r_hat(scores), _r_hat(folded)), effective_size(scores)]
    if not tails:
        return bulk
    limits = np.quantile(series, [0.05, 0.95], axis=(1, 2), keepdims=True)
    lower, upper = (effective_size((halves <= limit).astype(float)) for limit in limits)
    return [*bulk, np.minimum(lower, upper), mean_error(series)]


def _r_hat(series: Floats) -> Floats:
    within, total = variances(series)
    # Rounding leaves a tiny variance in a chain that never moves.
    within[np.ptp(series, axis=2).max(axis=1) == 0] = 0
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.sqrt(total / within)


def normal_scores(series: Floats) -> Floats:
    """Replace each draw by the Normal quantile of its rank among all chains; ties share a rank."""
    pooled = series.reshape(len(series), -1)
    size = pooled.shape[1]
    order = np.argsort(pooled, axis=1)
    ordered = np.take_along_axis(pooled, order, axis=1)
    begins_run = np.ones(pooled.shape, dtype=bool)
    begins_run[:, 1:] = ordered[:, 1:] != ordered[:, :-1]
    starts = np.flatnonzero(begins_run)
    lengths = np.diff(starts, append=pooled.size)
    first_plus_last = np.repeat(2 * (starts % size) + lengths - 1, lengths)
    quantiles = ndtri((np.arange(2 * size - 1) / 2 + 1 - 3 / 8) / (size + 1 / 4))
    scores = np.empty_like(pooled)
    np.put_along_axis(scores, order, quantiles[first_plus_last].reshape(pooled.shape), axis=1)
    return scores.reshape(series.shape)
