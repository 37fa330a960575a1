"""Plate maps of how far each culture lies from its ORF."""

import math

import matplotlib as mpl
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.colors import Normalize
from matplotlib.ticker import MaxNLocator

from qfaray.report.plots import canvas
from qfaray.report.views.residuals import reach

_EMPTY = "#d9d9d9"


def plates_size(residuals: pd.DataFrame) -> tuple[float, float]:
    """Return a figure's width and height, in inches, that leave each plate's name legible."""
    down, across = _grid(residuals.groupby(["condition", "plate"]).ngroups)
    width = _width(across)
    tall = residuals["row"].max() / residuals["column"].max()
    return width + 1.2, min(width / across * down * (tall + 0.16), 2 * width) + 0.5


def draw_plates(ax: Axes, residuals: pd.DataFrame) -> None:
    """Draw one plate with its rows and columns, or several side by side on one scale."""
    plates = residuals.groupby(["condition", "plate"])
    rows, columns = (range(residuals[n].min(), residuals[n].max() + 1) for n in ("row", "column"))
    down, across = _grid(plates.ngroups)
    gap = 0.06 * len(columns)
    points = 72 * _width(across) / across  # a plate's width, which its name and crosses must fit
    colours = mpl.colormaps["RdBu_r"].with_extremes(bad=_EMPTY)
    scale, genes = Normalize(-reach(residuals), reach(residuals)), {}
    left, top = columns[0] - 0.5, rows[0] - 0.5
    for number, ((condition, plate), cultures) in enumerate(plates):
        means = cultures.groupby(["row", "column"])["residual"].mean().unstack()
        means = means.reindex(index=rows, columns=columns).to_numpy(float)
        x = left + number % across * (len(columns) + gap)
        y = top + number // across * (len(rows) + 3 * gap)
        extent = x, x + len(columns), y + len(rows), y
        image = ax.imshow(means, colours, scale, extent=extent, interpolation="nearest")
        places = (x - left + cultures["column"], y - top + cultures["row"])
        genes[x, y] = cultures.set_index(["column", "row"])["gene"].to_dict()
        if (failed := cultures["failed"]).any():
            size = min(5.0, 0.6 * points / len(columns))
            ax.plot(*(own[failed] for own in places), "x", c=canvas.INK, ms=size, mew=size / 7)
        name = f"{condition} {plate}".removeprefix("screen ").strip()
        if plates.ngroups > 1:
            size = min(9.0, 1.5 * points / max(len(name), 1))
            ax.text(x, y - gap / 6, name, va="bottom", size=size, **canvas.VERBATIM)
    if plates.ngroups == 1:
        canvas.title(ax, name)
        ax.set(xlabel="Column", ylabel="Row")
        for axis in (ax.xaxis, ax.yaxis):
            axis.set_major_locator(MaxNLocator(integer=True))
    else:
        ax.set_xlim(left, left + across * (len(columns) + gap))
        ax.set(ylim=(y + len(rows), top - 2 * gap), xticks=[], yticks=[], frame_on=False)
        ax.set_xlabel(f"Columns {columns[0]} to {columns[-1]}")
        ax.set_ylabel(f"Rows {rows[0]} to {rows[-1]}")

    def under_pointer(x: float, y: float) -> str:
        spots = (
            (own, round(x - at[0] + left), round(y - at[1] + top)) for at, own in genes.items()
        )
        return next((own[column, row] for own, column, row in spots if (column, row) in own), "")

    ax.format_coord = under_pointer  # type: ignore[method-assign]
    label = f"Culture's {residuals.attrs['measure']} less its ORF's\n(% of the screen's mean)"
    label += "\nCrosses are taken as failed" * bool(residuals["failed"].any())
    shrink = min(0.85, 4 / down)
    ax.figure.colorbar(image, ax=ax, label=label, extend="both", shrink=shrink, pad=0.02)


def _width(across: int) -> float:
    return max(min(5.6 + across / 2, 8), 0.95 * across)


def _grid(plates: int) -> tuple[int, int]:
    across = min(math.ceil(math.sqrt(plates)), 12)
    return -(-plates // across), across
