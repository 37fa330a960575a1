"""The paper's two frequentist tests of interaction, in closed form from group means.

In both, every ORF has a free query mean, so the cultures enter only through each group's mean,
its size and the pooled sum of squares within groups.
"""

from typing import NamedTuple

import numpy as np
import xarray as xr
from scipy.optimize import minimize_scalar
from scipy.special import stdtr

from qfaray.analysis.hits.calls import sum_by_group
from qfaray.errors import InputError


class Estimates(NamedTuple):
    """By ORF. `fitness` and `fitness_se` are (condition, orf), on the scale of the input."""

    gamma: np.ndarray
    gamma_se: np.ndarray
    p_value: np.ndarray
    strength: np.ndarray
    strength_fitness: np.ndarray
    fitness: np.ndarray
    fitness_se: np.ndarray
    expected: np.ndarray


class _Groups(NamedTuple):
    """The (condition, orf) sizes, means and centred sums of squares."""

    size: np.ndarray
    mean: np.ndarray
    squares: np.ndarray

    @property
    def freedom(self) -> int:
        return int((self.size - 1).sum())


def addinall(observations: xr.Dataset, fitnesses: np.ndarray) -> Estimates:
    """Scale each screen to a mean of 1 over ORFs and compare each ORF's two means.

    As with R's lmList, which the paper uses, one variance is pooled over all ORFs.
    """
    groups = _groups(observations, fitnesses)
    scale = groups.mean.mean(axis=1, keepdims=True)
    for condition, mean in zip(observations["condition"].values, scale[:, 0], strict=True):
        if mean <= 0:
            raise InputError(f"the {condition} screen's mean fitness is {mean:g}: nothing grew")
    control, query = groups.mean / scale
    variance = (groups.squares / scale**2).sum() / groups.freedom
    with np.errstate(divide="ignore", invalid="ignore"):
        strength = np.where(control > 0, query / control, np.nan)
        fitness_se = np.sqrt(groups.squares / (groups.size - 1) / groups.size)
    gamma, gamma_se = query - control, np.sqrt(variance * (1 / groups.size).sum(axis=0))
    return Estimates(
        gamma=gamma,
        gamma_se=gamma_se,
        p_value=2 * stdtr(groups.freedom, -np.abs(gamma) / gamma_se),
        strength=strength,
        strength_fitness=groups.mean[1] - control * scale[1],
        fitness=groups.mean,
        fitness_se=fitness_se,
        expected=control * scale[1],
    )


def random_effects(observations: xr.Dataset, fitnesses: np.ndarray) -> Estimates:
    """The REM of log(fitness + 1) by REML, with fixed interactions that sum to zero.

    The interactions absorb the query means, so an ORF's random effect Z is predicted from its
    control cultures alone, and the likelihood has one free number: var(Z) / var(error).
    """
    if fitnesses.min() <= -1:
        raise InputError(f"the REM takes log(fitness + 1), but one fitness is {fitnesses.min():g}")
    groups = _groups(observations, np.log1p(fitnesses))
    best = minimize_scalar(
        lambda log_ratio: _profile(groups, np.exp(log_ratio)).deviance,
        bounds=(-25, 25),
        method="bounded",
        options={"xatol": 1e-9},
    )
    ratio = np.exp(best.x)
    _, variance, weight, intercept = _profile(groups, ratio)
    shrinkage = ratio * weight
    Z = shrinkage * (groups.mean[0] - intercept)
    shifted = groups.mean[1] - Z
    gamma = shifted - shifted.mean()
    own = 1 / groups.size[1] + shrinkage / groups.size[0]
    centred = own * (1 - 2 / len(own)) + own.mean() / len(own)
    from_intercept = (shrinkage - shrinkage.mean()) ** 2 / weight.sum()
    fitted = np.stack([intercept + Z, groups.mean[1]])
    gamma_se = np.sqrt(variance * (centred + from_intercept))
    expected = np.expm1(groups.mean[1] - gamma)
    return Estimates(
        gamma=gamma,
        gamma_se=gamma_se,
        p_value=2 * stdtr(groups.freedom, -np.abs(gamma) / gamma_se),
        strength=np.exp(gamma),
        strength_fitness=np.expm1(fitted[1]) - expected,
        fitness=np.expm1(fitted),
        fitness_se=np.exp(fitted) * np.sqrt(variance / groups.size),
        expected=expected,
    )


class _Profile(NamedTuple):
    deviance: float
    variance: float
    weight: np.ndarray
    intercept: float


def _profile(groups: _Groups, ratio: float) -> _Profile:
    """The restricted likelihood at the best intercept and error variance for this ratio."""
    size, mean = groups.size[0], groups.mean[0]
    weight = size / (1 + size * ratio)
    intercept = np.average(mean, weights=weight)
    freedom = groups.freedom + len(size) - 1
    variance = (groups.squares.sum() + weight @ (mean - intercept) ** 2) / freedom
    deviance = freedom * np.log(variance) + np.log1p(size * ratio).sum() + np.log(weight.sum())
    return _Profile(deviance, variance, weight, intercept)


def _groups(observations: xr.Dataset, values: np.ndarray) -> _Groups:
    size = sum_by_group(observations)
    mean = sum_by_group(observations, values) / size
    own_mean = mean[observations["culture_condition"].values, observations["culture_orf"].values]
    if np.allclose(values, own_mean, rtol=1e-12, atol=0):
        raise InputError(
            "no ORF has replicate cultures that differ, so a baseline cannot estimate the error"
        )
    return _Groups(size, mean, sum_by_group(observations, (values - own_mean) ** 2))
