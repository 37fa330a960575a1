"""Keeps a bundle's cached values in step: its groups' statistics, and adopted proposals."""

from qfaray.models.paper.kernels.chain import Chain
from qfaray.models.paper.kernels.density.hierarchy import group_of, member_of
from qfaray.models.paper.kernels.density.likelihood import evaluate
from qfaray.models.paper.kernels.records import NOISE, Bundle, Culture, K, Point, R
from qfaray.numerics.compiler import inline, routine
from qfaray.numerics.lanes import Lanes, Mask, at_least, fill, where
from qfaray.numerics.special import exp
from qfaray.numerics.streams import accept
from qfaray.numerics.structs import all_lanes


@inline
def _member(chain: Chain, culture: Culture, trait: int, proposed: bool) -> tuple[Lanes, Lanes]:
    """A culture's value y and the w in its expected value, w times the group's; 0 if inactive."""
    design, active = chain.design, culture.active > 0
    if not design.curves:
        weight = exp(culture.offset[K]) if design.plates else fill(1.0)
        return where(active, chain.observations[culture.first].density, 0), culture.active * weight
    value = culture.next_value[trait] if proposed else culture.value[trait]
    return where(
        active, value - culture.offset[trait] if design.plates else value, 0
    ), culture.active


@routine
def summarise(chain: Chain, bundle: Bundle, proposed: bool) -> None:
    """Reduce the cultures' current or proposed values to their groups' statistics."""
    members = bundle.members
    for condition in range(chain.design.conditions):
        first, last = bundle.first[condition], bundle.first[condition + 1]
        for trait in range(chain.design.traits):
            size = weights = products = squares = fill(0.0)
            for row in range(first, last):
                value, weight = _member(chain, chain.cultures[row], trait, proposed)
                size, weights = size + chain.cultures[row].active, weights + weight * weight
                products += weight * value
            mean = products / at_least(weights, 1e-300)
            for row in range(first, last):
                value, weight = _member(chain, chain.cultures[row], trait, proposed)
                squares += (value - weight * mean) * (value - weight * mean)
            members.size[condition][trait], members.weight[condition][trait] = size, weights
            members.mean[condition][trait], members.squares[condition][trait] = mean, squares
        points = residuals = fill(0.0)
        for row in range(first, last):
            points += chain.cultures[row].points
            residuals += chain.cultures[row].squares
        members.size[condition][NOISE], members.squares[condition][NOISE] = points, residuals


@inline
def judge(chain: Chain, move: int, tried: Mask, log_ratio: Lanes) -> Mask:
    """Return the lanes in which a move's proposal is accepted, and count them."""
    accepted = tried & accept(chain.stream, log_ratio)
    chain.tally.tried[move] += where(tried, 1.0, 0.0)
    chain.tally.accepted[move] += where(accepted, 1.0, 0.0)
    return accepted


@inline
def adopt_value(culture: Culture, chosen: Mask) -> None:
    culture.value[K] = where(chosen, culture.next_value[K], culture.value[K])
    culture.value[R] = where(chosen, culture.next_value[R], culture.value[R])
    culture.squares = where(chosen, culture.next_squares, culture.squares)


@routine
def adopt_point(target: Point, source: Point, chosen: Mask) -> None:
    old, new = all_lanes(target), all_lanes(source)
    for field in range(len(old)):
        old[field] = where(chosen, new[field], old[field])


@routine
def adopt(chain: Chain, bundle: Bundle, chosen: Mask) -> None:
    """Adopt the trial and the cultures' proposals in some lanes."""
    adopt_point(bundle.point, bundle.trial, chosen)
    for row in range(bundle.first[0], bundle.first[2]):
        adopt_value(chain.cultures[row], chosen)


@routine
def refresh(chain: Chain, bundle: Bundle) -> None:
    """Compute the residuals again. In the IHM they follow the centres, and elsewhere P."""
    design, population = chain.design, chain.message.population
    for condition in range(design.conditions):
        group = group_of(design, population, bundle.point, condition)
        first, last = bundle.first[condition], bundle.first[condition + 1]
        for row in range(first, last):
            culture = chain.cultures[row]
            if not design.curves:
                member = member_of(design, group, culture.active > 0, culture.offset)
                culture.value[K] = member.centre_K
            culture.next_value[K], culture.next_value[R] = culture.value[K], culture.value[R]
        evaluate(chain, first, last, population.log_P[condition], False)
        for row in range(first, last):
            chain.cultures[row].squares = chain.cultures[row].next_squares
