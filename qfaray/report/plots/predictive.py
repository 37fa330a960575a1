"""A posterior predictive check: the data's quantiles over time, beside those of simulations."""

from collections.abc import Sequence

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from qfaray.analysis.summary import INTERVAL
from qfaray.report.plots import canvas
from qfaray.report.views.fits import ScreenFit, evenly
from qfaray.screens.growth import logistic

_QUANTILES = {0.1: "v", 0.5: "o", 0.9: "^"}
_MOST_CULTURES, _SIMULATIONS, _STRETCHES, _FEWEST_POINTS = 2000, 100, 24, 8


class Simulation:
    """The cultures of one screen, or of one ORF in it, photographed again under posterior draws."""

    def __init__(self, fit: ScreenFit, orf: int | None, drawn: tuple[np.ndarray, ...] = ()) -> None:
        random, cultures = np.random.default_rng(0), fit.cultures(orf)
        cultures = np.sort(random.permutation(cultures)[:_MOST_CULTURES])
        spans = [np.arange(*fit.first_point[culture : culture + 2]) for culture in cultures]
        owner = np.repeat(np.arange(len(cultures)), [len(span) for span in spans])
        points, observations = np.concatenate(spans), fit.observations
        self.condition = fit.condition
        self.whose = "All ORFs" if orf is None else observations["gene"].values[orf]
        self._time, self._density = (observations[n].values[points] for n in ("time", "density"))
        joint = _joint_draws(fit, cultures, drawn or _culture_draws(fit.posterior))
        K, r, P, noise = (values[:, owner] for values in joint)
        # A short run has too few draws of the cultures for a band, so each serves several times.
        draw = np.arange(_SIMULATIONS) % len(K)
        self._curve, self._noise = logistic(self._time, K, r, P)[draw], noise[draw]
        self._errors = random.standard_normal(self._curve.shape, np.float32)

    def quantiles(self, residuals: bool) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Return stretches of time, and the (quantile, draw, stretch) of data and simulations."""
        if residuals:
            pair = (self._density - self._curve) / self._noise, self._errors
        else:
            pair = self._density[None], self._curve + self._noise * self._errors
        stretches = _stretches(self._time)
        observed, simulated = (
            np.stack([_quantiles(values[:, own]) for own in stretches], -1) for values in pair
        )
        return np.array([self._time[own].mean() for own in stretches]), observed, simulated


def simulate_screens(fits: Sequence[ScreenFit], orf: int | None) -> list[Simulation]:
    """Return a simulation of each screen. Screens of one run share a reading of its draws."""
    shared = len({fit.run for fit in fits}) == 1
    # While a run samples, one screen may have been opened at a later commit than the other.
    earliest = min((fit.posterior for fit in fits), key=lambda own: own.sizes["draw"])
    drawn = _culture_draws(earliest) if shared else ()
    return [Simulation(fit, orf, drawn) for fit in fits]


def draw_predictive(ax: Axes, simulations: Sequence[Simulation], residuals: bool) -> None:
    entries: dict[str, object] = {}
    for simulation in simulations:
        colour = canvas.SCREEN_COLOURS[simulation.condition]
        time, observed, simulated = simulation.quantiles(residuals)
        for row, marker in enumerate(_QUANTILES.values()):
            low, high = np.quantile(simulated[row], INTERVAL, axis=0)
            band = ax.fill_between(time, low, high, color=colour, alpha=0.22, lw=0)
            ax.plot(time, observed[row].mean(axis=0), marker=marker, c=colour, ms=4, lw=0.7)
        name = simulation.condition.capitalize()
        entries[f"{name}: observed"] = Line2D([], [], c=colour, marker="o", ms=4, lw=0.7)
        entries[f"{name}: 95% of simulations"] = band
    ax.set(xlabel=canvas.TIME, xlim=(0, None))
    ax.set_ylabel("Residual (noise standard deviations)" if residuals else canvas.DENSITY)
    low, high = ax.get_ylim()
    ax.set_ylim(low, high + 0.16 * (high - low))
    canvas.legend(ax, entries.values(), entries, loc="upper left", ncols=2, borderaxespad=0.2)
    canvas.title(ax, f"{simulations[0].whose}: 10th, 50th and 90th percentiles")


def _quantiles(rows: np.ndarray) -> np.ndarray:
    """Return each row's nearest values to the quantiles. Sorting is faster than np.quantile."""
    ranks = np.round(np.array(list(_QUANTILES)) * (rows.shape[1] - 1)).astype(int)
    return np.sort(rows.astype(np.float32, order="C"))[:, ranks].T


def _culture_draws(posterior: xr.Dataset) -> tuple[np.ndarray, ...]:
    """Return the numbers of some draws at which cultures are kept, and their log K and log r."""
    kept = evenly(posterior.sizes["culture_draw"], max(1, _SIMULATIONS // posterior.sizes["chain"]))
    logs = (posterior[name][:, kept].values for name in ("log_K", "log_r"))
    return posterior["culture_draw"].values[kept], *(own.reshape(-1, own.shape[2]) for own in logs)


def _joint_draws(
    fit: ScreenFit, cultures: np.ndarray, drawn: tuple[np.ndarray, ...]
) -> tuple[np.ndarray, ...]:
    """Return K, r, P and the noise's sd, as (draw, culture), at the draws of `_culture_draws`."""
    posterior, (at, log_K, log_r) = fit.posterior, drawn
    K, r = np.exp(log_K[:, cultures]), np.exp(log_r[:, cultures])
    log_nu = fit.draws("log_nu", at)[:, fit.observations["culture_orf"].values[cultures]]
    if "plate_log_P" in posterior:
        log_P = fit.plate_draws("plate_log_P", at, cultures)
    else:
        log_P = np.broadcast_to(fit.draws("log_P", at), K.shape)
    return K, r, np.exp(log_P), np.exp(-log_nu / 2)


def _stretches(time: np.ndarray) -> list[np.ndarray]:
    """Return the readings of equal stretches of time. A stretch with too few joins the next."""
    order = np.argsort(time, kind="stable")
    cuts = [0]
    for cut in np.searchsorted(time[order], np.linspace(0, time.max(), _STRETCHES + 1)[1:-1]):
        if cuts[-1] + _FEWEST_POINTS <= cut <= len(time) - _FEWEST_POINTS:
            cuts.append(int(cut))
    return np.split(order, cuts[1:])
