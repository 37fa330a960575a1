"""Updates an ORF's centres and precisions, given its cultures.

These are symmetric random walks on each group's count, mean and sum of squares, so they need no
pass over the observations. Step sizes never depend on the value being moved. Each function
returns the sum of the log ratios that it accepted.
"""

import math

from qfaray.kernels.compiler import inline, kernel
from qfaray.kernels.hierarchy import log_centre_prior, log_group_density, log_precision_prior
from qfaray.kernels.records import CONTROL, EFFECT, QUERY, Context, Record
from qfaray.kernels.streams import accept, stride, uniform


@inline
def information(design: Record, orf: Record, condition: int, trait: int, tau: float) -> float:
    """How precisely a group's members, at precision tau, determine its centre."""
    size, mean = orf.size[condition, trait], orf.mean[condition, trait]
    return tau * (size if design.curves else size * mean * mean + orf.squares[condition, trait])


@inline
def stiffness(population: Record, index: int) -> float:
    """The information that a t population gives about the log of a typical member."""
    return 1 + 2 / 3 * population.sigma[index] * population.location[index] ** 2


@kernel
def update_groups(context: Context, orf: Record) -> float:
    design, population, gained = context.design, context.population, 0.0
    density = context.work.density
    for trait in range(design.precisions):
        for condition in range(design.conditions):
            log_tau = orf.log_tau[condition, trait]
            density[condition] = log_group_density(design, orf, condition, trait, log_tau)
            gained += _update_precision(context, orf, condition, trait)
        if trait >= design.traits:
            continue
        control = information(design, orf, CONTROL, trait, math.exp(orf.log_tau[CONTROL, trait]))
        control += stiffness(population, trait)
        query = information(design, orf, QUERY, trait, math.exp(orf.log_tau[QUERY, trait]))
        if orf.delta:
            tie = stiffness(population, EFFECT + trait)
            gained += _shift_centres(context, orf, trait, QUERY, QUERY, query + tie)
            if uniform(context.stream) < 0.7:
                gained += _shift_centres(context, orf, trait, CONTROL, CONTROL, control + tie)
                continue
        last = design.conditions - 1
        gained += _shift_centres(context, orf, trait, CONTROL, last, control + query)
    return gained


@inline
def _update_precision(context: Context, orf: Record, condition: int, trait: int) -> float:
    """work.density holds each group's current log density, here and in `_shift_centres`."""
    design, density = context.design, context.work.density
    sigma = context.population.family_sigma[design.family[condition, trait]]
    old = orf.log_tau[condition, trait]
    new = old + stride(context.stream) / math.sqrt(sigma + 0.5 * orf.size[condition, trait])
    floor = design.floor[design.family[condition, trait]]
    if new < floor:
        new = 2 * floor - new
    proposed = log_group_density(design, orf, condition, trait, new)
    ratio = proposed - density[condition]
    ratio += log_precision_prior(context, condition, trait, new)
    ratio -= log_precision_prior(context, condition, trait, old)
    if not accept(context.stream, ratio):
        return 0.0
    orf.log_tau[condition, trait], density[condition] = new, proposed
    return ratio


@kernel
def _shift_centres(
    context: Context, orf: Record, trait: int, first: int, last: int, precision: float
) -> float:
    """Move the centres of the conditions from `first` to `last` by one amount."""
    density = context.work.density
    step = stride(context.stream) / math.sqrt(precision)
    old = orf.centre[CONTROL, trait], orf.centre[QUERY, trait]
    old_density = density[CONTROL], density[QUERY]
    ratio = -log_centre_prior(context.population, orf, trait)
    for condition in range(first, last + 1):
        orf.centre[condition, trait] += step
        log_tau = orf.log_tau[condition, trait]
        density[condition] = log_group_density(context.design, orf, condition, trait, log_tau)
        ratio += density[condition] - old_density[condition]
    ratio += log_centre_prior(context.population, orf, trait)
    if accept(context.stream, ratio):
        return ratio
    orf.centre[CONTROL, trait], orf.centre[QUERY, trait] = old
    density[CONTROL], density[QUERY] = old_density
    return 0.0
