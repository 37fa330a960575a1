"""Hits that lie side by side on a chromosome.

A deletion near the query mutation, or near a marker, seldom recombines with it. Few spores then
carry both, so a whole stretch of neighbours looks sick whatever its genes do.
"""

import logging
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.special import bdtrc

from qfaray.analysis.hits.calls import ENHANCER, SUPPRESSOR, is_linked

_log = logging.getLogger(__name__)

_WINDOWS = (4, 6, 10, 16, 25)  # neighbours among the screened ORFs
_FALSE_ALARMS = 0.01  # in a whole screen whose hits lie at random


class Cluster(NamedTuple):
    chromosome: str
    start: float
    stop: float
    direction: str
    genes: list[str]  # the hits, in their order on the chromosome
    screened: int

    def in_words(self) -> str:
        return (
            f"{len(self.genes)} of {self.screened} neighbours on chromosome {self.chromosome}, "
            f"from {self.genes[0]} to {self.genes[-1]} ({self.start / 1000:,.0f} to "
            f"{self.stop / 1000:,.0f} kb), are {self.direction}s. That looks like linkage to the "
            "query mutation or to a marker, and not like interaction. If such a gene lies there, "
            "--linked-to GENE sets its neighbours aside."
        )


def warn_of_linkage(hits: pd.DataFrame) -> None:
    for cluster in clusters(hits):
        _log.warning("%s", cluster.in_words())


def clusters(hits: pd.DataFrame) -> list[Cluster]:
    """Stretches with more hits of one direction than chance allows, the largest first.

    Every window of neighbours has a binomial test against the whole screen's share of such hits,
    with Bonferroni's correction for all windows. Those that overlap are joined.
    """
    if "position" not in hits:
        return []
    placed = hits[hits["position"].notna() & ~is_linked(hits)].sort_values("position")
    level, found = _FALSE_ALARMS / max(1, 2 * len(_WINDOWS) * len(placed)), []
    for direction in (ENHANCER, SUPPRESSOR):
        share = (placed["direction"] == direction).mean()
        for chromosome, orfs in placed.groupby("chromosome"):
            is_hit = (orfs["direction"] == direction).to_numpy()
            crowded = np.zeros(len(orfs), bool)
            for width in (width for width in _WINDOWS if width <= len(orfs)):
                counts = np.convolve(is_hit, np.ones(width, int), "valid")
                unlikely = (counts > 0) & (bdtrc(np.maximum(counts - 1, 0), width, share) < level)
                crowded |= np.convolve(unlikely, np.ones(width, int)) > 0
            edges = np.flatnonzero(np.diff(np.r_[0, crowded, 0]))
            for start, stop in edges.reshape(-1, 2):
                own = start + np.flatnonzero(is_hit[start:stop])
                ends = orfs["position"].iloc[own[[0, -1]]].tolist()
                genes, screened = orfs["gene"].iloc[own].tolist(), int(own[-1] - own[0] + 1)
                found.append(Cluster(str(chromosome), ends[0], ends[1], direction, genes, screened))
    return sorted(found, key=lambda cluster: -len(cluster.genes))
