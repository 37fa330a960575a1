"""How the numbers of hits and of enriched terms depend on the cut-off."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from qfaray.analysis.genes.enrichment import enrichment
from qfaray.analysis.genes.sets import GeneSet
from qfaray.analysis.hits.calls import HIT_PROBABILITY, HIT_Q_VALUE, is_linked
from qfaray.errors import InputError
from qfaray.report.plots import canvas
from qfaray.report.views.results import universe

_FINE, _COARSE = np.linspace(0, 1, 501)[1:-1], np.r_[0.01, np.arange(1, 20) / 20, 0.99]


def draw_cutoffs(ax: Axes, table: pd.DataFrame, gene_sets: Sequence[GeneSet] | None) -> None:
    """Draw the number of hits at each cut-off, and of enriched terms on a second axis."""
    passes: np.ufunc
    if "probability" in table:
        column, passes, usual = "probability", np.greater, HIT_PROBABILITY
        event = "interaction"
        if "probability_effect" in table:
            column, event = "probability_effect", "a large enough effect"
        ax.set_xlabel(f"Cut-off: probability of {event} above")
    elif "q_value" in table:
        column, passes, usual = "q_value", np.less, HIT_Q_VALUE
        ax.set_xlabel("Cut-off: q-value below")
    else:
        raise InputError("the table has no probability or q_value to cut off")
    evidence = table[column].mask(is_linked(table)).to_numpy(float)
    hits = passes(evidence, _FINE[:, None]).sum(axis=1)
    handles = ax.plot(_FINE, hits, c=canvas.BLUE, label="Hits")
    _count_axis(ax, "Hits (ORFs)", hits)
    if gene_sets is not None:
        lists = (table["orf"][passes(evidence, cutoff)].tolist() for cutoff in _COARSE)
        tests = (enrichment(gene_sets, chosen, universe(table)) for chosen in lists)
        terms = np.array([(test["q_value"] < HIT_Q_VALUE).sum() for test in tests])
        right = ax.twinx()
        right.spines["top"].set_visible(ax.spines["top"].get_visible())
        handles += right.plot(_COARSE, terms, "s-", c=canvas.VERMILLION, ms=3.5, lw=1)
        handles[-1].set_label("Enriched terms")
        _count_axis(right, f"Enriched terms (q < {HIT_Q_VALUE:g})", terms)
    handles.append(ax.axvline(usual, c=canvas.GREY, ls="--", lw=0.9, label="Usual cut-off"))
    ax.set_xlim(0, 1)
    canvas.legend(ax, handles=handles, loc="lower left", bbox_to_anchor=(0, 1), ncols=3)


def _count_axis(ax: Axes, label: str, counts: np.ndarray) -> None:
    ax.set(ylabel=label, ylim=(0, 1.05 * max(counts.max(), 1)))
    ax.yaxis.set_major_locator(MaxNLocator("auto", integer=True, steps=[1, 2, 5, 10]))
