"""A quadratic approximation to each culture's log likelihood, and what follows from it.

Warm-up averages the Gauss-Newton curvature and the gradient over the culture's own draws.
Multiplied by its group's current Normal distribution, the approximation gives a Normal guess at
the culture's conditional posterior. It shapes proposals only, never an acceptance ratio.
"""

import math
from typing import NamedTuple

import numpy as np

from qfaray.kernels import lanes
from qfaray.kernels.compiler import inline, kernel
from qfaray.kernels.lanes import WIDTH
from qfaray.kernels.logistic import crowding, decay_of, growth
from qfaray.kernels.records import NOISE, Curves, K, R, Record

_P = 2


class Group(NamedTuple):
    """What a culture's conditional posterior depends on."""

    centre_K: float
    centre_r: float
    tau_K: float
    tau_r: float
    nu: float
    log_P: float


class Guess(NamedTuple):
    """A bivariate Normal: log K has its marginal, and log r its conditional on log K."""

    mean_K: float
    mean_r: float
    sd_K: float
    sd_r: float
    slope: float


@inline
def group_of(population: Record, orf: Record, condition: int) -> Group:
    return Group(
        orf.centre[condition, K],
        orf.centre[condition, R],
        math.exp(orf.log_tau[condition, K]),
        math.exp(orf.log_tau[condition, R]),
        math.exp(orf.log_tau[condition, NOISE]),
        population.log_P,
    )


@kernel
def learn(curves: Curves, culture: Record, population: Record, weight: float) -> None:
    """Mix the expansion at the culture's current value into its average, with this weight."""
    P_over_K = crowding(culture.value[K], population.log_P)
    r = math.exp(culture.value[R])
    KK = Kr = rr = KP = rP = PP = pull_K = pull_r = lanes.zeros()
    for start in range(np.intp(culture.first), np.intp(culture.last), WIDTH):
        elapsed = r * lanes.load(curves.time, start)
        decay = decay_of(0.0 - elapsed)
        ratio = growth(decay, P_over_K)
        fitted = lanes.where_less(lanes.positions(), culture.last - start, population.P * ratio, 0)
        residual = lanes.load(curves.density, start) - fitted
        by_P = fitted * decay[0] * ratio
        by_K = fitted - by_P
        by_r = by_P * elapsed * (1 - P_over_K)
        KK, Kr, rr = KK + by_K * by_K, Kr + by_K * by_r, rr + by_r * by_r
        KP, rP, PP = KP + by_K * by_P, rP + by_r * by_P, PP + by_P * by_P
        pull_K, pull_r = pull_K + by_K * residual, pull_r + by_r * residual
    culture.KK += weight * (lanes.total(KK) - culture.KK)
    culture.Kr += weight * (lanes.total(Kr) - culture.Kr)
    culture.rr += weight * (lanes.total(rr) - culture.rr)
    culture.KP += weight * (lanes.total(KP) - culture.KP)
    culture.rP += weight * (lanes.total(rP) - culture.rP)
    culture.PP += weight * (lanes.total(PP) - culture.PP)
    culture.gradient[K] += weight * (lanes.total(pull_K) - culture.gradient[K])
    culture.gradient[R] += weight * (lanes.total(pull_r) - culture.gradient[R])
    culture.anchor[K] += weight * (culture.value[K] - culture.anchor[K])
    culture.anchor[R] += weight * (culture.value[R] - culture.anchor[R])
    culture.anchor[_P] += weight * (population.log_P - culture.anchor[_P])


@inline
def _slopes(culture: Record, group: Group) -> tuple[float, float]:
    """The gradient of the approximate log likelihood at the anchor, under the current P."""
    moved = group.log_P - culture.anchor[_P]
    return (
        group.nu * (culture.gradient[K] - culture.KP * moved),
        group.nu * (culture.gradient[R] - culture.rP * moved),
    )


@inline
def precision(culture: Record, group: Group) -> tuple[float, float, float, float]:
    """The KK, Kr and rr entries of the guess's precision matrix, and 1 / its determinant."""
    KK = group.nu * culture.KK + group.tau_K
    Kr = group.nu * culture.Kr
    rr = group.nu * culture.rr + group.tau_r
    return KK, Kr, rr, 1 / max(KK * rr - Kr * Kr, group.tau_K * group.tau_r)


@inline
def _pulls(culture: Record, group: Group) -> tuple[float, float]:
    """The gradient of the approximate log likelihood at the group's centre."""
    slope_K, slope_r = _slopes(culture, group)
    a, b = group.centre_K - culture.anchor[K], group.centre_r - culture.anchor[R]
    return (
        slope_K - group.nu * (culture.KK * a + culture.Kr * b),
        slope_r - group.nu * (culture.Kr * a + culture.rr * b),
    )


@inline
def guess(culture: Record, group: Group) -> Guess:
    KK, Kr, rr, inverse = precision(culture, group)
    pull_K, pull_r = _pulls(culture, group)
    variance_r = 1 / rr
    return Guess(
        group.centre_K + (rr * pull_K - Kr * pull_r) * inverse,
        group.centre_r + (KK * pull_r - Kr * pull_K) * inverse,
        math.sqrt(rr * inverse),
        math.sqrt(variance_r),
        -Kr * variance_r,
    )


@inline
def standardise(normal: Guess, log_K: float, log_r: float) -> tuple[float, float]:
    gap = log_K - normal.mean_K
    return gap / normal.sd_K, (log_r - normal.mean_r - normal.slope * gap) / normal.sd_r


@inline
def place(normal: Guess, z_K: float, z_r: float) -> tuple[float, float]:
    """The inverse of `standardise`."""
    gap = normal.sd_K * z_K
    return normal.mean_K + gap, normal.mean_r + normal.slope * gap + normal.sd_r * z_r


@inline
def log_approximation(culture: Record, group: Group, log_K: float, log_r: float) -> float:
    """The approximate log likelihood, relative to the anchor."""
    slope_K, slope_r = _slopes(culture, group)
    a, b = log_K - culture.anchor[K], log_r - culture.anchor[R]
    bend = culture.KK * a * a + 2 * culture.Kr * a * b + culture.rr * b * b
    return slope_K * a + slope_r * b - 0.5 * group.nu * bend


@inline
def evidence(culture: Record, group: Group) -> tuple[float, float]:
    """The approximation's integral over the group's Normal: sqrt(first) * exp(second)."""
    KK, Kr, rr, inverse = precision(culture, group)
    pull_K, pull_r = _pulls(culture, group)
    gain = (rr * pull_K * pull_K - 2 * Kr * pull_K * pull_r + KK * pull_r * pull_r) * inverse
    at_centre = log_approximation(culture, group, group.centre_K, group.centre_r)
    return group.tau_K * group.tau_r * inverse, at_centre + 0.5 * gain


@inline
def log_member_density(group: Group, log_K: float, log_r: float) -> float:
    """The exponent of the group's Normal density."""
    a, b = log_K - group.centre_K, log_r - group.centre_r
    return -0.5 * (group.tau_K * a * a + group.tau_r * b * b)
