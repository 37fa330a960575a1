"""A posterior predictive check: the data's quantiles over time, beside those of simulations."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from qfaray.analysis.summary import INTERVAL
from qfaray.report.plots import canvas
from qfaray.report.views.fits import ScreenFit, evenly
from qfaray.screens.growth import logistic

_QUANTILES = {0.1: "v", 0.5: "o", 0.9: "^"}
_MOST_CULTURES, _SIMULATIONS, _STRETCHES, _FEWEST_POINTS = 2000, 100, 24, 8


def draw_predictive(ax: Axes, fits: Sequence[ScreenFit], orf: int | None, residuals: bool) -> None:
    entries: dict[str, object] = {}
    for fit in fits:
        colour = canvas.SCREEN_COLOURS[fit.condition]
        time, observed, simulated = predictive_quantiles(fit, orf, residuals)
        for row, marker in enumerate(_QUANTILES.values()):
            low, high = np.quantile(simulated[row], INTERVAL, axis=0)
            band = ax.fill_between(time, low, high, color=colour, alpha=0.22, lw=0)
            ax.plot(time, observed[row].mean(axis=0), marker=marker, c=colour, ms=4, lw=0.7)
        name = fit.condition.capitalize()
        entries[f"{name}: observed"] = Line2D([], [], c=colour, marker="o", ms=4, lw=0.7)
        entries[f"{name}: 95% of simulations"] = band
    ax.set(xlabel=canvas.TIME, xlim=(0, None))
    ax.set_ylabel("Residual (noise standard deviations)" if residuals else canvas.DENSITY)
    low, high = ax.get_ylim()
    ax.set_ylim(low, high + 0.16 * (high - low))
    canvas.legend(ax, entries.values(), entries, loc="upper left", ncols=2, borderaxespad=0.2)
    whose = "All ORFs" if orf is None else fits[0].observations["gene"].values[orf]
    canvas.title(ax, f"{whose}: 10th, 50th and 90th percentiles")


def predictive_quantiles(
    fit: ScreenFit, orf: int | None, residuals: bool
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Stretches of time, and the (quantile, draw, stretch) of the data and of simulations.

    Each simulation is the same cultures photographed again, under one joint posterior draw.
    """
    random, cultures = np.random.default_rng(0), fit.cultures(orf)
    cultures = np.sort(random.permutation(cultures)[:_MOST_CULTURES])
    spans = [np.arange(*fit.first_point[culture : culture + 2]) for culture in cultures]
    owner = np.repeat(np.arange(len(cultures)), [len(span) for span in spans])
    time, density = (fit.observations[n].values[np.concatenate(spans)] for n in ("time", "density"))
    draws = _joint_draws(fit, cultures)
    # A short run has too few draws of the cultures for a band, so each serves several times.
    K, r, P, noise = (values[np.arange(_SIMULATIONS) % len(values)] for values in draws)
    curve, noise = logistic(time, K[:, owner], r[:, owner], P[:, owner]), noise[:, owner]
    errors = random.standard_normal(curve.shape)
    if residuals:
        pair = (density - curve) / noise, errors
    else:
        pair = density[None], curve + noise * errors
    stretches = _stretches(time)
    observed, simulated = (
        np.stack([np.quantile(values[:, own], list(_QUANTILES), axis=1) for own in stretches], -1)
        for values in pair
    )
    return np.array([time[own].mean() for own in stretches]), observed, simulated


def _joint_draws(fit: ScreenFit, cultures: np.ndarray) -> tuple[np.ndarray, ...]:
    """K, r, P and the noise's sd, as (draw, culture), from the draws at which cultures are kept."""
    posterior = fit.posterior
    kept = evenly(posterior.sizes["culture_draw"], max(1, _SIMULATIONS // posterior.sizes["chain"]))
    K, r = (
        np.exp(posterior[name][:, kept, cultures].values.reshape(-1, len(cultures)))
        for name in ("log_K", "log_r")
    )
    at = posterior["culture_draw"].values[kept]
    log_nu = fit.draws("log_nu", at)[:, fit.observations["culture_orf"].values[cultures]]
    if "plate_log_P" in posterior:
        log_P = fit.plate_draws("plate_log_P", at, cultures)
    else:
        log_P = np.broadcast_to(fit.draws("log_P", at), K.shape)
    return K, r, np.exp(log_P), np.exp(-log_nu / 2)


def _stretches(time: np.ndarray) -> list[np.ndarray]:
    """The observations of equal stretches of time, each joined to the next while it has too few."""
    order = np.argsort(time, kind="stable")
    cuts = [0]
    for cut in np.searchsorted(time[order], np.linspace(0, time.max(), _STRETCHES + 1)[1:-1]):
        if cuts[-1] + _FEWEST_POINTS <= cut <= len(time) - _FEWEST_POINTS:
            cuts.append(int(cut))
    return np.split(order, cuts[1:])
