"""The estimates that a fit holds fixed: trends of the noise, and histograms of the others."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.ticker import FuncFormatter, LogLocator, NullLocator

from qfaray.report.plots import canvas
from qfaray.report.views.estimates import Ratios, Trend

SIZE = (4.2, 3.0)
_BINS = 50


def draw_estimates(axes: Sequence[Axes], panels: Sequence[Trend | Ratios]) -> None:
    for ax, panel in zip(axes, panels, strict=True):
        ax.set(yscale="log", xlabel=panel.x_label, ylabel=panel.y_label)
        if isinstance(panel, Trend):
            _draw_trend(ax, panel)
        else:
            _draw_ratios(ax, panel)
        canvas.title(ax, panel.title)
        _plain_ticks(ax.yaxis)


def _draw_trend(ax: Axes, trend: Trend) -> None:
    style = {"ls": "", "marker": "o", "ms": np.sqrt(canvas.marker_area(len(trend.size))) * 0.6}
    if (known := trend.measured > 0).any():
        size, measured = trend.size[known], trend.measured[known]
        ax.plot(size, measured, c=canvas.GREY, mew=0, alpha=0.6, label="Measured", **style)
    ax.plot(trend.size, trend.expected, c=canvas.VERMILLION, mew=0, label="Expected", **style)
    canvas.legend(ax, loc="lower left", markerscale=2)


def _draw_ratios(ax: Axes, ratios: Ratios) -> None:
    every = np.concatenate(list(ratios.groups.values()))
    edges = np.geomspace(np.nanmin(every) / 1.1, np.nanmax(every) * 1.1, _BINS)
    colours = (canvas.GREY, canvas.VERMILLION)
    for (name, values), colour in zip(ratios.groups.items(), colours, strict=False):
        counts, label = np.histogram(values, edges)[0], f"{name} ({len(values):,})"
        ax.stairs(counts, edges, fill=True, color=colour, alpha=0.7, label=label)
    ax.set(xscale="log", ylim=(0.5, None))
    _plain_ticks(ax.xaxis)
    if len(ratios.groups) > 1:
        canvas.legend(ax, loc="upper left")


def _plain_ticks(axis: Axis) -> None:
    """Label a log axis with 0.1 and 10 rather than powers, and more finely if it is short."""
    decades = np.ptp(np.log10(axis.get_view_interval()))
    steps = (1,) if decades > 2.5 else (1, 2, 5) if decades > 0.7 else (1, 1.2, 1.5, 2, 3, 5, 7, 9)
    axis.set(major_locator=LogLocator(subs=steps), minor_locator=NullLocator())
    axis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:,g}"))
