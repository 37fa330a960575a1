"""Each ORF's interaction against its place in the genome."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter

from qfaray.report.plots import canvas
from qfaray.report.views.genome import Genome

SIZE = (11.0, 4.0)


def draw_chromosomes(ax: Axes, genome: Genome) -> None:
    """Draw the chromosomes end to end, and shade each stretch that looks like linkage."""
    table, chromosomes = genome.table, genome.chromosomes
    for _, own in chromosomes.iloc[1::2].iterrows():
        ax.axvspan(own["start"], own["stop"], color="0.95", lw=0, zorder=0)
    entries = canvas.scatter_calls(ax, table[["x", "y"]].to_numpy(float), table["mark"])
    for start, stop in genome.suspect:
        entries["Looks like linkage"] = ax.axvspan(start, stop, color=canvas.ORANGE, alpha=0.35)
    ax.axhline(1, c=canvas.INK, lw=0.6, zorder=1)
    ax.set_yscale("log", base=2)
    ax.yaxis.set_major_locator(LogLocator(2, (1, 1.5) if np.ptp(np.log2(table["y"])) < 3 else (1,)))
    ax.yaxis.set(major_formatter=FuncFormatter(lambda y, _: f"{y:.3g}"))
    ax.yaxis.set(minor_formatter=NullFormatter())
    ax.set_xticks((chromosomes["start"] + chromosomes["stop"]) / 2, chromosomes["name"])
    for label in ax.get_xticklabels():
        label.set(fontsize="small", **canvas.VERBATIM)
    ax.tick_params(axis="x", length=0)
    unplaced = genome.unplaced
    omitted = f" (ORFs left out for want of a position: {unplaced:,})" if unplaced else ""
    ax.set(xlim=(0, chromosomes["stop"].max()), xlabel=f"Chromosome{omitted}", ylabel=genome.label)
    above = {"loc": "lower left", "bbox_to_anchor": (0, 1), "borderaxespad": 0.2, "ncols": 6}
    canvas.legend(ax, entries.values(), entries, markerscale=1.3, **above)
