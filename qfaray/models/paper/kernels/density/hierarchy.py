"""The terms of the log posterior that belong to one ORF.

With N(mean, precision), and t3(location, sigma) for Student's t with scale sigma^-1/2, ORF l has

    p(delta) t3(e^K_o; K_p, sigma_K_o) e^K_o [t3(e^gamma; 1, sigma_gamma) e^gamma]^delta
    x  prod_c N(log tau_K[c]; tau_K_p[c], sigma_tau_K[c]) N(log nu[c]; nu_p, sigma_nu)
    x  prod_c,m N(log K[c,m]; K_o + c (alpha + delta gamma) + offset[c,m], tau_K[c])
    x  the same for r  x  prod_c,m,n N(density[c,m,n]; logistic(time; K, r, P), nu[c]).

Truncated factors are normalised. Where delta is 0 the effects are integrated out. With failed
spots, a failed culture has a fixed wide Normal in place of its group's, each family's mean and
floor are moved by the ORF's trend, and the t priors of K_o and r_o are `widened`.
"""

import math
from typing import NamedTuple

from qfaray.models.paper.kernels.chain import Chain
from qfaray.models.paper.kernels.records import (
    CONTROL,
    EFFECT,
    FAMILIES,
    NOISE,
    QUERY,
    Culture,
    Design,
    K,
    Members,
    P,
    Point,
    Population,
    R,
    Triple,
)
from qfaray.numerics.compiler import inline, kernel, routine
from qfaray.numerics.lanes import (
    Lanes,
    Mask,
    any_lane,
    at_least,
    at_most,
    fill,
    lane,
    where,
)
from qfaray.numerics.special import CERTAIN, exp, log, log_normal_cdf, t3_cdf

LOG_T3_CONSTANT = math.log(2 / (math.pi * math.sqrt(3)))
# Identical replicates let a log precision run to hundreds, where floats cannot tell a member from
# its centre. Beyond this bound, a standard deviation of 2e-9, it acts on its members as the bound.
LOG_TAU_BOUND = 40.0


class Group(NamedTuple):
    """What a culture's conditional posterior depends on."""

    centre_K: Lanes
    centre_r: Lanes
    tau_K: Lanes
    tau_r: Lanes
    nu: Lanes
    log_P: Lanes


@routine
def log_share_above(floor: float, mean: float, log_sigma: float) -> float:
    """The log of the share of a family's Normal that lies above its floor."""
    return lane(log_normal_cdf(fill((mean - floor) * math.exp(0.5 * log_sigma))), 0)


@inline
def log_probability(logit: float) -> float:
    return -math.log1p(math.exp(-logit))


@inline
def widened(log_sigma: float, log_location: float, least_scale: float) -> float:
    """Return a t's log sigma once (least_scale location)^2 is added to its squared scale."""
    if not least_scale:
        return log_sigma
    return -math.log(math.exp(-log_sigma) + least_scale * least_scale * math.exp(2 * log_location))


@kernel
def derive(design: Design, population: Population) -> None:
    """Fill in the fields that follow from the population's parameters."""
    for index in range(len(population.location)):
        location = math.exp(population.log_location[index])
        least = design.least_scale if index < EFFECT else 0.0
        log_sigma = widened(population.log_sigma[index], population.log_location[index], least)
        sigma = math.exp(log_sigma)
        population.location[index] = location
        population.sigma[index] = sigma
        positive = t3_cdf(location * math.sqrt(sigma))
        population.log_constant[index] = LOG_T3_CONSTANT + math.log(math.sqrt(sigma) / positive)
    for family in range(FAMILIES):
        mean, log_sigma = population.family_mean[family], population.family_log_sigma[family]
        population.family_sigma[family] = math.exp(log_sigma)
        above = log_share_above(design.floor[family], mean, log_sigma)
        population.family_constant[family] = 0.5 * log_sigma - above
    for index in range(2):
        population.log_p[index] = log_probability((2 * index - 1) * population.logit_p)
        population.log_failed[index] = log_probability(population.logit_failure[index])
        population.log_sound[index] = log_probability(-population.logit_failure[index])


@inline
def log_t_prior(population: Population, index: int, x: Lanes) -> Lanes:
    """The log density of x where exp(x) has a t distribution truncated at 0."""
    distance = exp(x) - population.location[index]
    base = 1 + population.sigma[index] / 3 * distance * distance
    jacobian = x
    return population.log_constant[index] + jacobian - 2 * log(base)


@inline
def log_weighted_prior(population: Population, index: int, x: Lanes, weight: Lanes) -> Lanes:
    """The same given the Gamma weight under which the t is a Normal, up to a constant."""
    distance = exp(x) - population.location[index]
    spread = population.sigma[index] * weight * distance * distance
    return population.log_constant[index] + x - 0.5 * spread


@inline
def effect(population: Population, point: Point, trait: int) -> Lanes:
    return point.centre[QUERY][trait] - point.centre[CONTROL][trait] - population.shift[trait]


@routine
def log_centre_prior(population: Population, point: Point, trait: int) -> Lanes:
    control = log_t_prior(population, trait, point.centre[CONTROL][trait])
    if not any_lane(point.delta > 0):
        return control
    own = log_t_prior(population, EFFECT + trait, effect(population, point, trait))
    return control + where(point.delta > 0, own, 0.0)


@inline
def detrended(point: Point, condition: int, trait: int) -> Lanes:
    return point.log_tau[condition][trait] - point.trend[condition][trait]


