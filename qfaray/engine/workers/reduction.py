"""The sum of the blocks' reports, by one fixed binary tree whatever the shards.

A shard adds up the subtrees that it holds whole, so it sends a few sums however many blocks it has.
"""

from collections.abc import Sequence

import numpy as np


def tree_sum(reports: np.ndarray) -> np.ndarray:
    """Sum (chain, block, R) over blocks: neighbours first, then neighbouring pairs, and so on."""
    while (count := reports.shape[1]) > 1:
        pairs = reports[:, 0::2].copy()
        pairs[:, : count // 2] += reports[:, 1::2]
        reports = pairs
    return reports[:, 0] + 0.0  # turns -0 into 0, as the padding in `combine` does


def subtrees(blocks: range) -> list[range]:
    """The largest complete subtrees that make up these blocks."""
    trees, start = [], blocks.start
    while start < blocks.stop:
        size = 1
        while start % (2 * size) == 0 and start + 2 * size <= blocks.stop:
            size *= 2
        trees.append(range(start, start + size))
        start += size
    return trees


def partial_sums(reports: np.ndarray, blocks: range) -> np.ndarray:
    """A shard's (chain, block, R) reports as (chain, subtree, R)."""
    first = blocks.start
    sums = [tree_sum(reports[:, t.start - first : t.stop - first]) for t in subtrees(blocks)]
    return np.stack(sums, axis=1)


def combine(sums: np.ndarray, starts: Sequence[int]) -> np.ndarray:
    """`tree_sum` of all reports, from the sums of the subtrees that begin at `starts`."""
    spread = np.zeros((sums.shape[0], starts[-1] + 1, sums.shape[2]))
    spread[:, starts] = sums
    return tree_sum(spread)
