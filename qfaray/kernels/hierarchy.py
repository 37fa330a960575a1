"""The terms of the log posterior that belong to one ORF."""

import math

from qfaray.kernels.compiler import inline, kernel
from qfaray.kernels.records import (
    CONTROL,
    EFFECT,
    FAMILIES,
    NOISE,
    QUERY,
    Context,
    Curves,
    K,
    R,
    Record,
)
from qfaray.kernels.special import log_normal_cdf, t3_cdf

LOG_T3_CONSTANT = math.log(2 / (math.pi * math.sqrt(3)))


@kernel
def derive(population: Record) -> None:
    """Fill in the fields that follow from the population's parameters."""
    population.P = math.exp(population.log_P)
    for index in range(len(population.location)):
        location = math.exp(population.log_location[index])
        sigma = math.exp(population.log_sigma[index])
        population.location[index] = location
        population.sigma[index] = sigma
        positive = t3_cdf(location * math.sqrt(sigma))
        population.log_constant[index] = LOG_T3_CONSTANT + math.log(math.sqrt(sigma) / positive)
    for family in range(FAMILIES):
        population.family_sigma[family] = math.exp(population.family_log_sigma[family])


@inline
def log_t_prior(population: Record, index: int, x: float) -> float:
    """The log density of x where exp(x) has a t distribution truncated at 0."""
    distance = math.exp(x) - population.location[index]
    base = 1 + population.sigma[index] * distance * distance / 3
    jacobian = x
    return population.log_constant[index] + jacobian - 2 * math.log(base)


@inline
def effect(population: Record, orf: Record, trait: int) -> float:
    return orf.centre[QUERY, trait] - orf.centre[CONTROL, trait] - population.shift[trait]


@inline
def log_centre_prior(population: Record, orf: Record, trait: int) -> float:
    """Where delta is 0 the effect is integrated out, and so has no term."""
    total = log_t_prior(population, trait, orf.centre[CONTROL, trait])
    if orf.delta:
        total += log_t_prior(population, EFFECT + trait, effect(population, orf, trait))
    return total


@inline
def log_precision_prior(context: Context, condition: int, trait: int, log_tau: float) -> float:
    """Up to a constant that depends only on the globals."""
    family = context.design.family[condition, trait]
    if log_tau < context.design.floor[family]:
        return -math.inf
    distance = log_tau - context.population.family_mean[family]
    return -0.5 * context.population.family_sigma[family] * distance * distance


@kernel
def log_orf_prior(context: Context, orf: Record) -> float:
    """The prior of delta, the centres and the traits' precisions."""
    total = orf.delta * context.design.log_odds
    for trait in range(context.design.traits):
        total += log_centre_prior(context.population, orf, trait)
        for condition in range(context.design.conditions):
            total += log_precision_prior(context, condition, trait, orf.log_tau[condition, trait])
    return total


@inline
def scatter(design: Record, orf: Record, condition: int, trait: int) -> float:
    """The sum of squared distances of a group's members from their expected value."""
    centre = orf.centre[condition, trait]
    gap = orf.mean[condition, trait] - (centre if design.curves else math.exp(centre))
    return orf.squares[condition, trait] + orf.size[condition, trait] * gap * gap


@inline
def log_truncation(design: Record, trait: int, centre: float, root_tau: float) -> float:
    """The log of the share of a group's Normal distribution that lies below the ceiling."""
    return log_normal_cdf((design.ceiling[trait] - centre) * root_tau)


@inline
def log_group_density(
    design: Record, orf: Record, condition: int, trait: int, log_tau: float
) -> float:
    """The log density of a group's members, up to a constant."""
    root_tau = math.exp(0.5 * log_tau)
    truncation = log_truncation(design, trait, orf.centre[condition, trait], root_tau)
    size = orf.size[condition, trait]
    spread = root_tau * root_tau * scatter(design, orf, condition, trait)
    return size * (0.5 * log_tau - truncation) - 0.5 * spread


@kernel
def summarise(design: Record, curves: Curves, orf: Record, proposed: bool) -> None:
    """Reduce the cultures' current or proposed values to their groups' statistics."""
    for condition in range(design.conditions):
        origin_K, origin_r = orf.centre[condition, K], orf.centre[condition, R]
        sum_K = sum_r = squares_K = squares_r = residuals = 0.0
        for index in range(orf.first[condition], orf.first[condition + 1]):
            culture = curves.cultures[index]
            gap_K = (culture.next_value[K] if proposed else culture.value[K]) - origin_K
            gap_r = (culture.next_value[R] if proposed else culture.value[R]) - origin_r
            residuals += culture.next_squares if proposed else culture.squares
            sum_K, squares_K = sum_K + gap_K, squares_K + gap_K * gap_K
            sum_r, squares_r = sum_r + gap_r, squares_r + gap_r * gap_r
        share = 1 / orf.size[condition, K]
        orf.mean[condition, K] = origin_K + sum_K * share
        orf.mean[condition, R] = origin_r + sum_r * share
        orf.squares[condition, K] = max(squares_K - sum_K * sum_K * share, 0.0)
        orf.squares[condition, R] = max(squares_r - sum_r * sum_r * share, 0.0)
        orf.squares[condition, NOISE] = residuals


@inline
def copy_parameters(source: Record, target: Record) -> None:
    """Copy delta, the centres and the precisions, with their surrogate terms."""
    target.delta = source.delta
    for condition in range(2):
        target.marginal[condition] = source.marginal[condition]
        for trait in range(3):
            target.centre[condition, trait] = source.centre[condition, trait]
            target.log_tau[condition, trait] = source.log_tau[condition, trait]


@inline
def copy_orf(source: Record, target: Record) -> None:
    """Copy the parameters and all that the densities read."""
    copy_parameters(source, target)
    target.flat[CONTROL], target.flat[QUERY] = source.flat[CONTROL], source.flat[QUERY]
    for index in range(3):
        target.first[index] = source.first[index]
        for condition in range(2):
            target.size[condition, index] = source.size[condition, index]
            target.mean[condition, index] = source.mean[condition, index]
            target.squares[condition, index] = source.squares[condition, index]


@inline
def tie_query(population: Record, orf: Record) -> None:
    """Where delta is 0, the query's centres follow from the control's."""
    if not orf.delta:
        for trait in range(2):
            orf.centre[QUERY, trait] = orf.centre[CONTROL, trait] + population.shift[trait]


@inline
def adopt_proposal(culture: Record) -> None:
    culture.value[K], culture.value[R] = culture.next_value[K], culture.next_value[R]
    culture.squares = culture.next_squares