@inline
def log_family_prior(design: Design, population: Population, family: int, log_tau: Lanes) -> Lanes:
    distance = log_tau - population.family_mean[family]
    spread = population.family_sigma[family] * distance * distance
    inside = population.family_constant[family] - 0.5 * spread
    return where(log_tau < design.floor[family], -math.inf, inside)


@inline
def log_precisions_prior(design: Design, population: Population, point: Point) -> Lanes:
    total = fill(0.0)
    for condition in range(design.conditions):
        for trait in range(design.precisions):
            family = design.family[condition][trait]
            total += log_family_prior(
                design, population, family, detrended(point, condition, trait)
            )
    return total


@routine
def log_point_prior(design: Design, population: Population, point: Point) -> Lanes:
    """The prior of delta, the centres and the precisions."""
    total = log_precisions_prior(design, population, point)
    total += where(point.delta > 0, population.log_p[1], population.log_p[0])
    for trait in range(design.traits):
        total += log_centre_prior(population, point, trait)
    return total


@inline
def bounded(log_tau: Lanes) -> Lanes:
    return at_most(at_least(log_tau, -LOG_TAU_BOUND), LOG_TAU_BOUND)


@inline
def precision(log_tau: Lanes) -> Lanes:
    return exp(bounded(log_tau))


@inline
def log_truncation(design: Design, trait: int, centre: Lanes, root_tau: Lanes) -> Lanes:
    """The log of the share of a group's Normal distribution that lies below the ceiling."""
    z = (design.truncation[trait] - centre) * root_tau
    return log_normal_cdf(z) if any_lane(z < CERTAIN) else fill(0.0)


@inline
def log_member_constant(design: Design, point: Point, condition: int, trait: int) -> Lanes:
    """The log of the constant in the density of each member of a group."""
    half = 0.5 * bounded(point.log_tau[condition][trait])
    if design.truncation[trait] == math.inf:
        return half
    return half - log_truncation(design, trait, point.centre[condition][trait], exp(half))


@inline
def scatter(design: Design, members: Members, condition: int, trait: int, centre: Lanes) -> Lanes:
    """The sum of squared distances of a group's members from their expected values."""
    gap = members.mean[condition][trait] - (centre if design.curves else exp(centre))
    return members.squares[condition][trait] + members.weight[condition][trait] * gap * gap


@inline
def log_group_density(
    design: Design, members: Members, condition: int, trait: int, centre: Lanes, log_tau: Lanes
) -> Lanes:
    """The log density of a group's members, up to a constant."""
    half = 0.5 * bounded(log_tau)
    root_tau = exp(half)
    spread = root_tau * root_tau * scatter(design, members, condition, trait, centre)
    constant = half - log_truncation(design, trait, centre, root_tau)
    return members.size[condition][trait] * constant - 0.5 * spread


@inline
def group_of(design: Design, population: Population, point: Point, condition: int) -> Group:
    """In the IHM a culture is its expected value exactly, and the one precision is the noise's."""
    centre, log_tau = point.centre[condition], point.log_tau[condition]
    log_P, first = fill(population.log_P[condition]), precision(log_tau[K])
    if not design.curves:
        return Group(centre[K], centre[R], fill(math.exp(LOG_TAU_BOUND)), fill(1.0), first, log_P)
    tau_r, nu = precision(log_tau[R]), precision(log_tau[NOISE])
    return Group(centre[K], centre[R], first, tau_r, nu, log_P)


@inline
def member_of(design: Design, group: Group, active: Mask, offset: Triple) -> Group:
    """The group as one culture has it: with its offsets, or the wide Normal if it has failed."""
    centre_K, centre_r, log_P = group.centre_K, group.centre_r, group.log_P
    if design.plates:
        centre_K, centre_r, log_P = centre_K + offset[K], centre_r + offset[R], log_P + offset[P]
    if not design.curves:
        return Group(
            centre_K, centre_r, group.tau_K, group.tau_r, where(active, group.nu, 0), log_P
        )
    return Group(
        where(active, centre_K, design.failed_mean[K]),
        where(active, centre_r, design.failed_mean[R]),
        where(active, group.tau_K, design.failed_tau[K]),
        where(active, group.tau_r, design.failed_tau[R]),
        group.nu,
        log_P,
    )


@inline
def member_exponent(member: Group, log_K: Lanes, log_r: Lanes) -> Lanes:
    """The exponent of a culture's Normal density."""
    a, b = log_K - member.centre_K, log_r - member.centre_r
    return -0.5 * (member.tau_K * a * a + member.tau_r * b * b)


@routine
def log_failed_density(chain: Chain, culture: Culture) -> Lanes:
    """The density of a failed culture's log K and log r, or in the IHM of its fitness."""
    design = chain.design
    total = fill(design.failed_constant)
    for trait in range(design.traits):
        value = culture.value[trait] if design.curves else chain.observations[culture.first].density
        gap = value - design.failed_mean[trait]
        total -= 0.5 * design.failed_tau[trait] * gap * gap
    return total


@routine
def tie_query(population: Population, point: Point) -> None:
    """Where delta is 0, the query's centres follow from the control's."""
    for trait in range(2):
        tied = point.centre[CONTROL][trait] + population.shift[trait]
        point.centre[QUERY][trait] = where(point.delta > 0, point.centre[QUERY][trait], tied)
