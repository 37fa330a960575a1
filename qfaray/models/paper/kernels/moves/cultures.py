"""Updates each culture's (log K, log r) together, given its group.

The target is N(log K; centre_K, tau_K) N(log r; centre_r, tau_r) exp(-nu squares / 2), below the
ceilings. Most cultures are nearly Normal, and a draw from their guess is almost a Gibbs step. A
random walk with the same covariance serves the rest. Draws from the group's own distribution cross
the plateaus where a curve says nothing: in K for a curve that has not levelled off, and in either
trait for a flat one.
"""

import math

from qfaray.models.paper.kernels.approximation.quadratic import culture_guess, place, standardise
from qfaray.models.paper.kernels.chain import Chain
from qfaray.models.paper.kernels.density.hierarchy import (
    Group,
    group_of,
    member_exponent,
    member_of,
)
from qfaray.models.paper.kernels.density.likelihood import evaluate, within_bounds
from qfaray.models.paper.kernels.density.members import adopt_value, judge
from qfaray.models.paper.kernels.records import (
    CULTURE,
    Bundle,
    Culture,
    K,
    R,
)
from qfaray.numerics.compiler import inline, routine
from qfaray.numerics.lanes import any_lane, at_most, equal, sqrt, where
from qfaray.numerics.streams import normal_pair, uniform

GUESS, WALK, GROUP_K, GROUP_BOTH, GROUP_R = range(5)
_FEWEST_GUESSES, _MOST_GUESSES = 0.15, 0.96  # shares of the proposals, as trust goes from 0 to 1
_WALK_ACCEPTANCE, _LONGEST_WALK = 0.33, 4.0


@inline
def _propose(chain: Chain, culture: Culture, member: Group) -> None:
    guesses = _FEWEST_GUESSES + (_MOST_GUESSES - _FEWEST_GUESSES) * culture.trust * culture.trust
    rest = (uniform(chain.stream) - guesses) / (1 - guesses)
    from_group = where(rest < 0.7, GROUP_K, where(rest < 0.85, GROUP_BOTH, GROUP_R))
    kind = culture.kind = where(rest < 0, GUESS, where(rest < 0.45, WALK, from_group))
    log_K, log_r, normal = culture.value[K], culture.value[R], culture_guess(culture, member)
    old_K, old_r = standardise(normal, log_K, log_r)
    z_K, z_r = normal_pair(chain.stream)
    guessing = equal(kind, GUESS)
    new_K, new_r = place(
        normal,
        where(guessing, z_K, old_K + culture.step * z_K),
        where(guessing, z_r, old_r + culture.step * z_r),
    )
    ratio = where(guessing, 0.5 * (z_K * z_K + z_r * z_r - old_K * old_K - old_r * old_r), 0.0)
    ratio += member_exponent(member, new_K, new_r) - member_exponent(member, log_K, log_r)
    if any_lane(kind > WALK):
        drawn_K = where(kind < GROUP_R, member.centre_K + z_K / sqrt(member.tau_K), log_K)
        drawn_r = where(kind > GROUP_K, member.centre_r + z_r / sqrt(member.tau_r), log_r)
        new_K, new_r = where(kind > WALK, drawn_K, new_K), where(kind > WALK, drawn_r, new_r)
        ratio = where(kind > WALK, 0.0, ratio)
    culture.next_value[K], culture.next_value[R] = new_K, new_r
    culture.log_ratio = where(within_bounds(chain.design, culture), ratio, -math.inf)


@routine
def update_cultures(chain: Chain, bundle: Bundle) -> None:
    """One proposal for each culture. It stays in `next_value`, and its ratio in `log_ratio`."""
    design, population, gain = chain.design, chain.message.population, chain.message.gain
    for condition in range(design.conditions):
        group = group_of(design, population, bundle.point, condition)
        first, last = bundle.first[condition], bundle.first[condition + 1]
        for row in range(first, last):
            culture = chain.cultures[row]
            _propose(chain, culture, member_of(design, group, culture.active > 0, culture.offset))
        evaluate(chain, first, last, population.log_P[condition], False)
        for row in range(first, last):
            culture = chain.cultures[row]
            culture.log_ratio -= 0.5 * group.nu * (culture.next_squares - culture.squares)
            accepted = judge(chain, CULTURE, culture.points > 0, culture.log_ratio)
            adopt_value(culture, accepted)
            if gain > 0:
                verdict = where(accepted, 1.0, 0.0)
                change = where(equal(culture.kind, WALK), verdict - _WALK_ACCEPTANCE, 0.0)
                culture.step = at_most(culture.step * (1 + gain * change), _LONGEST_WALK)
                change = where(equal(culture.kind, GUESS), verdict - culture.trust, 0.0)
                culture.trust += 0.5 * gain * change
