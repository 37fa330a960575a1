"""Strains' growth through a series of doses."""

import itertools
from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes

from qfaray.report.plots import canvas
from qfaray.report.views.conditions import Experiment

SIZE = (4.2, 3.4)
_COLOURS = (canvas.BLUE, canvas.VERMILLION, canvas.GREEN, canvas.PURPLE, canvas.ORANGE, canvas.SKY)
_MARKERS = "osD^v"


def draw_doses(ax: Axes, experiment: Experiment, series: str, orfs: Sequence[int]) -> None:
    """Draw the ORFs at these positions, with 95% intervals. A cross marks a halving dose."""
    (profiles, verdicts), (usual, growth) = (
        experiment.doses[series],
        experiment.usual_growth(series),
    )
    entries: dict[str, object] = {}
    (entries[usual],) = ax.plot(growth, c=canvas.GREY, ls="--", marker=".", zorder=1)
    ax.axhline(0.5, c="0.85", lw=0.8, zorder=0)
    names = (experiment.observations[name].values[list(orfs)] for name in ("orf", "gene"))
    for orf, gene, colour, marker in zip(
        *names, itertools.cycle(_COLOURS), itertools.cycle(_MARKERS), strict=False
    ):
        own = profiles[profiles["orf"] == orf].dropna(subset="growth")
        ax.vlines(own["dose"], own["growth_low"], own["growth_high"], colour, lw=1)
        label = gene if len(own) else f"{gene} (absent or dead)"
        (entries[label],) = ax.plot(own["dose"], own["growth"], c=colour, marker=marker, ms=4)
        for half in verdicts.loc[verdicts["orf"] == orf, "half_dose"].dropna():
            (entries["Halving dose"],) = ax.plot(half, 0.5, "x", c=canvas.INK, zorder=4)
    ax.set(xscale="log", xlabel="Dose", ylabel="Growth / its own without the drug")
    ax.set_ylim(0, 1.25 * max(1, ax.get_ylim()[1]))
    shown = growth.index[:: -(-len(growth) // 6)]
    ax.set_xticks(shown, [np.format_float_positional(dose, 4, trim="-") for dose in shown])
    ax.minorticks_off()
    canvas.title(ax, series or "Doses")
    canvas.legend(ax, entries.values(), entries, loc="upper right", ncols=2, fontsize="x-small")
