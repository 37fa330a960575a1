"""K and r of each culture by least squares, under the rules of `qfa.fit` and `makeFitness`."""

import numpy as np

from qfaray.analysis.baselines.curve_fitting import Curves, minimise, parameters_of, squared_errors
from qfaray.errors import InputError
from qfaray.screens.growth import logistic

# qfa's constants, on Colonyzer's scale of density.
SMALLEST_K = 0.025
DETECTABLE = 0.0005  # lower readings are left out of a fit
_FASTEST = 500.0  # r, a day
_FEWEST_POINTS, _SMALLEST_SHARE = 3, 0.25  # of detectable readings, for a culture to have grown
_SHORT_OF_K, _K_BEYOND_END = 0.75, 1.5  # see `_fit`
_SPURIOUS_R, _SPURIOUS_K = 7.0, 0.0275  # a faster fit with a smaller K is that of a dead culture

_OBVIOUS = 0.1  # a fitted density, as a share of K, that would surely have been detected
_SLOWEST = 0.01
_STARTING_RATES = np.geomspace(0.25, 120, 20)
_STARTING_INOCULUM = 1e-4
_PRELIMINARY_CULTURES = 2000


def estimate_inoculum(curves: Curves) -> float:
    """The median P of preliminary fits, with P free, to a spread of the cultures that grew well."""
    peaks = curves.peaks()
    grown = np.flatnonzero((peaks > 0) & (peaks >= np.median(peaks)) & (curves.points > 3))
    if not grown.size:
        raise InputError(
            "the inoculum density cannot be estimated, since no culture that grew has four "
            "time points: give it with --inoculum"
        )
    chosen = np.zeros(len(peaks), bool)
    chosen[grown[:: -(-len(grown) // _PRELIMINARY_CULTURES)]] = True
    curves = curves.select(chosen)
    start = _start(curves, curves.peaks().clip(_STARTING_INOCULUM, 1), _STARTING_INOCULUM)
    bounds = parameters_of(1e-9, _SLOWEST, 1e-9), parameters_of(1, _FASTEST, 1)
    parameters, _ = minimise(curves, start, *bounds, free=3)
    return float(np.exp(np.median(parameters[:, 2])))


def fit_cultures(
    curves: Curves, inoculum: float, smallest_K: float = SMALLEST_K
) -> tuple[np.ndarray, np.ndarray]:
    """K and r of each culture. A dead one has K = P and r = 0.

    Without a floor under K, the faint background of an empty spot is read as very fast growth.
    The other limits on density keep their ratio to `smallest_K`.
    """
    scale = smallest_K / SMALLEST_K
    seen = curves.density >= DETECTABLE * scale
    points = curves.reduce(seen.astype(int))
    needed = np.maximum(np.minimum(_FEWEST_POINTS, curves.points), _SMALLEST_SHARE * curves.points)
    grown = points >= needed
    K, r = np.full(len(points), inoculum), np.zeros(len(points))
    if not grown.any():
        return K, r
    seen &= curves.spread(grown)
    visible = Curves(points[grown], curves.time[seen], curves.density[seen])
    fitted = _fit(visible, inoculum, max(smallest_K, inoculum))
    whole = curves.select(grown)
    # Without its early readings a curve may seem to have been full from the start, at any r.
    own_K, own_r = (whole.spread(values) for values in np.exp(fitted.T[:2]))
    unseen = ~seen[curves.spread(grown)]
    missed = unseen & (logistic(whole.time, own_K, own_r, inoculum) > _OBVIOUS * own_K)
    if (again := whole.reduce(missed, np.logical_or)).any():
        fitted[again] = _fit(whole.select(again), inoculum, max(smallest_K, inoculum))
    alive = squared_errors(whole, fitted) < whole.reduce((whole.density - inoculum) ** 2)
    own_K, own_r = np.exp(fitted.T[:2])
    alive &= ~((own_r > _SPURIOUS_R) & (own_K < _SPURIOUS_K * scale))
    K[grown], r[grown] = np.where(alive, own_K, inoculum), np.where(alive, own_r, 0.0)
    return K, r


def _fit(curves: Curves, inoculum: float, smallest_K: float) -> np.ndarray:
    """A curve that ends far short of its K is fitted again, with K near 1.5 times its end."""

    def within(curves: Curves, lowest: np.ndarray, highest: np.ndarray) -> np.ndarray:
        start = _start(curves, curves.peaks().clip(lowest, highest), inoculum)
        lower, upper = parameters_of(lowest, _SLOWEST, 1), parameters_of(highest, _FASTEST, 1)
        return minimise(curves, start, lower, upper, free=2)[0]

    fitted = within(curves, np.array(smallest_K), np.array(1.0))
    K, r = np.exp(fitted.T[:2])
    end = logistic(curves.reduce(curves.time, np.maximum), K, r, inoculum)
    if (short := end < _SHORT_OF_K * K).any():
        limits = np.maximum(np.outer([0.95, 1.05], _K_BEYOND_END * end[short]), smallest_K)
        fitted[short] = within(curves.select(short), *limits)
    return fitted


def _start(curves: Curves, K: np.ndarray, inoculum: float) -> np.ndarray:
    """The best of a grid of rates."""
    errors = [squared_errors(curves, parameters_of(K, r, inoculum)) for r in _STARTING_RATES]
    return parameters_of(K, _STARTING_RATES[np.argmin(errors, axis=0)], inoculum)
