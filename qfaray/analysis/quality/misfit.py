"""Ways in which curves depart from the model and so bias r, in words that say what to do.

No measured curve is exactly logistic, so a departure is named only if it is large and common.
The shapes are judged on a spread of the cultures that grew, which keeps the cost under a second.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd
import xarray as xr
from scipy.optimize import isotonic_regression

from qfaray.analysis.baselines.curve_fitting import Curves, minimise, parameters_of, squared_errors
from qfaray.analysis.contents import contents, culture_log_P, failure_probabilities, mean_of
from qfaray.screens.reading import counted
from qfaray.screens.vitality import vitality_of
from qfaray.store.reader import NoDrawsError, StoredRun
from qfaray.vocabulary import LOG_R_MAX

DEAD_SCREEN_REMEDY = (
    "To compare such a screen with a control, use the model that allows for dead cultures: "
    "`qfaray fit mhm`, or `qfaray analyse` with --model mhm."
)
_MOST_READINGS = 20_000  # of the cultures whose shapes are judged, in each screen
_FEWEST_POINTS = 6  # for a curve with four free parameters
_GREW = 0.25  # of a healthy culture's rise: a shape can be judged
_LEAST_RISE = 0.05  # of a healthy culture, in density
_COMMON, _FEW = 0.25, 0.1  # shares of the cultures or strains that must show a misfit
_BIAS = 1.15  # a ratio of rates that matters
_CLOSER = 4.0  # times smaller a squared error must be, for a freer curve to be believed
_BACKGROUND = 0.04  # the smallest background that is named, as a share of K
_DECLINE = 0.15  # the smallest fall after the peak that is named, as a share of the rise
_PAUSE = 3.0  # times slower than before and after, for a stretch of a curve to be a pause
_LEVELS = np.linspace(0.1, 0.95, 18)  # shares of the rise, at which a curve is timed
_NOISY = 0.025  # noise above this share of the rise hides a pause
_NEAR_R_MAX, _NEAR_K_MAX = 0.93, 0.98  # shares of the caps
_AT_CAP = 0.02  # the share of cultures near a cap from which it is named


class _Screen(NamedTuple):
    """The cultures of one screen that grew, with the run's estimates."""

    label: str
    cultures: pd.DataFrame
    curves: Curves


def misfits(run: StoredRun) -> list[str]:
    """Return a sentence or two for each misfit. Without draws, only dead screens are found."""
    if contents(run).conditions:  # That model fits no logistic curve, and allows for dead screens.
        return []
    stages = run.stages or {"": run}
    data = {name: stage.observations() for name, stage in stages.items()}
    # The last stage of a two-stage run holds both screens again, and each is named once.
    dead = {k: v for name in reversed(data) for k, v in dead_screens(data[name], name).items()}
    found = [
        f"{clause}. A dead culture says nothing about r, and strains are judged against the "
        f"typical one, so the results cannot grade the strains. {DEAD_SCREEN_REMEDY}"
        for clause in dead.values()
    ]
    tables = {name: _cultures(each, name) for name, each in data.items() if "density" in each}
    rises = (table.groupby("screen")["rise"].quantile(0.9).max() for table in tables.values())
    healthy = max([_LEAST_RISE, *rises])
    for name in tables:
        stage = stages[name]
        try:
            cultures = tables[name].assign(**_estimates(stage.moments(), data[name]))
        except NoDrawsError:
            continue
        r_max = stage.settings.get("priors", {}).get("r_max", math.exp(LOG_R_MAX))
        grew = (cultures["rise"] > _GREW * healthy) & (cultures["failed"] < 0.5)
        for screen in cultures["screen"].unique():
            label = _label(screen)
            chosen = (grew & (cultures["screen"] == screen)).to_numpy()
            if chosen.sum() > _FEW * (cultures["screen"] == screen).sum():
                capped = list(_capped(label, cultures[chosen], r_max))
                found += capped + _shapes(label, cultures, Curves.of(data[name]), chosen, capped)
    return found


def dead_screens(observations: xr.Dataset, stage: str = "") -> dict[str, str]:
    """Return a clause about each mostly dead screen, by the screen's name. It needs no draws.

    The only screen of a stage is called after the stage.
    """
    found, names = vitality_of(observations), list(observations["condition"].values)
    names = [stage] if stage and len(names) == 1 else names
    counts = np.bincount(observations["culture_condition"].values)
    return {
        names[at]: f"{found.dead_share[at]:.0%} of the {counts[at]:,}{_label(names[at])} cultures "
        "hardly grew"
        for at in np.flatnonzero(found.mostly_dead)
    }


def _label(screen: str) -> str:
    return "" if screen == "screen" else f" {screen}"


