"""Whether a strain grows better or worse than expected, judged by its whole curve.

The paper's `type` follows the growth rate alone, so it can call a strain a suppressor that reaches
half the expected density.
"""

from typing import NamedTuple

import numpy as np

from qfaray.analysis.hits.calls import ENHANCER, MIXED, SUPPRESSOR
from qfaray.screens.growth import logistic

ONE_SIDED = 0.75  # A curve is above another if this share of the area between them is on that side
SURE = 0.95  # A hit has a direction if this share of the draws in which it interacts agree
_TINY = 1e-30  # The K or r of a dead strain can underflow.
_TIMES, _MOST_DRAWS = 25, 400


class Logistic(NamedTuple):
    """The parameters of logistic curves, which broadcast against each other."""

    K: np.ndarray
    r: np.ndarray
    P: np.ndarray

    def area(self, end: float) -> np.ndarray:
        """The integral of the curve from 0 to `end`: K / r log(1 + P / K (exp(r end) - 1))."""
        K, r, P = (np.clip(np.asarray(values, float), _TINY, 1 / _TINY) for values in self)
        log_growth = r * end + np.log(-np.expm1(-r * end))
        return K / r * np.logaddexp(0, np.log(P / K) + log_growth)


def curve_sides(fitted: Logistic, expected: Logistic, end: float) -> np.ndarray:
    """For some of one ORF's draws: 1 if its curve is above the expected, -1 if below, or else 0."""
    time, step = np.linspace(0, end, _TIMES)[:, None], max(1, -(-len(fitted.K) // _MOST_DRAWS))
    one, other = (logistic(time, *(v[::step] for v in curves)) for curves in (fitted, expected))
    above, between = np.maximum(one - other, 0).sum(axis=0), np.abs(one - other).sum(axis=0)
    return (above > ONE_SIDED * between).astype(int) - (above < (1 - ONE_SIDED) * between)


def direction(sides: np.ndarray) -> str:
    """Suppressor, enhancer or mixed, from the sign of each draw in which the ORF interacts."""
    for sign, name in ((1, SUPPRESSOR), (-1, ENHANCER)):
        if len(sides) and np.mean(sides == sign) >= SURE:
            return name
    return MIXED
