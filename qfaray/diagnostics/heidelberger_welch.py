"""The stationarity and half-width tests of Heidelberger and Welch (1983)."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import binom, kve

from qfaray.diagnostics.effective_size import Floats

_MINIMUM_DRAWS = 10
# Above this the Cramér-von Mises tail probability is below 1e-15.
_LARGEST_STATISTIC = 7.0


class HeidelbergerWelch(NamedTuple):
    """`start` counts the draws to discard. If the chain is not stationary it is None, and
    `mean` and `halfwidth` (of the mean's 95% interval) are NaN."""

    stationary: bool
    start: int | None
    p_value: float
    halfwidth_passed: bool
    mean: float
    halfwidth: float


def heidelberger_welch(
    chain: ArrayLike, *, accuracy: float = 0.1, level: float = 0.05
) -> HeidelbergerWelch:
    """Discard 0%, 10%, ... 40% of one chain until the rest passes a Cramér-von Mises test.

    The half-width test passes if the mean is then known to the relative `accuracy`. A chain
    that is stuck, or shorter than ten draws, fails with a p-value of NaN.
    """
    chain = np.asarray(chain, dtype=float)
    p_value = math.nan
    usable = len(chain) >= _MINIMUM_DRAWS and np.isfinite(chain).all()
    if usable and (spectrum := _spectrum_at_zero(chain[(len(chain) - 1) // 2 :])) > 0:
        for tenths in range(5):
            start = -(-tenths * len(chain) // 10)
            kept = chain[start:]
            mean = float(kept.mean())
            bridge = np.cumsum(kept - mean)
            p_value = _cramer_von_mises_tail(float(bridge @ bridge) / (len(kept) ** 2 * spectrum))
            if p_value > level:
                halfwidth = 1.96 * math.sqrt(_spectrum_at_zero(kept) / len(kept))
                passed = halfwidth <= accuracy * abs(mean)
                return HeidelbergerWelch(True, start, p_value, passed, mean, halfwidth)
    return HeidelbergerWelch(False, None, p_value, False, math.nan, math.nan)


def _spectrum_at_zero(chain: Floats) -> float:
    """From the autoregression with the best AIC, fitted by the Levinson-Durbin recursion."""
    if np.ptp(chain) == 0:
        return 0.0
    length = len(chain)
    centred = chain - chain.mean()
    highest = min(length - 2, int(10 * math.log10(length)))
    covariance = np.array([centred[lag:] @ centred[: length - lag] for lag in range(highest + 1)])
    coefficients, residual = np.empty(0), covariance[0]
    fits = [(length * math.log(residual), residual / (length - 1))]
    for order in range(1, highest + 1):
        partial = (covariance[order] - coefficients @ covariance[order - 1 : 0 : -1]) / residual
        coefficients = np.append(coefficients - partial * coefficients[::-1], partial)
        residual *= 1 - partial**2
        density = residual / (length - order - 1) / (1 - coefficients.sum()) ** 2
        fits.append((length * math.log(residual) + 2 * order, density))
    return float(min(fits)[1])


def _cramer_von_mises_tail(statistic: float) -> float:
    """The series of Anderson and Darling (1952) for the integral of a squared Brownian bridge."""
    if statistic > _LARGEST_STATISTIC:
        return 0.0
    k = np.arange(12)
    argument = (4 * k + 1) ** 2 / (16 * statistic)
    weights = binom(2 * k, k) / 4.0**k * np.sqrt(4 * k + 1)
    total = float(weights @ (np.exp(-2 * argument) * kve(0.25, argument)))
    return max(0.0, 1 - total / (math.pi * math.sqrt(statistic)))
