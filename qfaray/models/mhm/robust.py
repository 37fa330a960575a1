"""Averages and spreads by group that hits and failed spots do not move."""

import numpy as np
import pandas as pd

SMALLEST_SPREAD = 0.003  # of levels: no measure is taken to be more exact than this
_MAD_TO_SD = 1.4826
_TRIM, _TRIMMINGS = 3.5, 3  # standard deviations that `bulk` keeps, and how often it trims
_CAUCHY = 2.4  # standard deviations at which a residual has half the weight


def medians(values: np.ndarray, groups: np.ndarray, count: int = 0) -> np.ndarray:
    """Return the medians of at least `count` groups, without NaN. An empty group has NaN."""
    count = max(count, groups.max() + 1)
    return pd.Series(values).groupby(groups).median().reindex(range(count)).to_numpy()


def cell_medians(values: np.ndarray, cell: np.ndarray, shape: tuple[int, int]) -> np.ndarray:
    """Return the (orf, condition) medians of the pinnings' values."""
    return medians(values, cell, shape[0] * shape[1]).reshape(shape)


def bulk(values: np.ndarray) -> tuple[float, float]:
    """Return the centre and standard deviation of the main cluster of the values, without NaN.

    Up to half may lie elsewhere, even all on one side. It starts from the shortest interval that
    holds half of them, and then trims repeatedly (Rousseeuw and Leroy, 1987).
    """
    values = np.sort(values[~np.isnan(values)])
    half = len(values) // 2
    widths = values[half:] - values[: len(values) - half]
    centre = values[widths.argmin()] + widths.min() / 2
    spread = max(_MAD_TO_SD * widths.min() / 2 * (1 + 5 / len(values)), SMALLEST_SPREAD)
    for _ in range(_TRIMMINGS):
        kept = values[np.abs(values - centre) <= _TRIM * spread]
        centre = np.median(kept)
        spread = max(_MAD_TO_SD * np.median(np.abs(kept - centre)), SMALLEST_SPREAD)
    return float(centre), float(spread)


def spreads(residuals: np.ndarray, groups: np.ndarray, count: int = 0) -> np.ndarray:
    """Return each group's standard deviation about 0, from its median absolute residual."""
    return np.maximum(_MAD_TO_SD * medians(np.abs(residuals), groups, count), SMALLEST_SPREAD)


def weights(scores: np.ndarray) -> np.ndarray:
    """Return the weight of residuals that are given in standard deviations."""
    return 1 / (1 + (scores / _CAUCHY) ** 2)
