"""K or r at each level of the hierarchy, from the population down to one gene's cultures."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.patches import Patch
from scipy import stats

from qfaray.report.plots import canvas
from qfaray.report.views.fits import ScreenFit, evenly
from qfaray.report.views.points import AXIS_LABELS
from qfaray.vocabulary import LOG_K_MAX, LOG_R_MAX

_LEVELS = ("Population", "Any ORF\n(predicted)", "This ORF", "A new culture\n(predicted)")
_DRAWS, _CULTURES, _HEIGHT = 2000, 16, 0.85


def draw_hierarchy(ax: Axes, fits: Sequence[ScreenFit], orf: int, trait: str) -> None:
    """Draw a row for each level of the hierarchy. Every density is scaled to the same height."""
    levels = [_levels(fit, orf, trait) for fit in fits]
    cultures = [_cultures(fit, orf, trait) for fit in fits]
    ends = [np.quantile(draws, [0.02, 0.98]) for own in levels for draws in own]
    reach = np.concatenate([*ends, *(np.exp(mean) for mean, _ in cultures)])
    margin = 0.12 * np.ptp(reach)
    grid = np.linspace(max(reach.min() - margin, reach.max() / 1e4), reach.max() + margin, 600)
    handles: list[Patch] = []
    for fit, own, (mean, sd) in zip(fits, levels, cultures, strict=True):
        colour = canvas.SCREEN_COLOURS[fit.condition]
        for row, draws in enumerate(own):
            _ridge(ax, grid, canvas.smoothed(draws, grid), len(_LEVELS) - row, colour)
        order, lane = np.argsort(mean), _HEIGHT / len(fits)
        heights = 0.08 + lane * (len(handles) + np.arange(len(mean)) / len(mean))
        low, high = np.exp(stats.norm.interval(0.95, mean[order], sd[order] + 1e-12))
        ax.hlines(heights, low, high, colour, lw=0.5, alpha=0.7)
        ax.plot(np.exp(mean[order]), heights, "o", c=colour, ms=2.2, mew=0)
        handles.append(Patch(color=colour, alpha=0.6, lw=0, label=fit.condition.capitalize()))
    ax.set_yticks(
        np.arange(len(_LEVELS) + 1) + 0.3, ["Its cultures\n(95% intervals)", *reversed(_LEVELS)]
    )
    ax.tick_params(axis="y", length=0)
    label = AXIS_LABELS[trait]
    ax.set(xlabel=label[0].upper() + label[1:], ylabel="Posterior density, by level")
    ax.set(xlim=(grid[0], grid[-1]), ylim=(0, len(_LEVELS) + 1))
    names = (fits[0].observations[name].values[orf] for name in ("orf", "gene"))
    canvas.title(ax, canvas.gene_title(*names))
    if len(fits) > 1:
        canvas.legend(ax, handles=handles, loc="lower right", bbox_to_anchor=(1, 0.98), ncols=2)


def _levels(fit: ScreenFit, orf: int, trait: str) -> list[np.ndarray]:
    at, own, random = fit.spaced(_DRAWS), slice(orf, orf + 1), np.random.default_rng(0)
    # Predictions are repeated until there are enough for a smooth density.
    centre, shift = np.exp(fit.draws(f"log_{trait}_p", at)), np.exp(fit.shift(trait, at))
    shape = len(centre), -(-_DRAWS // len(centre))
    orfs = stats.t(3, centre, np.exp(-fit.draws(f"log_sigma_{trait}_o", at) / 2))
    any_orf = orfs.ppf(random.uniform(orfs.cdf(0), 1, shape))
    this_orf, _ = fit.orf_draws(trait, at, own)
    usual = np.log(this_orf)
    if f"plate_{trait}" in fit.posterior:  # The new culture is on one of the ORF's plates.
        usual = usual + fit.plate_draws(f"plate_{trait}", at, random.choice(fit.cultures(orf), 64))
        usual = np.take_along_axis(usual, random.integers(usual.shape[1], size=shape), axis=1)
    logs = stats.norm(usual, np.exp(-fit.draws(f"log_tau_{trait}", at, own) / 2))
    culture = np.exp(logs.ppf(random.uniform(0, logs.cdf(_ceiling(fit, trait)), shape)))
    return [draws.ravel() for draws in (centre * shift, any_orf * shift, this_orf, culture)]


def _ceiling(fit: ScreenFit, trait: str) -> float:
    """Return the cap on a culture's log K or log r."""
    cap = fit.run.settings["priors"].get("r_max")
    return LOG_K_MAX if trait == "K" else LOG_R_MAX if cap is None else float(np.log(cap))


def _cultures(fit: ScreenFit, orf: int, trait: str) -> tuple[np.ndarray, np.ndarray]:
    """The posterior mean and sd of the cultures' logarithms, which rest on every draw."""
    cultures = fit.cultures(orf)
    cultures = cultures[evenly(len(cultures), _CULTURES)]
    means, variances = (
        fit.moments[f"log_{trait}_{moment}"].values[:, cultures] for moment in ("mean", "variance")
    )
    return means.mean(axis=0), np.sqrt(variances.mean(axis=0) + means.var(axis=0))


def _ridge(ax: Axes, grid: np.ndarray, density: np.ndarray, row: int, colour: str) -> None:
    height = density / max(density.max(), np.finfo(float).tiny)
    top = np.where(height > 0.002, row + _HEIGHT * height, np.nan)
    ax.axhline(row, c="0.85", lw=0.5, zorder=0)
    ax.fill_between(grid, row, top, color=colour, alpha=0.45, lw=0)
    ax.plot(grid, top, c=colour, lw=0.7)
