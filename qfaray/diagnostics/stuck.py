"""Tells chains that have settled apart, which more draws will not mend, from slow chains.

Slow chains also have a high R-hat, but theirs falls as they lengthen, and each of them wanders by
about as much as they differ. So chains count as stuck on a parameter only if all of these hold:

1. R-hat is high, and has hardly fallen while the run grew eightfold.
2. In the latter half of the run, each chain mixes well about its own level.
3. There, the chains' levels differ far more than the stretches of one chain do.
4. The second and third also held when the run was half as long.

A level is the mean of normal scores: of the draws or, as in R-hat, of their distances from the
median. `python -m benchmarks.accuracy.stuck` tries the rule on slow and on stuck chains.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from qfaray.diagnostics.convergence import convergence, normal_scores
from qfaray.diagnostics.effective_size import Floats, effective_size

HIGH_R_HAT = 1.05
LEAST_DRAWS = 400
_KEPT_EXCESS = 0.6  # the share of R-hat^2 - 1 that is left; it is 1/8 if the chains mix
_ESS_A_CHAIN = 25.0
_STRETCHES = 4
_VARIANCE_RATIO = 15.0  # between chains over between stretches; 1 / _STRETCHES if chains mix
_PROBABILITY_GAP = 0.5


class Split(NamedTuple):
    """The smaller group of `chains`, and each chain's median and sd in the latter half."""

    chains: list[int]
    in_spread: bool  # the groups differ in how far they range, not in where they lie
    medians: list[float]
    spreads: list[float]


def settled_apart(draws: np.ndarray) -> Split | None:
    """Return how the chains are split on one parameter's (chain, draw) draws, or None if not."""
    chains, length = draws.shape
    if chains < 2 or length < LEAST_DRAWS:
        return None
    split = _split(draws[:, length // 2 :])
    return split if split and _split(draws[:, length // 4 : length // 2]) and _flat(draws) else None


def _split(late: np.ndarray) -> Split | None:
    for in_spread, values in enumerate([late, np.abs(late - np.median(late))]):
        scores = normal_scores(values[None])
        levels = scores.mean(axis=2, keepdims=True)
        if _far_apart(scores[0], _STRETCHES) and _mixing(scores - levels):
            medians, spreads = np.median(late, axis=1).tolist(), late.std(axis=1).tolist()
            return Split(_smaller_group(levels.ravel()), bool(in_spread), medians, spreads)
    return None


def indicators_apart(delta: np.ndarray) -> NDArray[np.bool_]:
    """Which of (chain, draw, indicator) zeros and ones have divided the chains all along."""
    if len(delta) < 2 or delta.shape[1] < LEAST_DRAWS:
        return np.zeros(delta.shape[2], bool)
    divided = np.ptp(delta.mean(axis=1), axis=0) > _PROBABILITY_GAP
    return divided & _far_apart(delta, 2 * _STRETCHES, 4 * _VARIANCE_RATIO)


def _mixing(centred: Floats) -> bool:
    return bool(effective_size(centred)[0] >= _ESS_A_CHAIN * centred.shape[1])


def _flat(draws: np.ndarray) -> bool:
    lengths = [draws.shape[1] // part for part in (1, 2, 4, 8)]
    now, *before = (convergence(draws[:, :end], tails=False)["r_hat"] for end in lengths)
    return bool(now > HIGH_R_HAT and now**2 - 1 >= _KEPT_EXCESS * (np.max(before) ** 2 - 1))


def _far_apart(values: np.ndarray, count: int, ratio: float = _VARIANCE_RATIO) -> NDArray[np.bool_]:
    """Whether the variance between chains is over `ratio` times that between their stretches."""
    means = np.stack([part.mean(axis=1) for part in np.array_split(values, count, axis=1)], axis=1)
    return means.mean(axis=1).var(axis=0, ddof=1) > ratio * means.var(axis=1, ddof=1).mean(axis=0)


def _smaller_group(levels: Floats) -> list[int]:
    order = np.argsort(levels)
    groups = np.split(order, [np.diff(levels[order]).argmax() + 1])
    return sorted(min(groups, key=lambda group: (len(group), -group.min())).tolist())
