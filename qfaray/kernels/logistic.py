"""The likelihood of one growth curve."""

import math

import numpy as np

from qfaray.kernels import lanes
from qfaray.kernels.compiler import inline
from qfaray.kernels.lanes import WIDTH, Lanes
from qfaray.kernels.records import Curves, Record
from qfaray.kernels.special import exp_lanes


@inline
def crowding(log_K: float, log_P: float) -> float:
    """P / K, kept finite for cultures that are dead many times over."""
    return math.exp(min(log_P - log_K, 600.0))


@inline
def growth(decay: Lanes, P_over_K: float) -> Lanes:
    """The logistic curve divided by P, from decay = exp(-r t). This form cannot overflow."""
    return 1.0 / (decay + P_over_K * (1.0 - decay))


@inline
def residual_squares(
    curves: Curves, culture: Record, log_K: float, log_r: float, population: Record
) -> float:
    """The culture's residual sum of squares at these parameters."""
    P_over_K = crowding(log_K, population.log_P)
    rate = -math.exp(log_r)
    squares = lanes.zeros()
    for start in range(np.intp(culture.first), np.intp(culture.last), WIDTH):
        decay = exp_lanes(rate * lanes.load(curves.time, start))
        residual = lanes.load(curves.density, start) - population.P * growth(decay, P_over_K)
        residual = lanes.where_less(lanes.positions(), culture.last - start, residual, 0.0)
        squares = squares + residual * residual
    return lanes.total(squares)
