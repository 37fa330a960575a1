"""The likelihood of growth curves: density ~ N(K P / (K e^-rt + P (1 - e^-rt)), nu).

With plate effects the trait R is log r less `coupled_part`, which follows log K.
In the IHM a culture has one observation, and its curve is the constant exp(value).
"""

import math
from typing import NamedTuple

from qfaray.models.paper.kernels.chain import Chain
from qfaray.models.paper.kernels.records import Culture, Design, K, P, R
from qfaray.numerics.compiler import inline, routine
from qfaray.numerics.lanes import Lanes, Mask, Number, at_most, fill, where
from qfaray.numerics.special import decay, decay_and_rest, exp
from qfaray.numerics.structs import lines_before, prefetch

_LARGEST_EXPONENT = 600.0
# A large screen does not fit in the cache, so this pass fetches what the next bundle needs.
_ROWS_AHEAD, _OBSERVATIONS_AHEAD = 16, 64
_BUSY_LINES, _ALL_LINES = lines_before(Culture, "table"), lines_before(Culture, "first")


class Expansion(NamedTuple):
    """The gradient of -squares / 2 in (log K, log r, log P), and its Gauss-Newton curvature."""

    slope_K: Lanes
    slope_r: Lanes
    slope_P: Lanes
    KK: Lanes
    Kr: Lanes
    rr: Lanes
    KP: Lanes
    rP: Lanes
    PP: Lanes


@inline
def finite_exp(x: Lanes) -> Lanes:
    """For r and P / K, which stay finite in cultures that are dead many times over."""
    return decay(at_most(x, _LARGEST_EXPONENT))


@inline
def coupled_part(design: Design, log_K: Lanes) -> Lanes:
    """What log r has beyond the trait R."""
    return design.coupling * (log_K - design.usual_log_K)


@inline
def growth(decayed: tuple[Lanes, Lanes], P_over_K: Number) -> Lanes:
    """The logistic curve divided by P, from exp(-r t) and 1 less that. It cannot overflow."""
    return 1.0 / (decayed[0] + P_over_K * decayed[1])


@routine
def evaluate(chain: Chain, first: int, last: int, log_P: float, new_offsets: bool) -> None:
    """Set each culture's `next_squares` to its residual sum of squares at its `next_value`.

    One curve is a long chain of dependent instructions. The loops here hold no calls and no
    verdicts, so that the processor can work on several curves at once.
    """
    own_log_P, inoculum = fill(log_P), fill(math.exp(log_P))
    for row in range(first, last):
        culture = chain.cultures[row]
        prefetch(
            chain.cultures, row + _ROWS_AHEAD, _ALL_LINES if chain.design.plates else _BUSY_LINES
        )
        if not chain.design.curves:
            residual = chain.observations[culture.first].density - finite_exp(culture.next_value[K])
            culture.next_squares = where(culture.points > 0, residual * residual, 0.0)
            continue
        if chain.design.plates:
            own_log_P = log_P + (culture.next_offset[P] if new_offsets else culture.offset[P])
            inoculum = finite_exp(own_log_P)
        P_over_K = finite_exp(own_log_P - culture.next_value[K])
        rate = -finite_exp(
            culture.next_value[R] + coupled_part(chain.design, culture.next_value[K])
        )
        squares, left = fill(0.0), culture.points
        for index in range(culture.first, culture.last):
            observation = chain.observations[index]
            prefetch(chain.observations, index + _OBSERVATIONS_AHEAD, 1)
            fitted = inoculum * growth(decay_and_rest(rate * observation.time), P_over_K)
            residual = where(left > 0, observation.density - fitted, 0.0)
            squares, left = squares + residual * residual, left - 1
        culture.next_squares = squares


@routine
def expand(chain: Chain, culture: Culture, log_K: Lanes, log_r: Lanes, log_P: Lanes) -> Expansion:
    slope_K = slope_r = slope_P = KK = Kr = rr = KP = rP = PP = fill(0.0)
    if not chain.design.curves:
        fitted = where(culture.points > 0, exp(log_K), 0.0)
        slope_K = fitted * (chain.observations[culture.first].density - fitted)
        return Expansion(slope_K, slope_r, slope_P, fitted * fitted, Kr, rr, KP, rP, PP)
    P_over_K = exp(at_most(log_P - log_K, _LARGEST_EXPONENT))
    r = exp(at_most(log_r + coupled_part(chain.design, log_K), _LARGEST_EXPONENT))
    inoculum, left = exp(log_P), culture.points
    for index in range(culture.first, culture.last):
        observation = chain.observations[index]
        elapsed = r * observation.time
        decayed = decay_and_rest(-elapsed)
        ratio = growth(decayed, P_over_K)
        fitted, left = where(left > 0, inoculum * ratio, 0.0), left - 1
        residual = observation.density - fitted
        by_P = fitted * decayed[0] * ratio
        by_r = by_P * elapsed * (1 - P_over_K)
        by_K = fitted - by_P + chain.design.coupling * by_r
        KK, Kr, rr = KK + by_K * by_K, Kr + by_K * by_r, rr + by_r * by_r
        KP, rP, PP = KP + by_K * by_P, rP + by_r * by_P, PP + by_P * by_P
        slope_K, slope_r = slope_K + by_K * residual, slope_r + by_r * residual
        slope_P += by_P * residual
    return Expansion(slope_K, slope_r, slope_P, KK, Kr, rr, KP, rP, PP)


@inline
def within_bounds(design: Design, culture: Culture) -> Mask:
    """Whether the culture's proposal respects the ceilings. NaN does not."""
    value = culture.next_value
    return (value[K] <= design.ceiling[K]) & (value[R] <= design.ceiling[R])
