"""The paper's fitness plot: every ORF's query against its control."""

import itertools
from collections.abc import Mapping, Sequence

import numpy as np
from matplotlib.axes import Axes

from qfaray.analysis.genes.names import GeneNames, find_genes
from qfaray.analysis.genes.sets import GeneSet, find_gene_set
from qfaray.analysis.hits.calls import NO_HIT, TYPICAL
from qfaray.errors import InputError
from qfaray.report.plots import canvas
from qfaray.report.plots.labels import label_points
from qfaray.report.views.points import Points

SIZE = (6.4, 5.6)
_RINGS = ((canvas.INK, "o"), (canvas.GREEN, "s"), (canvas.SKY, "D"), (canvas.ORANGE, "p"))
_CHOSEN = "Chosen genes"


def highlighted(
    points: Points, names: Sequence[str], gene_sets: Sequence[GeneSet] | None, known: GeneNames
) -> dict[str, np.ndarray]:
    """The rows of the genes among `names`, and of each term among them, by legend entry."""
    orfs, genes = (points.table[name].to_numpy(object) for name in ("orf", "gene"))
    chosen: list[int] = []
    terms = {}
    for name in names:
        try:
            chosen.extend(find_genes(orfs, genes, name, known))
        except InputError as error:
            if gene_sets is None:
                raise InputError(f"{error} To highlight a term, give annotation.") from None
            term = find_gene_set(gene_sets, name)
            terms[term.name] = np.flatnonzero([orf in term.orfs for orf in orfs])
    return ({_CHOSEN: np.array(chosen)} if chosen else {}) | terms


def draw_fitness(ax: Axes, points: Points, groups: Mapping[str, np.ndarray], labels: int) -> None:
    places = points.table[["control", "query"]].to_numpy(float)
    entries = _draw_points(ax, points, places, groups)
    low, high = np.minimum(places.min(axis=0), 0), np.maximum(places.max(axis=0), 1e-12)
    margin = [0.02, 0.05] * (high - low)  # Enhancers crowd the bottom, and need room for labels.
    ax.set(xlim=(low[0] - margin[0], 1.1 * high[0]), ylim=(low[1] - margin[1], 1.08 * high[1]))
    ax.set_xlabel(points.label("control"), **canvas.VERBATIM)
    ax.set_ylabel(points.label("query"), **canvas.VERBATIM)
    line = "Independence" if points.against == TYPICAL else f"Expected from {points.against}"
    entries[line] = ax.axline(
        (0, points.intercept), slope=points.slope, c=canvas.INK, lw=0.9, ls="--"
    )
    entries["Equal fitness"] = ax.axline((0, 0), slope=1, c=canvas.GREY, lw=0.9, zorder=1)
    above = {"loc": "lower left", "bbox_to_anchor": (0, 1), "borderaxespad": 0.2, "ncols": 2}
    canvas.legend(ax, entries.values(), entries, markerscale=1.3, **above)
    named = groups.get(_CHOSEN, np.array([], int)).tolist()
    rows = list(dict.fromkeys(named + _most_striking(points, groups, labels)))
    along = np.linspace(0, 1.1 * high[0], 200)
    obstacles = np.r_[
        places, np.c_[along, points.intercept + points.slope * along], np.c_[along, along]
    ]
    genes = points.table["gene"].to_numpy(object)[rows].tolist()
    label_points(ax, genes, places[rows], [row in named for row in rows], obstacles)


def _draw_points(
    ax: Axes, points: Points, places: np.ndarray, groups: Mapping[str, np.ndarray]
) -> dict[str, object]:
    area = canvas.marker_area(len(places))
    entries = canvas.scatter_calls(ax, places, points.table["mark"])
    for (name, rows), (colour, marker) in zip(groups.items(), itertools.cycle(_RINGS)):
        x, y = places[rows].T
        entries[name] = ax.scatter(
            x, y, area + 24, "none", marker=marker, edgecolors=colour, linewidths=0.8, zorder=4
        )
    return entries


def _most_striking(points: Points, groups: Mapping[str, np.ndarray], count: int) -> list[int]:
    """The highlighted terms' members, or else the hits, that lie furthest from their expectation.

    Rows from above and from below it alternate, so that one side does not take every label.
    """
    table = points.table
    is_hit = (table["type"] != NO_HIT).to_numpy()
    gap = (table["query"] - table["expected"]).to_numpy()
    terms = [rows for name, rows in groups.items() if name != _CHOSEN]
    rows = np.unique(np.concatenate(terms)) if terms else np.flatnonzero(is_hit)
    rows = rows[np.argsort(-np.abs(gap[rows]), kind="stable")]
    above = gap[rows] > 0
    turn = np.where(above, above.cumsum(), (~above).cumsum())
    return rows[np.lexsort([turn, ~is_hit[rows]])][:count].tolist()
