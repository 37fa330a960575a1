"""Rough estimates of the noise, which shape its prior and set the size of a hit."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from qfaray.models.mhm import robust
from qfaray.models.mhm.scale import ALIVE

# The narrow deviation over the noise: with replicates, and its range without them.
_NARROW, _LONE_NARROW = 0.15, (1.0, 3.0)
_NOISE_DF = 7.0  # of the cells' variances about their condition's
# The centre of a hit's prior, in standard deviations of a chance difference. Without replicates
# a smaller one could not be told from the tails of the noise.
_HIT, _LONE_HIT = 3.0, 5.0
_DEAD_HIT = 0.2  # the least centre in a dead screen, where a hit is a strain that visibly grew
_CLUSTER_SLACK = 1.2  # `robust.bulk` is the less exact, so it counts only if this much narrower
_TREND_QUANTILES = (0.01, 0.03, 0.1, 0.25, 0.5, 0.75, 0.9)  # of the strains' levels
# A strain whose cultures scatter 4 times as widely as usual in the control is expected to scatter
# twice as widely elsewhere.
_ERRATIC_POWER = 0.25  # of the variance
_PRIOR_RESIDUALS = 30  # A plate or a class of strains is taken to have this many more, all typical
_PLATE_POWER = 0.7  # A plate that scatters widely also tells strains apart well, so it counts more


class Noise(NamedTuple):
    """For each condition, on the scale of levels."""

    rough_noise: np.ndarray  # the standard deviation of a typical pinning about its cell
    noise_df: np.ndarray  # the degrees of freedom of the cells' noise about the condition's
    narrow: np.ndarray  # the standard deviation of a cell that is no hit, over the noise
    chance: np.ndarray  # the standard deviation of the measured level of such a cell
    hit_centre: np.ndarray  # the typical deviation of a hit


def scatter(level: np.ndarray, cell: np.ndarray) -> np.ndarray:
    """Return residuals about the cells' means, with the noise's variance. A lone one is NaN."""
    count = np.bincount(cell)[cell]
    residual = level - np.bincount(cell, level)[cell] / count
    return residual * np.sqrt(count / np.where(count > 1, count - 1, np.nan))


def estimate_noise(
    pinnings: pd.DataFrame, cells: np.ndarray, loading: np.ndarray, spot_noise: np.ndarray
) -> tuple[Noise, np.ndarray]:
    """Return the `Noise`, and each pinning's residual in standard deviations of its condition.

    The residuals are those of replicates, where most cells have some. Elsewhere they are the
    differences between conditions, and `spot_noise`, the scatter of whatever spots are repeated,
    says how much of their bulk is noise and how much belongs to the strains.
    """
    condition, cell, level = (pinnings[name].to_numpy() for name in ("condition", "cell", "level"))
    counts = np.bincount(cell, minlength=cells.size).reshape(cells.shape)
    replicates = np.nanmedian(np.where(counts, counts, np.nan), axis=0)
    lone = replicates < 2
    differences = (cells - loading * cells[:, :1]) / np.sqrt(1 + loading**2)
    bulk = np.array([robust.bulk(column)[1] for column in differences.T])
    closest = 1 + np.argmin((bulk + (loading <= ALIVE))[1:])
    bulk[0] = bulk[closest]
    differences[:, 0] = differences[:, closest]
    # A cell counts once, or a strain that fills the plates' borders would set the spread.
    once = np.where(np.diff(cell, prepend=-1), differences.ravel()[cell], np.nan)
    residual = np.where(lone[condition], once, scatter(level, cell))
    overall = robust.spreads(residual, condition)
    # A large share of hits widens the median difference, but not the cluster of the other strains.
    spread = np.where(lone, np.minimum(overall, _CLUSTER_SLACK * bulk), overall)
    excess = np.nan_to_num((spread / spot_noise) ** 2 - 1).clip(min=0)
    narrow = np.where(lone, np.sqrt(excess).clip(*_LONE_NARROW), _NARROW)
    noise = np.where(lone, spread / np.sqrt(1 + narrow**2), spread)
    chance = noise * np.sqrt(1 / replicates + narrow**2)
    freedom = np.full(len(noise), _NOISE_DF)
    hit = np.where(lone, _LONE_HIT, _HIT) * np.hypot(chance, loading * chance[0])
    hit = np.maximum(hit, _DEAD_HIT * (1 - loading))
    return Noise(noise, freedom, narrow, chance, hit), residual / overall[condition]


def noise_trend(pinnings: pd.DataFrame, scores: np.ndarray, fitness: np.ndarray) -> np.ndarray:
    """Return the (orf, condition) noise of strains of like `fitness`, over the condition's."""
    orf, condition = pinnings["orf"].to_numpy(), pinnings["condition"].to_numpy()
    classes = np.searchsorted(np.quantile(fitness, _TREND_QUANTILES), fitness)
    classes = np.unique(classes, return_inverse=True)[1]
    centres = robust.medians(fitness, classes)
    shape = condition.max() + 1, len(centres)
    ratios = _relative(scores, condition * shape[1] + classes[orf], shape[0] * shape[1])
    return np.column_stack([np.interp(fitness, centres, row) for row in ratios.reshape(shape)])


def erratic(pinnings: pd.DataFrame, scores: np.ndarray) -> np.ndarray:
    """Return how much more noise to expect of each strain, from its scatter in the control.

    A strain's only score there is a difference from a query, which may be a hit, so it is not used.
    """
    used = (pinnings["condition"].to_numpy() == 0) & ~np.isnan(scores)
    orf = pinnings["orf"].to_numpy()
    used &= np.bincount(orf, used)[orf] > 1
    squares = np.bincount(orf, np.where(used, scores, 0) ** 2)
    variance = (_NOISE_DF + squares) / (_NOISE_DF + np.bincount(orf, used))
    return variance.clip(min=1) ** _ERRATIC_POWER


def plate_noise(pinnings: pd.DataFrame, scores: np.ndarray) -> np.ndarray:
    """Return the noise of each pinning's plate, over its condition's."""
    plate = pinnings["plate"].to_numpy()
    return _relative(scores, plate, plate.max() + 1)[plate] ** _PLATE_POWER


def _relative(scores: np.ndarray, groups: np.ndarray, count: int) -> np.ndarray:
    """Return each group's standard deviation of the scores, drawn towards 1 if it has few."""
    number = np.bincount(groups, ~np.isnan(scores), count)
    spread = np.nan_to_num(robust.spreads(scores, groups, count), nan=1.0).clip(min=0.5)
    return spread ** (number / (number + _PRIOR_RESIDUALS))
