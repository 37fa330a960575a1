"""Bounded least squares for many logistic curves at once.

A culture's parameters are log K, log r, log P and a background, which is a share of K.
"""

from typing import NamedTuple, Self

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from qfaray.screens.growth import logistic, logistic_slopes

_MOST_STEPS = 100
_TOLERANCE = 1e-9


class Curves(NamedTuple):
    """The readings of all cultures end to end. `points` has the number of each culture's."""

    points: np.ndarray
    time: np.ndarray
    density: np.ndarray

    @classmethod
    def of(cls, observations: xr.Dataset) -> Self:
        points, time, density = (observations[n].values for n in ("time_points", "time", "density"))
        return cls(points, np.maximum(time, 0), density)

    @property
    def starts(self) -> np.ndarray:
        return np.cumsum(self.points) - self.points

    def select(self, chosen: np.ndarray) -> Self:
        """The cultures for which `chosen` is true."""
        rows = self.spread(chosen)
        return type(self)(self.points[chosen], self.time[rows], self.density[rows])

    def spread(self, values: np.ndarray) -> np.ndarray:
        """A value of each culture, repeated for each of its readings."""
        return np.repeat(values, self.points)

    def reduce(self, values: np.ndarray, operation: np.ufunc = np.add) -> np.ndarray:
        """A value of each reading, summed or otherwise combined for each culture."""
        return operation.reduceat(values, self.starts)

    def peaks(self) -> np.ndarray:
        return self.reduce(self.density, np.maximum)


def parameters_of(K: ArrayLike, r: ArrayLike, P: ArrayLike, share: ArrayLike = 0.0) -> np.ndarray:
    """A row of parameters for each culture, or one row for all."""
    return np.stack(np.broadcast_arrays(np.log(K), np.log(r), np.log(P), share), axis=-1)


def squared_errors(curves: Curves, parameters: np.ndarray) -> np.ndarray:
    """The sum of squared residuals of each culture."""
    return curves.reduce(_residuals(curves, *_values(curves, parameters)) ** 2)


def minimise(
    curves: Curves, start: np.ndarray, lower: np.ndarray, upper: np.ndarray, *, free: int
) -> tuple[np.ndarray, np.ndarray]:
    """The best parameters and their errors, by Levenberg-Marquardt on the first `free` of them.

    SciPy's solver takes one curve a call, which for a genome is minutes against seconds.
    """
    lower, upper = (np.broadcast_to(bound, start.shape)[:, :free] for bound in (lower, upper))
    best = start.copy()
    best[:, :free] = best[:, :free].clip(lower, upper)
    errors = squared_errors(curves, best)
    active, damping = np.arange(len(best)), np.full(len(best), 1e-3)
    for _ in range(_MOST_STEPS):
        trial, low, high = best[active], lower[active], upper[active]
        step = _step(curves, trial, low, high, damping)
        trial[:, :free] = (trial[:, :free] + step).clip(low, high)
        before = errors[active]
        gain = before - squared_errors(curves, trial)
        better = gain > 0
        best[active[better]] = trial[better]
        errors[active[better]] -= gain[better]
        going = np.abs(gain) > _TOLERANCE * before
        if not going.any():
            break
        damping = np.where(better, damping / 3, damping * 10).clip(min=1e-9)[going]
        active, curves = active[going], curves.select(going)
    return best, errors


def _values(curves: Curves, parameters: np.ndarray) -> list[np.ndarray]:
    K, r, P = np.exp(parameters.T[:3])
    return [curves.spread(value) for value in (K, r, P, K * parameters[:, 3])]


def _residuals(
    curves: Curves, K: np.ndarray, r: np.ndarray, P: np.ndarray, background: np.ndarray
) -> np.ndarray:
    return curves.density - background - logistic(curves.time, K, r, P)


def _step(
    curves: Curves, at: np.ndarray, lower: np.ndarray, upper: np.ndarray, damping: np.ndarray
) -> np.ndarray:
    free = lower.shape[1]
    K, r, P, background = _values(curves, at)
    residuals = _residuals(curves, K, r, P, background)
    by_K, by_r, by_P = logistic_slopes(curves.time, K, r, P)
    slopes = [by_K + background, by_r, by_P, K][:free]
    gradient = np.stack([curves.reduce(slope * residuals) for slope in slopes], axis=1)
    curvature = np.array([[curves.reduce(one * other) for one in slopes] for other in slopes]).T
    # A parameter that presses against its bound is held there.
    movable = np.where(gradient > 0, at[:, :free] < upper, at[:, :free] > lower)
    curvature = curvature * (movable[:, :, None] & movable[:, None, :])
    ridge = damping * np.trace(curvature, axis1=1, axis2=2) + 1e-100
    curvature += ridge[:, None, None] * np.eye(free)
    step = np.linalg.solve(curvature, (gradient * movable)[:, :, None])[:, :, 0]
    return step / np.maximum(1, np.abs(step).max(axis=1, keepdims=True))
