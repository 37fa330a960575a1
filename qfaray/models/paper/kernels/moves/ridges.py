"""Bends the shared move's proposal along the ridges that a truncated Normal makes.

Let a Normal of variance v have its centre d inside a bound, or outside it if d is negative. Its
truncated members then lie about G = (d + sqrt(d^2 + 4 v)) / 2 from the bound. Where the data tell
little more than that, the posterior has a curved ridge of constant G, on which d = G - v / G. So
when a step changes v to v', d follows, with dd' / dd = (G^2 + v') / (G^2 + v). G is unchanged,
which makes the opposite step the way back. Each function returns the log of that Jacobian.
"""

import math

from qfaray.models.paper.kernels.records import QUERY, Design, Message
from qfaray.numerics.compiler import inline, routine

# d is lowered by this many sds, and v is scaled by this share. G then lies near the 30% quantile of
# the members' distances from their bound.
_LEAN, _SHARE = 0.7, 0.42


@inline
def _follow(d: float, v: float, new_v: float) -> tuple[float, float]:
    """The change in d, and the log Jacobian."""
    G = (d + math.sqrt(d * d + 4 * v)) / 2
    return (v - new_v) / G, math.log((G * G + new_v) / (G * G + v))


@routine
def follow_ceiling(design: Design, message: Message, trait: int) -> float:
    """Move a shift to suit its family's proposed mean. Dead cultures press against r's ceiling."""
    old, new, family = message.population, message.proposed, design.family[QUERY][trait]
    d = design.truncation[trait] - old.log_location[trait] - old.shift[trait]
    v, new_v = math.exp(-old.family_mean[family]), math.exp(-new.family_mean[family])
    change, log_jacobian = _follow(d, v, new_v)
    new.shift[trait] -= change
    return log_jacobian


@routine
def follow_floor(design: Design, message: Message, family: int) -> float:
    """Move a family's mean to suit its proposed sigma.

    One culture an ORF tells how many of the precisions are low, but not how high the rest are.
    """
    old, new = message.population, message.proposed
    sd = math.exp(-0.5 * old.family_log_sigma[family])
    new_sd = math.exp(-0.5 * new.family_log_sigma[family])
    d = old.family_mean[family] - design.floor[family] - _LEAN * sd
    change, log_jacobian = _follow(d, _SHARE * sd * sd, _SHARE * new_sd * new_sd)
    new.family_mean[family] = old.family_mean[family] + change + _LEAN * (new_sd - sd)
    return log_jacobian
