"""Quadratic log likelihoods of two traits, times independent Normal priors.

Each culture has such a quadratic, learnt in warm-up. Times its group's Normal it gives a Normal
guess at the culture's conditional posterior, and integrated over the culture it gives another
quadratic, in the group's centres. The same algebra then integrates out the effects.
"""

from typing import NamedTuple

from qfaray.models.paper.kernels.density.hierarchy import Group
from qfaray.models.paper.kernels.records import Culture, K, P, R
from qfaray.numerics.compiler import inline
from qfaray.numerics.lanes import Lanes, Mask, at_least, sqrt, where


class Quadratic(NamedTuple):
    """slope' d - d' [[KK, Kr], [Kr, rr]] d / 2, at a distance d from some point."""

    KK: Lanes
    Kr: Lanes
    rr: Lanes
    slope_K: Lanes
    slope_r: Lanes


class Guess(NamedTuple):
    """A bivariate Normal: log K has its marginal, and log r its conditional on log K."""

    mean_K: Lanes
    mean_r: Lanes
    sd_K: Lanes
    sd_r: Lanes
    slope: Lanes


@inline
def moved(q: Quadratic, by_K: Lanes, by_r: Lanes) -> Quadratic:
    """The same function around another point."""
    slope_K, slope_r = q.slope_K - q.KK * by_K - q.Kr * by_r, q.slope_r - q.Kr * by_K - q.rr * by_r
    return Quadratic(q.KK, q.Kr, q.rr, slope_K, slope_r)


@inline
def added(q: Quadratic, other: Quadratic, chosen: Mask) -> Quadratic:
    """The sum in the chosen lanes, and q in the rest."""
    return Quadratic(
        where(chosen, q.KK + other.KK, q.KK),
        where(chosen, q.Kr + other.Kr, q.Kr),
        where(chosen, q.rr + other.rr, q.rr),
        where(chosen, q.slope_K + other.slope_K, q.slope_K),
        where(chosen, q.slope_r + other.slope_r, q.slope_r),
    )


@inline
def around(culture: Culture, member: Group) -> Quadratic:
    """The culture's approximate log likelihood around its expected value, at its P."""
    nu, by_P = member.nu, member.log_P - culture.anchor[P]
    slope_K = nu * (culture.gradient[K] - culture.KP * by_P)
    slope_r = nu * (culture.gradient[R] - culture.rP * by_P)
    q = Quadratic(nu * culture.KK, nu * culture.Kr, nu * culture.rr, slope_K, slope_r)
    return moved(q, member.centre_K - culture.anchor[K], member.centre_r - culture.anchor[R])


@inline
def log_approximation(culture: Culture, member: Group, log_K: Lanes, log_r: Lanes) -> Lanes:
    """The approximate log likelihood, relative to the anchor."""
    a, b, c = log_K - culture.anchor[K], log_r - culture.anchor[R], member.log_P - culture.anchor[P]
    by_K = culture.gradient[K] - 0.5 * culture.KK * a - culture.Kr * b - culture.KP * c
    by_r = culture.gradient[R] - 0.5 * culture.rr * b - culture.rP * c
    return member.nu * (a * by_K + b * by_r + c * (culture.gradient[P] - 0.5 * culture.PP * c))


@inline
def _own_determinant(q: Quadratic) -> Lanes:
    return at_least(q.KK * q.rr - q.Kr * q.Kr, 0.0)


@inline
def inverse_determinant(q: Quadratic, tau_K: Lanes, tau_r: Lanes) -> Lanes:
    """Of the posterior's precision matrix, in a form that rounding cannot make negative."""
    return 1 / (tau_K * (tau_r + q.rr) + tau_r * q.KK + _own_determinant(q))


@inline
def displacement(q: Quadratic, tau_K: Lanes, tau_r: Lanes) -> tuple[Lanes, Lanes]:
    """The posterior's mean less the prior's, around which q is given."""
    inverse = inverse_determinant(q, tau_K, tau_r)
    by_K = ((q.rr + tau_r) * q.slope_K - q.Kr * q.slope_r) * inverse
    return by_K, ((q.KK + tau_K) * q.slope_r - q.Kr * q.slope_K) * inverse


@inline
def integrated(q: Quadratic, tau_K: Lanes, tau_r: Lanes) -> Quadratic:
    """The log of the integral over the prior, as a function of the prior's mean."""
    inverse, own = inverse_determinant(q, tau_K, tau_r), _own_determinant(q)
    by_K, by_r = displacement(q, tau_K, tau_r)
    KK, rr = tau_K * (q.KK * tau_r + own) * inverse, tau_r * (q.rr * tau_K + own) * inverse
    return Quadratic(KK, tau_K * tau_r * q.Kr * inverse, rr, tau_K * by_K, tau_r * by_r)


@inline
def guess(q: Quadratic, mean_K: Lanes, mean_r: Lanes, tau_K: Lanes, tau_r: Lanes) -> Guess:
    """The posterior, where q is given around the prior's mean."""
    by_K, by_r = displacement(q, tau_K, tau_r)
    variance_K, variance_r = (
        (q.rr + tau_r) * inverse_determinant(q, tau_K, tau_r),
        1 / (q.rr + tau_r),
    )
    return Guess(
        mean_K + by_K, mean_r + by_r, sqrt(variance_K), sqrt(variance_r), -q.Kr * variance_r
    )


@inline
def culture_guess(culture: Culture, member: Group) -> Guess:
    q = around(culture, member)
    return guess(q, member.centre_K, member.centre_r, member.tau_K, member.tau_r)


@inline
def mean_r_given(normal: Guess, log_K: Lanes) -> Lanes:
    return normal.mean_r + normal.slope * (log_K - normal.mean_K)


@inline
def standardise(normal: Guess, log_K: Lanes, log_r: Lanes) -> tuple[Lanes, Lanes]:
    return (log_K - normal.mean_K) / normal.sd_K, (
        log_r - mean_r_given(normal, log_K)
    ) / normal.sd_r


@inline
def place(normal: Guess, z_K: Lanes, z_r: Lanes) -> tuple[Lanes, Lanes]:
    """The inverse of `standardise`."""
    log_K = normal.mean_K + normal.sd_K * z_K
    return log_K, mean_r_given(normal, log_K) + normal.sd_r * z_r
