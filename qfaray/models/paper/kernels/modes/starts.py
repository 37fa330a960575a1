"""Explanations of an ORF's data: where its search for modes starts, and where chains start.

An explanation is a whole number, whose digits in mixed radix say:

- `sides`, a bit for each condition: its flat cultures have a small r, not a small K;
- `tie`: delta is 1, or 0 with the control or the query deciding the centres;
- `usual`, a bit for each trait: the control's centre is the population's, where the t prior peaks,
  and its group is loose.
"""

import math

from qfaray.models.paper.kernels.chain import Chain
from qfaray.models.paper.kernels.density.hierarchy import precision, scatter
from qfaray.models.paper.kernels.density.likelihood import coupled_part
from qfaray.models.paper.kernels.density.members import summarise
from qfaray.models.paper.kernels.records import (
    CONTROL,
    QUERY,
    Bundle,
    Design,
    K,
    Members,
    P,
    Point,
    Population,
    R,
)
from qfaray.numerics.compiler import inline, routine
from qfaray.numerics.lanes import (
    Lanes,
    Mask,
    any_lane,
    at_least,
    at_most,
    equal,
    fill,
    sqrt,
    where,
)
from qfaray.numerics.special import log

INTERACTING, TIED_TO_CONTROL, TIED_TO_QUERY = range(3)
SIDES, TIE, USUAL, EXPLANATIONS = 1, 4, 12, 48  # the places of the digits
_LAST_POINTS = 3  # of a flat curve, which give its height
_MOST_IMAGINARY = 1e4  # members, that stand for a family's prior
_ROUNDER = 1.5 * 2.0**52


@routine
def digit(explanation: Lanes, place: int, radix: int) -> Lanes:
    shifted = ((explanation + 0.5) / place - 0.5 + _ROUNDER) - _ROUNDER
    return shifted - radix * (((shifted + 0.5) / radix - 0.5 + _ROUNDER) - _ROUNDER)


@inline
def _bit(explanation: Lanes, place: int, index: int) -> Mask:
    return digit(explanation, place * (1 + index), 2) > 0


@routine
def explain_flat(chain: Chain, bundle: Bundle, population: Population, explanation: Lanes) -> None:
    """Propose every flat culture at a small K or a small r, and the others at their values.

    Its other trait is that of the group's growing cultures, or failing those the population's.
    """
    for condition in range(chain.design.conditions):
        first, last = bundle.first[condition], bundle.first[condition + 1]
        log_K = fill(1e-9 * (population.log_location[K] + condition * population.shift[K]))
        log_r = fill(1e-9 * (population.log_location[R] + condition * population.shift[R]))
        count, small_r = fill(1e-9), _bit(explanation, SIDES, condition)
        for row in range(first, last):
            culture = chain.cultures[row]
            grew = where((culture.table < 0) & (culture.active > 0), 1.0, 0.0)
            count, log_K, log_r = (
                count + grew,
                log_K + grew * culture.value[K],
                log_r + grew * culture.value[R],
            )
            culture.next_value = culture.value
        log_K = at_most(log_K / count, chain.design.ceiling[K] - 0.1)
        log_r = at_most(log_r / count, chain.design.ceiling[R] - 0.1)
        for row in range(first, last):
            culture = chain.cultures[row]
            height, duration, flat = fill(0.0), fill(0.1), culture.table >= 0
            for index in range(culture.last - culture.first if any_lane(flat) else 0):
                observation, left = (
                    chain.observations[culture.first + index],
                    culture.points - index,
                )
                height += where((left > 0) & (left <= _LAST_POINTS), observation.density, 0.0)
                duration = at_least(duration, observation.time)
            log_P = population.log_P[condition] + culture.offset[P]
            log_height = log(at_most(height / at_most(culture.points, _LAST_POINTS), 0.9))
            log_height = at_most(
                at_least(log_height, log_P + math.log(2)), chain.design.ceiling[K] - 0.1
            )
            slow = log(at_least(log_height - log_P, 0.1) / duration)
            slow -= coupled_part(chain.design, log_K)
            slow = at_most(slow, chain.design.ceiling[R] - 0.1)
            culture.next_value[K] = where(flat, where(small_r, log_K, log_height), culture.value[K])
            culture.next_value[R] = where(flat, where(small_r, slow, log_r), culture.value[R])


@routine
def apparent_centre(design: Design, members: Members, condition: int, trait: int) -> Lanes:
    """The centre that a group's members suggest."""
    mean = members.mean[condition][trait]
    if design.curves:
        return mean
    error = sqrt(members.squares[condition][trait]) / members.size[condition][trait]
    return log(at_least(at_least(mean, error), 1e-3))


@routine
def explain(
    chain: Chain, bundle: Bundle, population: Population, explanation: Lanes, point: Point
) -> None:
    """Propose cultures, and set delta, the centres and the traits' precisions to suit them."""
    design, members = chain.design, bundle.members
    explain_flat(chain, bundle, population, explanation)
    summarise(chain, bundle, True)
    tie = digit(explanation, TIE, 3)
    point.delta = where(equal(tie, INTERACTING), 1.0, 0.0)
    for trait in range(design.traits):
        control = apparent_centre(design, members, CONTROL, trait)
        query = apparent_centre(design, members, design.conditions - 1, trait)
        control = where(_bit(explanation, USUAL, trait), population.log_location[trait], control)
        query = where(equal(tie, TIED_TO_CONTROL), control + population.shift[trait], query)
        control = where(equal(tie, TIED_TO_QUERY), query - population.shift[trait], control)
        point.centre[CONTROL][trait], point.centre[QUERY][trait] = control, query
        for condition in range(design.conditions):
            family = design.family[condition][trait]
            trend = point.trend[condition][trait]
            usual = trend + max(population.family_mean[family], design.floor[family])
            squares = scatter(design, members, condition, trait, point.centre[condition][trait])
            imaginary = max(1.0, min(2 * population.family_sigma[family], _MOST_IMAGINARY))
            variance = (squares + imaginary / precision(usual)) / (
                members.size[condition][trait] + imaginary
            )
            point.log_tau[condition][trait] = at_least(
                -log(variance), trend + design.floor[family] + 0.05
            )
