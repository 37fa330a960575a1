"""The points of the plot along the chromosomes."""

from typing import NamedTuple

import pandas as pd

from qfaray.analysis.genes.linkage import clusters
from qfaray.analysis.genes.names import CHROMOSOMES
from qfaray.analysis.hits.calls import TYPICAL, marks
from qfaray.errors import InputError

LEAST_RATIO = 1 / 32  # What is shown of a dead strain, whose fitted ratio could be anything small.
_MARGIN = 10_000  # bases beyond the last ORF of a chromosome, or of a cluster


class Genome(NamedTuple):
    """`table` has orf, gene, direction, mark, x (bases from the genome's start) and y (effect)."""

    table: pd.DataFrame
    chromosomes: pd.DataFrame  # name, start, stop
    suspect: list[tuple[float, float]]  # the stretches that look like linkage
    label: str
    unplaced: int  # how many ORFs have no known position, and so are left out


def effect_label(hits: pd.DataFrame, measure: str) -> str:
    """What the column `effect` of these hits is, for an axis."""
    what = "area under the curve" if "strength_area" in hits or measure == "area" else measure
    against = hits.attrs.get("against", TYPICAL)
    return f"Effect: {what} / expected" + f" from {against}" * (against != TYPICAL)


def genome_of(hits: pd.DataFrame, measure: str) -> Genome:
    """The ORFs that have a position, with the chromosomes laid end to end."""
    if "position" not in hits or hits["position"].isna().all():
        raise InputError(
            "a plot along the chromosomes needs the positions of the run's ORFs: "
            "give --gene-names SGD_features.tab"
        )
    placed = hits[hits["position"].notna()]
    lengths = placed.groupby("chromosome")["position"].max() + _MARGIN
    known = [name for name in CHROMOSOMES if name in lengths]
    lengths = lengths[[*known, *lengths.index.drop(known)]]
    starts = lengths.cumsum() - lengths
    table = placed[["orf", "gene", "direction"]].assign(
        mark=marks(placed),
        x=placed["position"] + placed["chromosome"].map(starts),
        y=placed["effect"].clip(lower=LEAST_RATIO),
    )
    suspect = [
        (starts[one.chromosome] + one.start - _MARGIN, starts[one.chromosome] + one.stop + _MARGIN)
        for one in clusters(hits)
    ]
    chromosomes = pd.DataFrame({"name": lengths.index, "start": starts, "stop": starts + lengths})
    return Genome(table, chromosomes, suspect, effect_label(hits, measure), len(hits) - len(placed))
