"""Special functions, to about the precision of a float."""

import math

import numpy as np
from numpy.polynomial import chebyshev

from qfaray.numerics import lanes
from qfaray.numerics.compiler import inline
from qfaray.numerics.lanes import Lanes, at_least, at_most, where

_LOG_2_HIGH = 0.6931471803691238  # its last bits are 0, so multiples of it are exact
_LOG_2_LOW = 1.9082149292705877e-10
_ROUNDER = 1.5 * 2.0**52 + 1023  # adding it leaves an integer, plus the exponent's bias
_LARGEST_EXPONENT = 700.0
CERTAIN = 8.3  # standard deviations, beyond which a Normal's tail is lost in rounding
_FURTHEST = 37.0  # and beyond which it underflows
_TAIL_SCALE = 4.0


def _exp_polynomial(first: int, degree: int) -> tuple[float, ...]:
    """Taylor's coefficients from the `first`, with those past `degree` folded in by Chebyshev
    economisation."""
    reach = 0.35
    taylor = np.array([reach**power / math.factorial(first + power) for power in range(16)])
    rest = chebyshev.poly2cheb(np.where(np.arange(16) > degree, taylor, 0.0))
    folded = taylor[: degree + 1] + chebyshev.cheb2poly(rest[: degree + 1])
    return tuple(float(c / reach**power) for power, c in enumerate(folded))


def _scaled_tail(z: float) -> float:
    """P(Z > z) exp(z^2 / 2), by Laplace's continued fraction where the two would not fit."""
    if z < 3:
        return 0.5 * math.erfc(z / math.sqrt(2)) * math.exp(0.5 * z * z)
    fraction = z
    for term in range(200, 0, -1):
        fraction = z + term / fraction
    return 1 / (fraction * math.sqrt(2 * math.pi))


def _tail_polynomial() -> tuple[float, ...]:
    """Interpolate the smooth part of the Normal tail in u = (4 - z) / (4 + z)."""
    smooth_part = np.vectorize(lambda u: _scaled_tail(_TAIL_SCALE * (1 - u) / (1 + u)) / (1 + u))
    return tuple(float(c) for c in chebyshev.cheb2poly(chebyshev.chebinterpolate(smooth_part, 21)))


_EXP, _ROUGH_EXP = _exp_polynomial(0, 11), _exp_polynomial(0, 5)
_EXP_LESS_1 = (0.0, *_exp_polynomial(1, 8))
_TAIL = _tail_polynomial()
_ATANH = tuple(2 / (2 * power + 1) for power in range(10))
_SINE = tuple((-1) ** power / math.factorial(2 * power + 1) for power in range(10))
_COSINE = tuple((-1) ** power / math.factorial(2 * power) for power in range(10))


@inline
def _polynomial(coefficients: tuple[float, ...], x: Lanes) -> Lanes:
    """Horner's rule on the even and the odd powers side by side. The length must be even."""
    square = x * x
    last = len(coefficients) - 1
    even = square * coefficients[last - 1] + coefficients[last - 3]
    odd = square * coefficients[last] + coefficients[last - 2]
    for power in range(last - 4, 0, -2):
        even = even * square + coefficients[power - 1]
        odd = odd * square + coefficients[power]
    return even + odd * x


@inline
def _reduced(x: Lanes) -> tuple[Lanes, Lanes]:
    """The nearest power of two to exp(x), and what that leaves of x."""
    x = at_least(x, -_LARGEST_EXPONENT)
    rounded = x * (1 / math.log(2)) + _ROUNDER
    power = rounded - _ROUNDER
    return lanes.low_bits_as_exponent(rounded), x - power * _LOG_2_HIGH - power * _LOG_2_LOW


@inline
def decay(x: Lanes) -> Lanes:
    """exp(x) for x up to 700. Below -700 it stays at exp(-700)."""
    scale, remainder = _reduced(x)
    return _polynomial(_EXP, remainder) * scale


@inline
def decay_and_rest(x: Lanes) -> tuple[Lanes, Lanes]:
    """`decay` and 1 less that, each to 13 digits however small it is, for a fifth less work."""
    x = at_least(x, -_LARGEST_EXPONENT)
    rounded = x * (1 / math.log(2)) + _ROUNDER
    scale = lanes.low_bits_as_exponent(rounded)
    excess = scale * _polynomial(_EXP_LESS_1, x - (rounded - _ROUNDER) * math.log(2))
    return scale + excess, (1 - scale) - excess


@inline
def exp(x: Lanes) -> Lanes:
    """Beyond -700 and 700 it stays at its values there."""
    return decay(at_most(x, _LARGEST_EXPONENT))


@inline
def log(x: Lanes) -> Lanes:
    """By the series of atanh. It is minus infinity below 1e-307, and NaN at infinity."""
    mantissa = lanes.mantissa(x)
    high = mantissa > math.sqrt(2)
    mantissa = where(high, 0.5 * mantissa, mantissa)
    power = lanes.exponent_as_low_bits(x) - where(high, 2.0**52 + 1022, 2.0**52 + 1023)
    ratio = (mantissa - 1) / (mantissa + 1)
    logarithm = power * math.log(2) + ratio * _polynomial(_ATANH, ratio * ratio)
    return where(x < 1e-307, -math.inf, logarithm + 0 * x)


@inline
def sine_and_cosine(x: Lanes) -> tuple[Lanes, Lanes]:
    """For x within a right angle of 0."""
    return x * _polynomial(_SINE, x * x), _polynomial(_COSINE, x * x)


@inline
def _smooth_part(z: Lanes) -> Lanes:
    one_plus_u = 2 * _TAIL_SCALE / (_TAIL_SCALE + lanes.absolute(z))
    return one_plus_u * _polynomial(_TAIL, one_plus_u - 1.0)


@inline
def normal_tail(z: Lanes) -> Lanes:
    """P(Z > |z|) for a standard Normal Z, and 0 beyond 37 standard deviations."""
    return where(lanes.absolute(z) < _FURTHEST, decay(-0.5 * z * z) * _smooth_part(z), 0.0)


@inline
def rough_normal_tail(z: Lanes) -> Lanes:
    """`normal_tail` to 0.3%, at a third of the cost. The ratio is a minimax fit, exact at 0."""
    size, (scale, remainder) = lanes.absolute(z), _reduced(-0.5 * z * z)
    ratio = (0.5 + 0.19765 * size) / (1 + size * (1.17155 + 0.49847 * size))
    return where(size < _FURTHEST, ratio * _polynomial(_ROUGH_EXP, remainder) * scale, 0.0)


@inline
def log_normal_cdf(z: Lanes) -> Lanes:
    """log P(Z < z) for a standard Normal Z."""
    if not lanes.any_lane(z < CERTAIN):
        return lanes.fill(0.0)
    z = at_most(z, 2 * CERTAIN)
    smooth, exponent = _smooth_part(z), -0.5 * z * z
    return log(where(z < 0, smooth, 1 - smooth * decay(exponent))) + where(z < 0, exponent, 0.0)


@inline
def log_sum(a: Lanes, b: Lanes) -> Lanes:
    """log(exp(a) + exp(b))."""
    higher = at_least(a, b)
    return where(higher > -math.inf, higher + log(1 + exp(-lanes.absolute(a - b))), higher)


@inline
def t3_cdf(z: float) -> float:
    """P(T < z) for Student's t with 3 degrees of freedom."""
    u = z / math.sqrt(3)
    return 0.5 + (u / (1 + u * u) + math.atan(u)) / math.pi
