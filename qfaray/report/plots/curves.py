"""One gene's growth curves."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.lines import Line2D
from matplotlib.patheffects import withStroke
from scipy.interpolate import PchipInterpolator

from qfaray.report.plots import canvas
from qfaray.screens.growth import logistic
from qfaray.store.documents import Document

_HALO = [withStroke(linewidth=3.6, foreground="white")]


def draw_curves(ax: Axes, gene: Document) -> None:
    """Draw one of the genes that `describe_genes` yields."""
    entries: dict[str, object] = {}
    for screen in gene["screens"]:
        entries = _draw_screen(ax, screen) | entries  # The query's entries come first.
    ax.set(xlabel=canvas.TIME, ylabel=canvas.DENSITY, xlim=(0, None))
    canvas.title(ax, canvas.gene_title(gene["orf"], gene["gene"]))
    low, high = ax.get_ylim()
    ax.set_ylim(low, high + 0.05 * -(-len(entries) // 2) * (high - low) + 0.05 * high)
    canvas.legend(ax, entries.values(), entries, loc="upper left", ncols=2, borderaxespad=0.2)


def _draw_screen(ax: Axes, screen: Document) -> dict[str, object]:
    colour, cultures = canvas.SCREEN_COLOURS[screen["condition"]], screen["cultures"]
    name, alpha = screen["condition"].capitalize(), min(0.6, 2 / np.sqrt(len(cultures)))
    time = np.linspace(0, screen["time"][-1], 200)

    def smooth(key: str) -> np.ndarray:
        times, first = np.unique(screen["time"], return_index=True)
        return PchipInterpolator(times, np.array(screen[key])[first])(time)

    failed = [one for one in cultures if one.get("failed", 0) > 0.5]
    _draw_cultures(
        ax, [one for one in cultures if one not in failed], time, colour, alpha, "-", "o"
    )
    _draw_cultures(ax, failed, time, colour, 0.7, ":", "x")
    low, high = smooth("low"), smooth("high")
    band = ax.fill_between(time, low, high, color=colour, alpha=0.35, lw=0, zorder=3)
    (fit,) = ax.plot(time, smooth("median"), c=colour, lw=2.2, zorder=4, path_effects=_HALO)
    counted = f"{len(cultures)} cultures and their fits" if len(cultures) > 1 else "1 culture"
    culture = Line2D([], [], c=colour, lw=0.5, marker="o", ms=2.5)
    entries: dict[str, object] = {
        f"{name}: {counted}": culture,
        f"{name}: ORF's fit, 95% band": (band, fit),
    }
    if failed:
        crossed = Line2D([], [], c=colour, lw=0.5, ls=":", marker="x", ms=3)
        entries[f"{name}: {len(failed)} taken as failed"] = crossed
    if "expected" in screen:
        (entries["Expected without interaction"],) = ax.plot(
            time, smooth("expected"), c=canvas.BLUE, lw=1.8, ls=(0, (4, 2)), zorder=5
        )
    return entries


def _draw_cultures(
    ax: Axes,
    cultures: list[Document],
    time: np.ndarray,
    colour: str,
    alpha: float,
    line: str,
    marker: str,
) -> None:
    if not cultures:
        return
    fits = [np.c_[time, logistic(time, one["K"], one["r"], one["P"])] for one in cultures]
    ax.add_collection(LineCollection(fits, colors=colour, linewidths=0.5, alpha=alpha, ls=line))
    x, y = (np.concatenate([one[key] for one in cultures]) for key in ("time", "density"))
    ax.scatter(
        x, y, s=7, c=colour, marker=marker, linewidths=0.5 * (marker == "x"), alpha=alpha + 0.1
    )
