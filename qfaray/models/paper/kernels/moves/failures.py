"""Draws whether each culture has failed. Only unfinished runs of release 1.1.0 use these moves.

The first is a Gibbs step. The odds of failure are phi g(x) to (1 - phi) N(x; centre, tau), where g
is the wide Normal of failed cultures. A group always keeps one culture that has not failed.

A flat curve is silent on one trait, which wanders off once the culture has failed and then bars its
way back into a tight group. So such a culture also flips together with one trait, which keeps its
standardised place: x' = m' + s' (x - m) / s. The ratio is that of the posteriors, times s' / s.
"""

import math

from qfaray.models.paper.kernels.chain import Chain
from qfaray.models.paper.kernels.density.hierarchy import (
    Group,
    group_of,
    log_failed_density,
    log_member_constant,
    member_exponent,
    member_of,
)
from qfaray.models.paper.kernels.density.likelihood import evaluate, within_bounds
from qfaray.models.paper.kernels.density.members import adopt_value
from qfaray.models.paper.kernels.records import Bundle, Culture, K, R
from qfaray.numerics.compiler import inline, routine
from qfaray.numerics.lanes import Lanes, any_lane, fill, sqrt, where
from qfaray.numerics.special import log
from qfaray.numerics.streams import accept, uniform

_CARRIES_K = 0.25  # of the flips; most flat cultures have a small K, and are silent on r


@inline
def _log_sound_constant(chain: Chain, bundle: Bundle, condition: int) -> Lanes:
    """The part of a culture's log odds of being sound that does not depend on its values."""
    population = chain.message.population
    constant = fill(population.log_sound[condition] - population.log_failed[condition])
    for trait in range(chain.design.traits):
        constant += log_member_constant(chain.design, bundle.point, condition, trait)
    return constant


@inline
def _count_sound(chain: Chain, first: int, last: int) -> Lanes:
    count = fill(0.0)
    for row in range(first, last):
        count += chain.cultures[row].active
    return count


@routine
def update_failures(chain: Chain, bundle: Bundle) -> None:
    """Each culture's log odds of failure stay in its `log_ratio`."""
    design, population = chain.design, chain.message.population
    for condition in range(design.conditions):
        group = group_of(design, population, bundle.point, condition)
        first, last = bundle.first[condition], bundle.first[condition + 1]
        constant = _log_sound_constant(chain, bundle, condition)
        count = _count_sound(chain, first, last)
        for row in range(first, last):
            culture = chain.cultures[row]
            exponent = -0.5 * group.nu * culture.squares
            if design.curves:
                member = member_of(design, group, culture.points > 0, culture.offset)
                exponent = member_exponent(member, culture.value[K], culture.value[R])
            culture.log_ratio = log_failed_density(chain, culture) - constant - exponent
            u, count = uniform(chain.stream), count - culture.active
            fails = (log(u / (1 - u)) < culture.log_ratio) & (count > 0)
            culture.active = where(fails | (culture.points < 1), 0.0, 1.0)
            count += culture.active


@inline
def _propose_flip(chain: Chain, culture: Culture, group: Group, constant: Lanes) -> Lanes:
    """Write the carried values, and return the log ratio but for the likelihood."""
    design, log_K, log_r = chain.design, culture.value[K], culture.value[R]
    old = member_of(design, group, culture.active > 0, culture.offset)
    new = member_of(design, group, culture.active < 1, culture.offset)
    in_K = uniform(chain.stream) < _CARRIES_K
    scale = sqrt(where(in_K, old.tau_K / new.tau_K, old.tau_r / new.tau_r))
    new_K = where(in_K, new.centre_K + scale * (log_K - old.centre_K), log_K)
    new_r = where(in_K, log_r, new.centre_r + scale * (log_r - old.centre_r))
    culture.next_value[K], culture.next_value[R] = new_K, new_r
    ratio = member_exponent(new, new_K, new_r) - member_exponent(old, log_K, log_r) + log(scale)
    return ratio + (1 - 2 * culture.active) * (constant - design.failed_constant)


@routine
def flip_flat_cultures(chain: Chain, bundle: Bundle) -> None:
    """Each proposal stays in `next_value`, and its ratio in `log_ratio`."""
    design, population = chain.design, chain.message.population
    for condition in range(design.conditions):
        if not any_lane(bundle.flat[condition] > 0):
            continue
        group = group_of(design, population, bundle.point, condition)
        first, last = bundle.first[condition], bundle.first[condition + 1]
        constant = _log_sound_constant(chain, bundle, condition)
        count = _count_sound(chain, first, last)
        for row in range(first, last):
            culture = chain.cultures[row]
            if any_lane(culture.table >= 0):
                ratio = _propose_flip(chain, culture, group, constant)
                evaluate(chain, row, row + 1, population.log_P[condition], False)
                ratio -= 0.5 * group.nu * (culture.next_squares - culture.squares)
                count -= culture.active
                possible = (culture.table >= 0) & (count > 0) & within_bounds(design, culture)
                culture.log_ratio = where(possible, ratio, -math.inf)
                flipped = accept(chain.stream, culture.log_ratio)
                adopt_value(culture, flipped)
                culture.active = where(flipped, 1 - culture.active, culture.active)
                count += culture.active
