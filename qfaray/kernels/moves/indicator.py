"""Switches delta, given the cultures: a reversible jump.

Switching on draws each effect near the value that the members suggest, and opens the gap between
the two centres by moving each in inverse proportion to its information. Switching off closes it
in the same way. The query's precision moves with the distance of its centre from its members,
or a far centre would never be accepted. All of these are shears, so the Jacobian is 1.
"""

import math
from typing import NamedTuple

from qfaray.kernels.compiler import inline, kernel
from qfaray.kernels.hierarchy import (
    LOG_T3_CONSTANT,
    copy_orf,
    copy_parameters,
    effect,
    log_group_density,
    log_orf_prior,
    scatter,
    tie_query,
)
from qfaray.kernels.mode_starts import apparent_centre
from qfaray.kernels.moves.groups import information, stiffness
from qfaray.kernels.records import CONTROL, EFFECT, QUERY, Context, Record
from qfaray.kernels.streams import accept, student


class Opening(NamedTuple):
    """The t proposal for an effect, and the share of it that the control's centre gives way."""

    location: float
    scale: float
    share: float


@kernel
def update_indicator(context: Context, orf: Record, trial: Record) -> None:
    if accept(context.stream, propose(context, orf, trial)):
        copy_parameters(trial, orf)


@inline
def _usual_variance(context: Context, condition: int, trait: int) -> tuple[float, float]:
    """The family's prior as a variance and a number of imaginary members."""
    family = context.design.family[condition, trait]
    usual = max(context.population.family_mean[family], context.design.floor[family] + 0.5)
    return math.exp(-usual), 2 * context.population.family_sigma[family]


@inline
def _information(context: Context, orf: Record, condition: int, trait: int) -> float:
    """From the members alone, so that it is the same before and after the switch."""
    variance, members = _usual_variance(context, condition, trait)
    squares = orf.squares[condition, trait] + members * variance
    tau = (orf.size[condition, trait] - 1 + members) / squares
    return information(context.design, orf, condition, trait, tau) + 1


@kernel
def opening(context: Context, orf: Record, trait: int) -> Opening:
    """The proposal depends on the centres only through where they meet when delta is 0."""
    population = context.population
    control = _information(context, orf, CONTROL, trait) + stiffness(population, trait)
    query = _information(context, orf, QUERY, trait)
    share = query / (control + query)
    meeting = orf.centre[CONTROL, trait] + orf.delta * share * effect(population, orf, trait)
    gap = apparent_centre(context.design, orf, QUERY, trait) - population.shift[trait] - meeting
    suggested, precision = gap / (1 - share), query * (1 - share)
    sigma = population.sigma[EFFECT + trait]
    both = precision + 3 * sigma / (3 + sigma * suggested * suggested)
    return Opening(suggested * precision / both, 1 / math.sqrt(both), share)


@kernel
def propose(context: Context, orf: Record, trial: Record) -> float:
    """Write the switched ORF into `trial` and return the log acceptance ratio."""
    design, population = context.design, context.population
    copy_orf(orf, trial)
    trial.delta = 1 - orf.delta
    sign, ratio = trial.delta - orf.delta, 0.0
    for trait in range(design.traits):
        location, scale, share = opening(context, orf, trait)
        if trial.delta:
            size = location + scale * student(context.stream, 3)
        else:
            size = effect(population, orf, trait)
        z = (size - location) / scale
        ratio -= sign * (LOG_T3_CONSTANT - math.log(scale * (1 + z * z / 3) ** 2))
        trial.centre[CONTROL, trait] -= sign * share * size
        trial.centre[QUERY, trait] += sign * (1 - share) * size
    tie_query(population, trial)
    for trait in range(design.traits):
        variance, members = _usual_variance(context, QUERY, trait)
        before = scatter(design, orf, QUERY, trait) + members * variance
        after = scatter(design, trial, QUERY, trait) + members * variance
        trial.log_tau[QUERY, trait] += math.log(before / after)
    ratio += log_orf_prior(context, trial) - log_orf_prior(context, orf)
    for trait in range(design.traits):
        for condition in (CONTROL, QUERY):
            new, old = trial.log_tau[condition, trait], orf.log_tau[condition, trait]
            ratio += log_group_density(design, trial, condition, trait, new)
            ratio -= log_group_density(design, orf, condition, trait, old)
    return ratio
