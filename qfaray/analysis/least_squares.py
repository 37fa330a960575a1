"""Least-squares logistic fits of all cultures at once, with one inoculum density P for all."""

import math
from typing import NamedTuple, Self

import numpy as np
import xarray as xr
from scipy.special import fdtrc

from qfaray.errors import InputError

# Parameters are log K, log r and log P. The upper bounds on K and r are the Bayesian models'.
_LOWER = np.array([math.log(1e-9), math.log(0.01), math.log(1e-9)])
_UPPER = np.array([0.0, 3.5, 0.0])
_STARTING_RATES = np.geomspace(0.5, 20, 12)
_STARTING_INOCULUM = 1e-4
_MOST_STEPS = 100
_TOLERANCE = 1e-9
_PRELIMINARY_CULTURES = 2000
_FAINT_DENSITY = 0.01
_GROWTH_P_VALUE = 0.01


class _Curves(NamedTuple):
    points: np.ndarray  # by culture
    time: np.ndarray
    density: np.ndarray

    @classmethod
    def of(cls, observations: xr.Dataset) -> Self:
        points, time, density = (observations[n].values for n in ("time_points", "time", "density"))
        return cls(points, np.maximum(time, 0), density)

    def select(self, chosen: np.ndarray) -> Self:
        rows = np.repeat(chosen, self.points)
        return type(self)(self.points[chosen], self.time[rows], self.density[rows])

    def reduce(self, values: np.ndarray, operation: np.ufunc = np.add) -> np.ndarray:
        return operation.reduceat(values, np.cumsum(self.points) - self.points)

    def peaks(self) -> np.ndarray:
        return self.reduce(self.density, np.maximum)


def estimate_inoculum(observations: xr.Dataset) -> float:
    """The median P of preliminary fits, with P free, to a spread of the cultures that grew well."""
    curves = _Curves.of(observations)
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
    parameters, _ = _minimise(curves, _start(curves, _STARTING_INOCULUM), free=3)
    return float(np.exp(np.median(parameters[:, 2])))


def fit_cultures(observations: xr.Dataset, inoculum: float) -> tuple[np.ndarray, np.ndarray]:
    """K and r of each culture. A dead one has K = P and r = 0.

    A culture is dead if it stays faint and its curve fits no better than a constant. Otherwise
    the background of an empty spot would be read as very fast growth to a very small K.
    """
    curves = _Curves.of(observations)
    parameters, error = _minimise(curves, _start(curves, inoculum), free=2)
    mean = curves.reduce(curves.density) / curves.points
    constant_error = curves.reduce((curves.density - np.repeat(mean, curves.points)) ** 2)
    freedom = curves.points - 2
    with np.errstate(divide="ignore", invalid="ignore"):
        p_value = fdtrc(1, freedom, np.maximum(constant_error - error, 0) * freedom / error)
    alive = (curves.peaks() > _FAINT_DENSITY) | (p_value < _GROWTH_P_VALUE)
    K, r, _ = np.exp(parameters.T)
    return np.where(alive, K, inoculum), np.where(alive, r, 0.0)


def _start(curves: _Curves, inoculum: float) -> np.ndarray:
    """The highest density as K, and the best of a grid of rates."""
    K = np.clip(curves.peaks(), inoculum, 1)
    logs = np.log(np.stack(np.broadcast_arrays(K, 1.0, inoculum), axis=1))
    errors = [
        curves.reduce(_residuals(curves, logs + np.log([1, rate, 1]))[0] ** 2)
        for rate in _STARTING_RATES
    ]
    logs[:, 1] = np.log(_STARTING_RATES[np.argmin(errors, axis=0)])
    return logs


def _residuals(curves: _Curves, logs: np.ndarray, free: int = 0) -> list[np.ndarray]:
    """The residuals, then the curve's derivatives by the first `free` parameters."""
    K, r, P = (np.repeat(np.exp(column), curves.points) for column in logs.T)
    decay = np.exp(-r * curves.time)
    fitted = 1 / ((1 - decay) / K + decay / P)
    results = [curves.density - fitted]
    if free:
        squared = fitted**2
        by_P = squared * decay / P
        results += [fitted - by_P, r * curves.time * (by_P - squared * decay / K), by_P][:free]
    return results


def _minimise(curves: _Curves, logs: np.ndarray, *, free: int) -> tuple[np.ndarray, np.ndarray]:
    """Levenberg-Marquardt within the bounds. Cultures drop out as they converge."""
    errors = curves.reduce(_residuals(curves, logs)[0] ** 2)
    active, damping = np.arange(len(logs)), np.full(len(logs), 1e-3)
    for _ in range(_MOST_STEPS):
        trial = logs[active]
        trial[:, :free] += _step(curves, trial, damping, free)
        trial[:, :free] = np.clip(trial[:, :free], _LOWER[:free], _UPPER[:free])
        before = errors[active]
        gain = before - curves.reduce(_residuals(curves, trial)[0] ** 2)
        better = gain > 0
        logs[active[better]] = trial[better]
        errors[active[better]] -= gain[better]
        going = np.abs(gain) > _TOLERANCE * before
        if not going.any():
            break
        damping = np.where(better, damping / 3, damping * 10).clip(min=1e-9)[going]
        active, curves = active[going], curves.select(going)
    return logs, errors


def _step(curves: _Curves, logs: np.ndarray, damping: np.ndarray, free: int) -> np.ndarray:
    residuals, *slopes = _residuals(curves, logs, free)
    gradient = np.stack([curves.reduce(slope * residuals) for slope in slopes], axis=1)
    curvature = np.array([[curves.reduce(one * other) for one in slopes] for other in slopes]).T
    # A parameter that presses against its bound is held there.
    movable = np.where(gradient > 0, logs[:, :free] < _UPPER[:free], logs[:, :free] > _LOWER[:free])
    curvature = curvature * (movable[:, :, None] & movable[:, None, :])
    ridge = damping * np.trace(curvature, axis1=1, axis2=2) + 1e-100
    curvature += ridge[:, None, None] * np.eye(free)
    step = np.linalg.solve(curvature, (gradient * movable)[:, :, None])[:, :, 0]
    return step / np.maximum(1, np.abs(step).max(axis=1, keepdims=True))