def _cultures(observations: xr.Dataset, stage: str) -> pd.DataFrame:
    """`rise` is the highest mean of two readings in a row, less the first reading."""
    curves = Curves.of(observations)
    pairs = (curves.density + np.roll(curves.density, 1)) / 2
    pairs[curves.starts] = -np.inf
    rise = curves.reduce(pairs, np.maximum) - curves.density[curves.starts]
    screens = observations["condition"].values[observations["culture_condition"].values]
    return pd.DataFrame(
        {
            "screen": stage or screens,
            "gene": observations["gene"].values[observations["culture_orf"].values],
            "plate": observations["plate"].values,
            "rise": rise,
        }
    )


def _estimates(moments: xr.Dataset, observations: xr.Dataset) -> dict[str, np.ndarray | float]:
    failed = failure_probabilities(moments)
    return {
        "K": np.exp(mean_of(moments, "log_K")),
        "r": np.exp(mean_of(moments, "log_r")),
        "P": np.exp(culture_log_P(moments, observations)),
        "failed": 0.0 if failed is None else failed,
    }


def _capped(label: str, cultures: pd.DataFrame, r_max: float) -> Iterator[str]:
    fast, dense = cultures["r"] > _NEAR_R_MAX * r_max, cultures["K"] > _NEAR_K_MAX
    if fast.mean() > _AT_CAP:
        yield (
            f"The cap on r, {r_max:.3g} a day, holds back {_named(label, cultures[fast])}. Their "
            "true rates may be higher, and the other rates are biased with them. Check the unit "
            "of time or, for a fast organism, fit again with --priors and a file that has the "
            f"line r_max = {4 * r_max:.0f} (under [shm], for a two-stage analysis)."
        )
    if dense.mean() > _AT_CAP:
        yield (
            f"The cap on K, a density of 1, holds back {_named(label, cultures[dense])}, which "
            "biases their r. Fit again with a --density-scale twice as large."
        )


def _named(label: str, cultures: pd.DataFrame) -> str:
    genes = list(cultures["gene"].unique())
    more = f" and {len(genes) - 5:,} more" if len(genes) > 5 else ""
    return f"{counted(len(cultures), f'{label} culture'.strip())} ({', '.join(genes[:5])}{more})"


