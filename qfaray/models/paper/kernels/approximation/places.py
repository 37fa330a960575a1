"""Maps that keep a value's place while its Normal changes, and never cross a bound."""

import math

from qfaray.numerics.compiler import inline, routine
from qfaray.numerics.lanes import Lanes, Mask, absolute, any_lane, at_most, fill, where
from qfaray.numerics.special import exp, log_normal_cdf

_SETTLED = 1e-8  # Newton's error is the square of its last step
_DEEPEST = 30.0  # standard deviations; lower values keep their place, and none is moved below this
_MOST_STEPS = 60


@inline
def carried(
    x: Lanes, mean: Lanes, sd: Lanes, new_mean: Lanes, new_sd: Lanes, ceiling: float
) -> tuple[Lanes, Lanes]:
    """The value with x's place in another Normal that has the same ceiling, and its derivative.

    A place is the standardised value. But the last standard deviation below the ceiling is
    stretched to infinity, a distance s becoming 2 - 1 / s, so no value is carried past it.
    """
    inverse = 1 / sd
    z, room = (x - mean) * inverse, (ceiling - x) * inverse
    new, derivative = new_mean + new_sd * z, new_sd * inverse
    if not any_lane((room < 1) | (new + new_sd > ceiling)) or ceiling == math.inf:
        return new, derivative
    z = where(room < 1, (ceiling - mean) / sd - (2 - 1 / room), z)
    stretched = (ceiling - new_mean) / new_sd - z
    new_room = where(stretched < 1, 1 / (2 - stretched), 1.0)
    new = where(stretched < 1, ceiling - new_sd * new_room, new_mean + new_sd * z)
    squeeze = new_room / where(room < 1, room, 1.0)
    return new, derivative * squeeze * squeeze


@routine
def _match(z: Lanes, top: Lanes, new_z: Lanes, new_top: Lanes, wanted: Mask) -> tuple[Lanes, Lanes]:
    """Solve Phi(z') / Phi(top') = Phi(z) / Phi(top) by Newton's method, as log Phi is concave.

    Returns z' and its derivative by z.
    """
    shares = log_normal_cdf(new_top) - log_normal_cdf(top)
    target, step = log_normal_cdf(z) + shares, fill(0.0)
    for _ in range(_MOST_STEPS):
        height = log_normal_cdf(new_z)
        step = (target - height) * math.sqrt(2 * math.pi) * exp(height + 0.5 * new_z * new_z)
        new_z = at_most(new_z + step, new_top)
        if not any_lane(wanted & (absolute(step) > _SETTLED)):
            break
    slope = exp(shares + 0.5 * (new_z * new_z - z * z))
    return new_z, where((absolute(step) > _SETTLED) | (new_z <= -_DEEPEST), math.nan, slope)


@inline
def same_quantile(
    x: Lanes, mean: Lanes, sd: Lanes, new_mean: Lanes, new_sd: Lanes, ceiling: float, reach: float
) -> tuple[Lanes, Lanes]:
    """As `carried`, but by the truncated Normals' own quantiles where the ceiling matters.

    That is where it is less than `reach` standard deviations above both means.
    """
    new, derivative = carried(x, mean, sd, new_mean, new_sd, ceiling)
    near = (ceiling - mean < reach * sd) & (ceiling - new_mean < reach * new_sd)
    near = near & (x > mean - _DEEPEST * sd)
    if not any_lane(near):
        return new, derivative
    top, new_top = (ceiling - mean) / sd, (ceiling - new_mean) / new_sd
    z, scale = (x - mean) / sd, new_sd / sd
    new_z, slope = _match(z, top, (new - new_mean) / new_sd, new_top, near)
    matched = at_most(new_mean + new_sd * new_z, ceiling)
    return where(near, matched, new), where(near, scale * slope, derivative)
