"""Averages and spreads by group that hits and failed spots do not move."""

import numpy as np
import pandas as pd

SMALLEST_SPREAD = 0.003  # of levels: no measure is taken to be more exact than this
_MAD_TO_SD = 1.4826
_CAUCHY = 2.4  # standard deviations at which a residual has half the weight


def medians(values: np.ndarray, groups: np.ndarray, count: int = 0) -> np.ndarray:
    """Return the medians of at least `count` groups, without NaN. An empty group has NaN."""
    count = max(count, groups.max() + 1)
    return pd.Series(values).groupby(groups).median().reindex(range(count)).to_numpy()


def cell_medians(pinnings: pd.DataFrame, column: str, shape: tuple[int, int]) -> np.ndarray:
    """Return the (orf, condition) medians of a column of the pinnings."""
    values, cell = pinnings[column].to_numpy(), pinnings["cell"].to_numpy()
    return medians(values, cell, shape[0] * shape[1]).reshape(shape)


def spreads(residuals: np.ndarray, groups: np.ndarray, count: int = 0) -> np.ndarray:
    """Return each group's standard deviation about 0, from its median absolute residual."""
    return np.maximum(_MAD_TO_SD * medians(np.abs(residuals), groups, count), SMALLEST_SPREAD)


def weights(scores: np.ndarray) -> np.ndarray:
    """Return the weight of residuals that are given in standard deviations."""
    return 1 / (1 + (scores / _CAUCHY) ** 2)
