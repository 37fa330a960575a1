"""Single parameters: their priors and posteriors and, through ArviZ, their chains."""

import warnings
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from qfaray.errors import QfarayError
from qfaray.models.paper.priors import NORMAL_PRIORS
from qfaray.report.plots import canvas
from qfaray.report.views.fits import evenly

_AXIS_LABELS = {
    "trace": ("Draw", "Value"),
    "rank": ("Rank among all chains", "Chain"),
    "autocorr": ("Lag (draws)", "Autocorrelation"),
}
_CHAIN_COLOURS = (canvas.BLUE, canvas.ORANGE, canvas.GREEN, canvas.PURPLE, canvas.SKY, canvas.INK)
_LONGEST_LAG, _FEWEST_DRAWS = 40, 4
_REACH = 2.33  # standard deviations of a prior that are drawn: from 1% to 99% of it


def draw_priors(
    axes: Sequence[Axes], draws: Mapping[str, np.ndarray], priors: Mapping[str, float]
) -> None:
    for ax, (name, values) in zip(axes, draws.items(), strict=True):
        _draw_prior(ax, name, values, priors)
    canvas.legend(axes[0], loc="upper center", ncols=2, borderaxespad=0, columnspacing=1)


def _draw_prior(ax: Axes, name: str, draws: np.ndarray, priors: Mapping[str, float]) -> None:
    """Both densities have the same height, since a vague prior would otherwise be invisible.

    A global whose prior is not a fixed normal one has only its posterior.
    """
    keys, draws = NORMAL_PRIORS.get(name.partition("[")[0], ("", "")), draws.ravel()
    margin = 0.3 * np.ptp(draws) + 1e-9
    near = np.linspace(draws.min() - margin, draws.max() + margin, 200)
    if all(key in priors for key in keys):
        mean, sd = priors[keys[0]], priors[keys[1]] ** -0.5
        wide = np.linspace(min(mean - _REACH * sd, near[0]), max(mean + _REACH * sd, near[-1]), 200)
        height = np.exp(-0.5 * ((wide - mean) / sd) ** 2)
        ax.fill_between(wide, height, color=canvas.GREY, alpha=0.35, lw=0, label="Prior")
    density = canvas.smoothed(draws[evenly(len(draws), 4000)], near)
    height = density / density.max()
    ax.fill_between(near, height, fc=canvas.SKY, ec=canvas.BLUE, lw=0.9, label="Posterior")
    ax.set(ylim=(0, 1.3), yticks=[], ylabel="Relative density")
    ax.locator_params(axis="x", nbins=4)
    ax.set_xlabel(name, **canvas.VERBATIM)


def draw_chains(ax: Axes, kind: str, name: str, draws: np.ndarray) -> None:
    """ArviZ's plot_trace, plot_rank or plot_autocorr of one parameter's (chain, draw) array."""
    if draws.shape[1] < _FEWEST_DRAWS:
        raise QfarayError(f"{name} has {draws.shape[1]} draws a chain, which is too few to plot")
    places = {"chain": np.arange(len(draws)), "draw": np.arange(draws.shape[1])}
    data = xr.Dataset({"value": (tuple(places), draws.astype(float))}, places)
    colours = np.resize(_CHAIN_COLOURS, len(draws)).tolist()
    options = {"max_lag": min(_LONGEST_LAG, draws.shape[1] - 1)} if kind == "autocorr" else {}
    labels = _AXIS_LABELS[kind]
    with warnings.catch_warnings():
        for category in (FutureWarning, DeprecationWarning):  # These concern ArviZ's own code.
            warnings.simplefilter("ignore", category)
        import arviz

        if arviz.__version__.startswith("0."):
            _with_arviz_0(arviz, ax, kind, data, colours, options)
        else:
            _with_arviz_1(arviz, ax, kind, data, colours, options)
            labels = ("Fractional rank", "ECDF minus uniform") if kind == "rank" else labels
    ax.set_title("")
    canvas.title(ax, name)
    ax.set_xlabel(labels[0], fontsize="small")
    ax.set_ylabel(labels[1], fontsize="small")
    ax.tick_params(labelsize="small")


def _with_arviz_0(
    arviz: Any, ax: Axes, kind: str, data: xr.Dataset, colours: list[str], options: dict[str, int]
) -> None:
    if kind == "trace":
        axes = np.array([[Figure().add_subplot(), ax]])  # It always draws a density as well.
        style = {"chain_prop": {"color": colours}, "trace_kwargs": {"linewidth": 0.6, "alpha": 0.7}}
        arviz.plot_trace(data, axes=axes, compact=False, show=False, **style)
    elif kind == "rank":
        arviz.plot_rank(data, ax=ax, colors=colours, ref_line_kwargs={"lw": 0.7}, show=False)
    else:
        arviz.plot_autocorr(data, ax=ax, combined=True, show=False, **options)
        ax.set_xlim(left=-1)


def _with_arviz_1(
    arviz: Any, ax: Axes, kind: str, data: xr.Dataset, colours: list[str], options: dict[str, int]
) -> None:
    def holding(name: str, thing: object) -> xr.Dataset:
        return xr.Dataset({name: ((), np.array(thing, dtype=object))})

    targets = {"/": holding("figure", ax.figure), "plot": holding("value", ax)}
    collection = arviz.PlotCollection(
        data,
        xr.DataTree.from_dict(targets),
        aes={"color": ["chain"]},
        backend="matplotlib",
        color=colours,
    )
    plot = getattr(arviz, f"plot_{kind}")
    plot(xr.DataTree.from_dict({"posterior": data}), plot_collection=collection, **options)
