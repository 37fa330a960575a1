"""The likelihood of growth curves."""

import math

import numpy as np

from qfaray.kernels import lanes
from qfaray.kernels.compiler import inline, kernel
from qfaray.kernels.lanes import WIDTH, Lanes
from qfaray.kernels.records import BATCH, Curves, K, R, Record
from qfaray.kernels.special import exp_lanes

_LARGEST_EXPONENT = 600.0
_AHEAD = 256  # observations


@inline
def crowding(log_K: float, log_P: float) -> float:
    """P / K, kept finite for cultures that are dead many times over."""
    return math.exp(min(log_P - log_K, _LARGEST_EXPONENT))


@inline
def decay_of(exponent: Lanes) -> tuple[Lanes, Lanes]:
    """exp(-r t) and 1 less that, from the exponent -r t."""
    decay = exp_lanes(exponent)
    return decay, lanes.where_less(exponent, -1e-8, 1.0 - decay, 0.0 - exponent)


@inline
def growth(decay: tuple[Lanes, Lanes], P_over_K: float) -> Lanes:
    """The logistic curve divided by P, in a form that cannot overflow."""
    return 1.0 / (decay[0] + P_over_K * decay[1])


@kernel
def evaluate(curves: Curves, first: int, last: int, population: Record, work: Record) -> None:
    """Set each culture's `next_squares` to its residual sum of squares at its `next_value`.

    One curve is a long chain of dependent instructions. The loops here hold no calls and no
    verdicts, so that the processor can work on several curves at once.
    """
    scaled, P = work.scaled, population.P
    for begin in range(first, last, BATCH):
        count = min(last - begin, BATCH)
        for slot in range(count):
            value = curves.cultures[np.uintp(begin + slot)].next_value
            scaled[K, slot] = min(population.log_P - value[K], _LARGEST_EXPONENT)
            scaled[R, slot] = min(value[R], _LARGEST_EXPONENT)
        for slot in range(0, count, WIDTH):
            for at in (K * BATCH + slot, R * BATCH + slot):
                lanes.store(scaled, at, exp_lanes(lanes.load(scaled, at)))
        for slot in range(count):
            culture = curves.cultures[np.uintp(begin + slot)]
            lanes.prefetch(curves.cultures, begin + slot + 2 * BATCH)
            P_over_K, rate, squares = scaled[K, slot], -scaled[R, slot], lanes.zeros()
            start, end = np.intp(culture.first), np.intp(culture.last)
            while start < end:
                lanes.prefetch(curves.time, start + _AHEAD)
                lanes.prefetch(curves.density, start + _AHEAD)
                decay = decay_of(rate * lanes.load(curves.time, start))
                residual = lanes.load(curves.density, start) - P * growth(decay, P_over_K)
                residual = lanes.where_less(lanes.positions(), end - start, residual, 0.0)
                squares, start = squares + residual * residual, start + WIDTH
            culture.next_squares = lanes.total(squares)


@inline
def within_bounds(design: Record, culture: Record) -> bool:
    """Whether the culture's proposal respects the truncations. NaN does not."""
    return culture.next_value[K] <= design.ceiling[K] and culture.next_value[R] <= design.ceiling[R]
