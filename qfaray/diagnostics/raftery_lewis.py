"""The run length that Raftery and Lewis (1992) ask for to estimate a quantile."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtri

_BURN_IN_TOLERANCE = 0.001


class RafteryLewis(NamedTuple):
    """`required` draws, `burn_in` included, against the `minimum` for independent draws, and
    their ratio. All but `minimum` are NaN for a chain that is shorter than that, or stuck."""

    burn_in: float
    required: float
    minimum: int
    dependence: float


def raftery_lewis(
    chain: ArrayLike, *, quantile: float = 0.025, accuracy: float = 0.005, coverage: float = 0.95
) -> RafteryLewis:
    """How long one chain must be to estimate `quantile` within `accuracy` with `coverage`.

    The defaults are coda's, and need 3,746 draws. An accuracy of 0.0125 needs 600.
    """
    chain = np.asarray(chain, dtype=float)
    scale = float(ndtri((1 + coverage) / 2) / accuracy) ** 2
    minimum = math.ceil(quantile * (1 - quantile) * scale)
    unknown = RafteryLewis(math.nan, math.nan, minimum, math.nan)
    if len(chain) < max(minimum, 4) or not np.isfinite(chain).all():
        return unknown
    below = (chain <= np.quantile(chain, quantile)).astype(np.intp)
    thin = next((k for k in range(1, len(below) // 3) if _is_first_order(below[::k])), None)
    if thin is None:
        return unknown
    states = below[::thin]
    moves = np.bincount(2 * states[:-1] + states[1:], minlength=4).reshape(2, 2)
    if not (moves[0, 1] and moves[1, 0] and moves.trace()):
        return unknown
    enter, leave = moves[0, 1] / moves[0].sum(), moves[1, 0] / moves[1].sum()
    rate = enter + leave
    distance = _BURN_IN_TOLERANCE * rate / max(enter, leave)
    steps = 0 if rate == 1 else math.ceil(math.log(distance) / math.log(abs(1 - rate)))
    required = thin * (steps + math.ceil((2 - rate) * enter * leave / rate**3 * scale))
    return RafteryLewis(thin * steps, required, minimum, required / minimum)


def _is_first_order(states: np.ndarray) -> bool:
    """Whether BIC prefers a first-order Markov chain of zeros and ones to a second-order one."""
    triples = 4 * states[:-2] + 2 * states[1:-1] + states[2:]
    counts = np.bincount(triples, minlength=8).reshape(2, 2, 2).astype(float)
    middle = np.maximum(counts.sum(axis=(0, 2), keepdims=True), 1)
    expected = counts.sum(axis=2, keepdims=True) * counts.sum(axis=0, keepdims=True) / middle
    seen = counts > 0
    deviance = 2 * counts[seen] @ np.log(counts[seen] / expected[seen])
    return bool(deviance < 2 * math.log(len(triples)))