def _shapes(
    label: str, cultures: pd.DataFrame, curves: Curves, chosen: np.ndarray, capped: list[str]
) -> list[str]:
    chosen = chosen & (curves.points >= _FEWEST_POINTS)
    if not chosen.any():
        return []
    # Whole strains are taken, since a lag is believed only if a strain's replicates share it.
    strain = pd.factorize(cultures["gene"].where(chosen))[0]
    every = -(-curves.points[chosen].sum() // _MOST_READINGS)
    rank = pd.Series(chosen).groupby(strain).cumcount().to_numpy()
    chosen &= (strain % every == 0) & (rank < 50)
    screen = _Screen(label, cultures[chosen], curves.select(chosen))
    found = [*_background(screen), *_decline(screen), *_second_rise(screen)]
    # Any other misfit bends the fits by which lags are judged.
    return found if found or capped else list(_lags(screen))


def _refitted(screen: _Screen, free: int) -> pd.DataFrame:
    """Each culture's best curve with its own P and, if four parameters are free, background."""
    K, r, P = (screen.cultures[name].to_numpy() for name in ("K", "r", "P"))
    start = parameters_of(K, r, P)
    lower, upper = parameters_of(1e-4, 0.01, 1e-30, -1), parameters_of(5, 1000, 1, 20)
    best, error = minimise(screen.curves, start, lower, upper, free=free)
    return screen.cultures.assign(
        own_r=np.exp(best[:, 1]),
        ratio=np.exp(best[:, 1]) / r,
        share=best[:, 3],
        background=best[:, 3] * np.exp(best[:, 0]),
        shift=(np.log(P) - best[:, 2]) / np.exp(best[:, 1]),
        closer=squared_errors(screen.curves, start) / np.maximum(error, 1e-300),
    )


def _background(screen: _Screen) -> Iterator[str]:
    fits = _refitted(screen, free=4)
    typical = fits[["share", "background", "ratio", "closer"]].median()
    first = np.median(screen.curves.density[screen.curves.starts])
    # The readings must show it: a fitted background also mimics a curve of another shape.
    seen = abs(first - typical["background"]) < abs(typical["background"])
    if (
        seen
        and abs(typical["share"]) > _BACKGROUND
        and abs(math.log(typical["ratio"])) > math.log(1.1)
        and typical["closer"] > _CLOSER / 2
    ):
        yield (
            f"The{screen.label} curves sit on a background of about {typical['background']:.2g}, "
            f"which the model does not have, so r is about {abs(1 / typical['ratio'] - 1):.0%} too "
            f"{'low' if typical['ratio'] > 1 else 'high'} and false interactions can appear. "
            "Fit again with --blank wells, --blank first or --blank NUMBER."
        )


def _lags(screen: _Screen) -> Iterator[str]:
    fits = _refitted(screen, free=3)
    fits["bias"] = np.log(fits["ratio"])
    if fits.groupby("plate")["gene"].nunique().median() > 2:  # A plate's own start is no lag.
        shared = ["bias", "shift"]
        fits[shared] -= fits.groupby("plate")[shared].transform("median")
    strains = fits.groupby("gene")[["bias", "shift", "closer"]].median()
    strains["bias"] -= strains["bias"].median()
    odd = (strains["bias"].abs() > math.log(_BIAS)) & (strains["closer"] > _CLOSER)
    beyond_doubt = odd & (strains["closer"] > _CLOSER**2) & (fits.groupby("gene").size() > 1)
    if odd.mean() > _COMMON or beyond_doubt.mean() > _FEW:
        low, high = 24 * np.quantile(strains["shift"], [0.05, 0.95])
        genes = strains["bias"][odd].abs().sort_values(ascending=False).index[:5]
        yield (
            f"The{screen.label} strains start to grow after different lags, about "
            f"{high - low:.2g} hours apart (most of all {', '.join(genes)}). The model has no lag, "
            "so it reads a late start as a low r: take r as a measure of both. Inoculating "
            "equal amounts from precultures in the same state makes lags more alike."
        )


def _smoothed(screen: _Screen) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """Each curve's times, and its readings from 0 at the start to 1 at the top, without spikes."""
    cuts = screen.curves.starts[1:]
    for time, density in zip(*(np.split(v, cuts) for v in screen.curves[1:]), strict=True):
        level = density.copy()
        level[1:-1] = np.sort([density[:-2], density[1:-1], density[2:]], axis=0)[1]
        if (rise := level.max() - level[0]) > 0:
            yield time, (level - level[0]) / rise


def _decline(screen: _Screen) -> Iterator[str]:
    peaks = [
        time[level.argmax()]
        for time, level in _smoothed(screen)
        if (end := level[-max(2, len(level) // 20) :].mean()) < 1 - _DECLINE  # the quicker test
        and np.quantile(level, 0.9) - end > _DECLINE
    ]
    if len(peaks) > _COMMON * len(screen.cultures):
        yield (
            f"{len(peaks) / len(screen.cultures):.0%} of the{screen.label} curves decline after "
            "their peak, which a logistic curve cannot, so K is too low and r too high. "
            f"Fit again without the decline, as with {_until(peaks)}."
        )


def _second_rise(screen: _Screen) -> Iterator[str]:
    pauses = [at for curve in _smoothed(screen) if (at := _first_phase_end(*curve)) is not None]
    if len(pauses) > _COMMON * len(screen.cultures):
        yield (
            f"{len(pauses) / len(screen.cultures):.0%} of the{screen.label} curves slow down and "
            "rise a second time, as in a diauxic shift. One logistic curve through both phases "
            f"has too low an r. Fit again with only the first phase, as with {_until(pauses)}."
        )


def _first_phase_end(time: np.ndarray, level: np.ndarray) -> float | None:
    """When a curve pauses or turns to slow growth, if it does so beyond its noise.

    A logistic curve crosses its upper levels as fast as its lower ones, and the middle fastest.
    """
    rising = isotonic_regression(level).x
    if np.std(level - rising) > _NOISY:
        return None
    crossings = np.interp(_LEVELS, rising / rising[-1], time)
    spans = np.maximum(crossings[2:] - crossings[:-2], 1e-9)
    before, after = np.minimum.accumulate(spans), np.minimum.accumulate(spans[::-1])[::-1]
    at = np.argmax(spans / np.maximum(before, after))
    readings = np.count_nonzero((time >= crossings[at]) & (time <= crossings[at + 2]))
    if spans[at] > _PAUSE * max(before[at], after[at]) and readings > 1:
        return (crossings[at] + crossings[at + 2]) / 2
    start, early, late, end = np.interp([0.1, 0.4, 0.6, 0.9], _LEVELS, crossings)
    seen_from_the_start = start - time[0] > (early - start) / 2
    if seen_from_the_start and end - late > _PAUSE * (early - start):
        slow = (spans > _PAUSE * before) & (crossings[:-2] > early)
        return crossings[slow.argmax()] if slow.any() else late
    return None


def _until(days: list[float]) -> str:
    return f"--time-range 0-{24 * np.median(days):.3g}h"
