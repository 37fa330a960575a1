"""Maps that keep a value's place while its Normal changes, and never cross a bound."""

import math

from qfaray.kernels.compiler import inline, routine
from qfaray.kernels.numerics.lanes import Lanes, absolute, any_lane, at_most, fill, where
from qfaray.kernels.numerics.special import exp, log_normal_cdf

_NEAR = 4.5  # standard deviations from the mean, within which a bound shapes the quantiles
_SETTLED = 1e-8  # Newton's error is the square of its last step
_MOST_STEPS = 60


@inline
def carried(
    x: Lanes, mean: Lanes, sd: Lanes, new_mean: Lanes, new_sd: Lanes, ceiling: float
) -> tuple[Lanes, Lanes]:
    """The value with x's place in another Normal that has the same ceiling, and its derivative.

    A place is the standardised value. But the last standard deviation below the ceiling is
    stretched to infinity, a distance s becoming 2 - 1 / s, so no value is carried past it.
    """
    z, room = (x - mean) / sd, (ceiling - x) / sd
    new, derivative = new_mean + new_sd * z, new_sd / sd
    if not any_lane((room < 1) | (new + new_sd > ceiling)) or ceiling == math.inf:
        return new, derivative
    z = where(room < 1, (ceiling - mean) / sd - (2 - 1 / room), z)
    stretched = (ceiling - new_mean) / new_sd - z
    new_room = where(stretched < 1, 1 / (2 - stretched), 1.0)
    new = where(stretched < 1, ceiling - new_sd * new_room, new_mean + new_sd * z)
    squeeze = new_room / where(room < 1, room, 1.0)
    return new, derivative * squeeze * squeeze


@routine
def same_quantile(
    x: Lanes, mean: Lanes, sd: Lanes, new_mean: Lanes, new_sd: Lanes, ceiling: float
) -> tuple[Lanes, Lanes]:
    """As `carried`, but by the truncated Normals' own quantiles where the ceiling matters.

    Newton's method on log Phi, which is concave, solves Phi(z') / Phi(top') = Phi(z) / Phi(top).
    """
    new, derivative = carried(x, mean, sd, new_mean, new_sd, ceiling)
    top, new_top = (ceiling - mean) / sd, (ceiling - new_mean) / new_sd
    near = (top < _NEAR) & (new_top < _NEAR)
    if not any_lane(near):
        return new, derivative
    z, new_z = (x - mean) / sd, (new - new_mean) / new_sd
    shares = log_normal_cdf(new_top) - log_normal_cdf(top)
    target, step = log_normal_cdf(z) + shares, fill(0.0)
    for _ in range(_MOST_STEPS):
        height = log_normal_cdf(new_z)
        step = (target - height) * math.sqrt(2 * math.pi) * exp(height + 0.5 * new_z * new_z)
        new_z = at_most(new_z + step, new_top)
        if not any_lane(near & (absolute(step) > _SETTLED)):
            break
    slope = new_sd / sd * exp(shares + 0.5 * (new_z * new_z - z * z))
    slope = where(absolute(step) > _SETTLED, math.nan, slope)
    return where(near, at_most(new_mean + new_sd * new_z, ceiling), new), where(
        near, slope, derivative
    )
