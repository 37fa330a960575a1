"""Links each condition to the one whose hits say the most about its own.

The links form trees (Chow and Liu, 1968). How often a hit carries over along a link is sampled,
so a link between conditions that turn out to be unrelated does no harm.
"""

import numpy as np
from scipy.sparse.csgraph import breadth_first_order, minimum_spanning_tree
from scipy.special import xlogy

_CLEAR = 3.0  # standard deviations, beyond which a cell counts as a rough hit
_EVIDENCE = 6.0  # the log likelihood ratio that a link needs, beyond the log of the number of pairs


def parents_of(scores: np.ndarray) -> np.ndarray:
    """Return each condition's parent, or -1. The control, which comes first, has no links.

    `scores` has each (orf, condition) deviation in standard deviations, and NaN where missing.
    """
    up, down = (scores > _CLEAR).astype(float), (scores < -_CLEAR).astype(float)
    hit, present = up + down, np.isfinite(scores).astype(float)
    # For each pair: the strains that are rough hits in the same direction, against chance.
    same, strains = up.T @ up + down.T @ down, np.maximum(present.T @ present, 1)
    expected = sum((side.T @ present) * (present.T @ side) for side in (up, down)) / strains
    evidence = xlogy(same, same / np.maximum(expected, 1e-9)) - (same - expected)
    needed = _EVIDENCE + np.log(len(same) ** 2 / 2)
    cost = np.where((same > expected) & (evidence > needed), 1 / np.maximum(evidence, needed), 0)
    # Links to the control cost more than any other, and so only give each tree one root: its
    # condition with the most hits.
    cost[0] = cost[:, 0] = 1 + 1 / (1 + hit.sum(axis=0))
    np.fill_diagonal(cost, 0)
    parent = breadth_first_order(minimum_spanning_tree(cost), 0, directed=False)[1]
    return np.where(parent > 0, parent, -1).astype(np.int64)
