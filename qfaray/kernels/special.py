"""Special functions, to about the precision of a float."""

import math
from typing import Any

import numpy as np
from numpy.polynomial import chebyshev
from scipy.special import erfcx

from qfaray.kernels import lanes
from qfaray.kernels.compiler import inline, kernel
from qfaray.kernels.lanes import Lanes

_LOG_2_HIGH = 0.6931471803691238  # its last bits are 0, so multiples of it are exact
_LOG_2_LOW = 1.9082149292705877e-10
_ROUNDER = 1.5 * 2.0**52 + 1023  # adding it leaves an integer, plus the exponent's bias
_LOWEST = -700.0

_TAIL_SCALE = 4.0


def _exp_polynomial() -> tuple[float, ...]:
    """Taylor's series to degree 11, with the next terms folded in by Chebyshev economisation."""
    reach, degree = 0.35, 11
    taylor = np.array([reach**power / math.factorial(power) for power in range(16)])
    rest = chebyshev.poly2cheb(np.where(np.arange(16) > degree, taylor, 0.0))
    folded = taylor[: degree + 1] + chebyshev.cheb2poly(rest[: degree + 1])
    return tuple(float(c / reach**power) for power, c in enumerate(folded))


def _tail_polynomial() -> tuple[float, ...]:
    """Interpolate the smooth part of the Normal tail in u = (4 - z) / (4 + z)."""

    def smooth_part(u: Any) -> Any:
        return erfcx(_TAIL_SCALE * (1 - u) / (1 + u) / math.sqrt(2)) / (2 * (1 + u))

    return tuple(float(c) for c in chebyshev.cheb2poly(chebyshev.chebinterpolate(smooth_part, 21)))


_EXP = _exp_polynomial()
_TAIL = _tail_polynomial()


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
def exp_lanes(x: Lanes) -> Lanes:
    """exp(x) for x up to 700. Below -700 it stays at exp(-700)."""
    x = lanes.where_less(x, _LOWEST, _LOWEST, x)
    rounded = x * (1 / math.log(2)) + _ROUNDER
    power = rounded - _ROUNDER
    remainder = x - power * _LOG_2_HIGH - power * _LOG_2_LOW
    return _polynomial(_EXP, remainder) * lanes.low_bits_as_exponent(rounded)


@inline
def normal_tail_lanes(z: Lanes) -> Lanes:
    """P(Z > |z|) for a standard Normal Z, and 0 beyond 37 standard deviations."""
    z = lanes.where_less(z, 0.0, 0.0 - z, z)
    one_plus_u = 2 * _TAIL_SCALE / (_TAIL_SCALE + z)
    tail = exp_lanes(-0.5 * z * z) * one_plus_u * _polynomial(_TAIL, one_plus_u - 1.0)
    return lanes.where_less(z, 37.0, tail, 0.0)


@kernel
def _log_normal_cdf(z: float) -> float:
    if z > 0:
        return math.log1p(-0.5 * math.erfc(z / math.sqrt(2)))
    if z > -37:
        return math.log(0.5 * math.erfc(-z / math.sqrt(2)))
    w = 1 / (z * z)
    series = 1 - w * (1 - 3 * w * (1 - 5 * w * (1 - 7 * w)))
    return -0.5 * z * z + math.log(series / (-z * math.sqrt(2 * math.pi)))


@inline
def log_normal_cdf(z: float) -> float:
    """log P(Z < z) for a standard Normal Z."""
    return 0.0 if z > 8.3 else _log_normal_cdf(z)


@inline
def t3_cdf(z: float) -> float:
    """P(T < z) for Student's t with 3 degrees of freedom."""
    u = z / math.sqrt(3)
    return 0.5 + (u / (1 + u * u) + math.atan(u)) / math.pi
