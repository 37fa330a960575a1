"""The scale on which the MHM works, and what counts as a difference. It loads no sampler."""

import numpy as np

# On a log scale the noise of sick strains is the largest, and on a linear scale that of fit ones.
# Adding this multiple of the typical strain's size before the log evens them out.
OFFSET = 0.7
ALIVE = 0.5  # the loading above which a condition shows how fit the strains are in general
# With fewer conditions, "the control differs" cannot be told from "all the others do".
CONDITIONS_FOR_CONTROL_HITS = 4
SAME_EFFECT = 2.5  # standard deviations of chance, within which two hits count as the same


def to_level(size: np.ndarray) -> np.ndarray:
    """Return the level of a size, where the typical strain has size 1 and level 0."""
    return np.log((np.maximum(size, 0) + OFFSET) / (1 + OFFSET))


def to_size(level: np.ndarray) -> np.ndarray:
    """Return the size of a level. It inverts `to_level`, and is never negative."""
    return np.maximum((1 + OFFSET) * np.exp(level) - OFFSET, 0)


def differs(
    sign: np.ndarray, other_sign: np.ndarray, difference: np.ndarray, chance: np.ndarray
) -> np.ndarray:
    """Return whether two cells differ in a draw, given their signs and difference in deviation.

    They differ if only one is a hit, or if they are hits in opposite directions. Two hits in the
    same direction differ only by clearly more than `chance`, the standard deviation of the measured
    difference between two cells that are alike.
    """
    return (sign != other_sign) | ((sign != 0) & (np.abs(difference) > SAME_EFFECT * chance))
