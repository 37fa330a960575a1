"""Updates each population's location and sigma from sufficient statistics, many times a sweep.

For n members with weights w, the target is the two Normal priors times

    sigma^(n/2) exp(-sigma sum w (x - location)^2 / 2) / F((location - floor) sqrt(sigma))^n.

F is the Normal's distribution function in a family of log precisions, where w is 1. It is the t's
in a t population, where shards draw the weights afresh. Steps come in every size, because a
location can have a long flat tail. Where most members sit at their floor, the mean and sigma lie on
a curved ridge, along which sigma times the mean's distance is constant.

A rate, p or phi, has the target rate^k (1 - rate)^(n - k) times the Normal prior of its logit. No
group of m cultures may fail as a whole, which divides phi's by 1 - phi^m for each.
"""

import math
from typing import NamedTuple

from qfaray.models.paper.kernels.chain import Chain
from qfaray.models.paper.kernels.density.hierarchy import (
    detrended,
    effect,
    log_probability,
    log_share_above,
    widened,
)
from qfaray.models.paper.kernels.records import (
    CONTROL,
    EFFECT,
    Bundle,
    Design,
    K,
    Point,
    Population,
    Sums,
)
from qfaray.numerics.compiler import inline, routine
from qfaray.numerics.lanes import any_lane, lane, total, where
from qfaray.numerics.special import exp, t3_cdf
from qfaray.numerics.streams import Stream, one_uniform, stride

FAMILY, CENTRES, EFFECTS = 0, 1, 2  # a Normal; a t; a t whose location is fixed
_ROUNDS, _RIDGE_ROUNDS = 4, 16


class Statistics(NamedTuple):
    """What the conditional posterior of a location and a log sigma depends on."""

    kind: int
    size: float
    weight: float
    mean: float
    squares: float
    floor: float  # of a family; for a t, its least scale
    location_mean: float
    location_precision: float
    log_sigma_mean: float
    log_sigma_precision: float


@routine
def add_sums(
    chain: Chain, bundle: Bundle, population: Population, point: Point, sums: Sums
) -> None:
    design, present = chain.design, bundle.orf >= 0
    sums.interacting += total(where(present, point.delta, 0.0))
    for index in range(len(sums.t)):
        trait, used = index % EFFECT, present & (point.delta > 0) if index >= EFFECT else present
        if trait < design.traits and any_lane(used):
            x = (
                effect(population, point, trait)
                if index >= EFFECT
                else point.centre[CONTROL][trait]
            )
            distance = where(used, exp(x) - population.location[index], 0.0)
            term = where(used, bundle.t_weight[index], 0.0)
            for power in range(3):
                sums.t[index][power] += total(term)
                term *= distance
    for condition in range(design.conditions):
        sums.failed[condition] += total(
            bundle.cultures[condition] - bundle.members.size[condition][K]
        )
        for trait in range(design.precisions):
            family = design.family[condition][trait]
            distance = detrended(point, condition, trait) - population.family_mean[family]
            distance = where(present, distance, 0.0)
            sums.family[family][0] += total(distance)
            sums.family[family][1] += total(distance * distance)


@inline
def _acting_log_sigma(members: Statistics, location: float, log_sigma: float) -> float:
    return log_sigma if members.kind == FAMILY else widened(log_sigma, location, members.floor)


@routine
def log_conditional(members: Statistics, location: float, log_sigma: float) -> float:
    """Return the target's log density. The location of a t population is on the log scale."""
    own = _acting_log_sigma(members, location, log_sigma)
    centre, sigma = location, math.exp(own)
    if members.kind == FAMILY:
        truncation = log_share_above(members.floor, location, log_sigma)
    else:
        centre = math.exp(location)
        truncation = math.log(t3_cdf(centre * math.sqrt(sigma)))
    scatter = members.squares + members.weight * (members.mean - centre) * (members.mean - centre)
    a, b = location - members.location_mean, log_sigma - members.log_sigma_mean
    prior = members.location_precision * a * a + members.log_sigma_precision * b * b
    return members.size * (0.5 * own - truncation) - 0.5 * (sigma * scatter + prior)


@routine
def _any_size(stream: Stream) -> float:
    """Return a step that suits a standard deviation of 1 or, half of the time, of 1 to 55."""
    return lane(stride(stream), 0) * math.exp(max(8 * one_uniform(stream) - 4, 0.0))


@routine
def propose(
    stream: Stream, members: Statistics, location: float, log_sigma: float, kind: int
) -> tuple[float, float, float]:
    """A step in log sigma (0), the location (1) or along the ridge (2), and its log Jacobian."""
    if kind == 1:
        scale = 1.0 if members.kind == FAMILY else members.mean
        sigma = math.exp(_acting_log_sigma(members, math.log(scale), log_sigma))
        precision = sigma * members.weight * scale * scale
        step = _any_size(stream) / math.sqrt(precision + members.location_precision)
        return location + step, log_sigma, 0.0
    step = _any_size(stream) / math.sqrt(0.5 * members.size + members.log_sigma_precision)
    if kind == 0:
        return location, log_sigma + step, 0.0
    ridge_mean = 2 * members.mean - members.floor  # where exponential members fix the slope
    return ridge_mean + (location - ridge_mean) * math.exp(-step), log_sigma + step, -step


@routine
def update_population(
    stream: Stream, members: Statistics, location: float, log_sigma: float
) -> tuple[float, float]:
    kinds = 1 if members.kind == EFFECTS else 2
    if members.kind == FAMILY and members.floor > -math.inf:
        kinds = 3
    height = log_conditional(members, location, log_sigma)
    for _ in range(_RIDGE_ROUNDS if kinds == 3 else _ROUNDS):
        for kind in range(kinds):
            new, new_log_sigma, jacobian = propose(stream, members, location, log_sigma, kind)
            proposed = log_conditional(members, new, new_log_sigma)
            if math.log(one_uniform(stream)) < proposed - height + jacobian:
                location, log_sigma, height = new, new_log_sigma, proposed
    return location, log_sigma


@routine
def log_all_may_not_fail(design: Design, condition: int, logit: float) -> float:
    """The log of the prior chance that every group of the condition keeps a culture."""
    rate, power, result = math.exp(log_probability(logit)), 1.0, 0.0
    for size in range(1, len(design.groups[condition])):
        power *= rate
        if design.groups[condition][size]:
            result += design.groups[condition][size] * math.log1p(-power)
    return result


@inline
def _log_rate_density(design: Design, condition: int, count: float, logit: float) -> float:
    size = design.orfs if condition < 0 else design.cultures[condition]
    result = count * log_probability(logit) + (size - count) * log_probability(-logit)
    return result if condition < 0 else result - log_all_may_not_fail(design, condition, logit)


@routine
def update_rate(
    stream: Stream,
    design: Design,
    condition: int,
    count: float,
    logit: float,
    mean: float,
    precision: float,
) -> float:
    """The logit of a condition's phi, given its count of failures; or with -1, that of p."""
    height, new = -math.inf, logit
    for _ in range(1 + _ROUNDS):
        proposed = _log_rate_density(design, condition, count, new)
        proposed -= 0.5 * precision * (new - mean) * (new - mean)
        if math.log(one_uniform(stream)) < proposed - height:
            logit, height = new, proposed
        new = logit + lane(stride(stream), 0) / math.sqrt(0.8 * count + precision)
    return logit
