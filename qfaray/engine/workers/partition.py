"""How the work is cut among actors: groups of chains by shards of ORFs."""

import itertools
import logging
from dataclasses import dataclass

import numpy as np

_log = logging.getLogger(__name__)
# The assumed cost of a barrier across a network: a fixed part, and a part for each shard.
_BARRIER_SECONDS, _SECONDS_A_SHARD = 1.5e-3, 5e-5
_WORTHWHILE = 0.9  # the simplest partition with this share of the best speed is chosen


@dataclass(frozen=True)
class Partition:
    """One actor for each pair of a group of chains and a range of blocks."""

    groups: list[range]
    shards: list[range]

    @property
    def tiles(self) -> list[tuple[range, range]]:
        return list(itertools.product(self.groups, self.shards))

    def seconds(self, block_seconds: np.ndarray) -> float:
        """The expected time of one sweep of all chains."""
        slowest = max(block_seconds[blocks.start : blocks.stop].sum() for blocks in self.shards)
        barrier = _BARRIER_SECONDS + _SECONDS_A_SHARD * len(self.shards)
        return max(map(len, self.groups)) * slowest + barrier * (len(self.shards) > 1)


def choose_partition(
    block_seconds: np.ndarray, chains: int, cpus: int, shards: int | None = None
) -> Partition:
    """Return `shards` actors that each hold all chains, or else the fastest use of the CPUs."""
    blocks = len(block_seconds)
    if shards is not None:
        if shards > blocks:
            _log.warning("These ORFs form only %d blocks, so there are as many shards", blocks)
        return Partition([range(chains)], balanced(block_seconds, min(shards, blocks)))
    cuts = [balanced(block_seconds, count) for count in range(1, min(cpus, blocks) + 1)]
    partitions = [
        Partition(balanced(np.ones(chains), groups), cut)
        for groups in range(1, min(chains, cpus) + 1)
        for cut in cuts[: cpus // groups]
    ]
    seconds = [partition.seconds(block_seconds) for partition in partitions]
    good = [
        at
        for at, time in zip(partitions, seconds, strict=True)
        if time * _WORTHWHILE <= min(seconds)
    ]
    return min(good, key=lambda partition: (len(partition.shards), len(partition.groups)))


def balanced(costs: np.ndarray, parts: int) -> list[range]:
    """Consecutive ranges of similar total cost, none of them empty."""
    totals = np.concatenate([[0], np.cumsum(costs)])
    cuts = [0]
    for remaining in range(parts, 1, -1):
        start = cuts[-1]
        target = totals[start] + (totals[-1] - totals[start]) / remaining
        allowed = totals[start + 1 : len(costs) - remaining + 2]
        cuts.append(start + 1 + int(np.abs(allowed - target).argmin()))
    return [range(start, stop) for start, stop in itertools.pairwise([*cuts, len(costs)])]
