"""Where the search for an ORF's modes starts, and where chains start."""

import math

import numpy as np

from qfaray.kernels.compiler import inline, kernel
from qfaray.kernels.hierarchy import copy_orf, scatter, summarise
from qfaray.kernels.records import CONTROL, QUERY, Context, Curves, K, R, Record

INTERACTING, TIED_TO_CONTROL, TIED_TO_QUERY = 0, 1, 2


@inline
def _typical(context: Context, curves: Curves, orf: Record, condition: int, trait: int) -> float:
    """The mean of a group's growing cultures, or failing those the population's centre."""
    total, count = 0.0, 0
    for index in range(orf.first[condition], orf.first[condition + 1]):
        if curves.cultures[index].table < 0:
            total, count = total + curves.cultures[index].value[trait], count + 1
    population = context.population
    usual = population.log_location[trait] + condition * population.shift[trait]
    return total / count if count else min(usual, context.design.ceiling[trait] - 0.1)


@kernel
def explain_flat(context: Context, curves: Curves, orf: Record, small_r: int) -> None:
    """Propose every flat culture at a small K, or at a small r in the conditions whose bit is set.

    Other cultures propose their current value. The ORF gets the statistics of the proposal.
    """
    P = context.population.P
    for condition in range(context.design.conditions):
        log_K = _typical(context, curves, orf, condition, K)
        log_r = _typical(context, curves, orf, condition, R)
        for index in range(orf.first[condition], orf.first[condition + 1]):
            culture = curves.cultures[index]
            culture.next_value[K], culture.next_value[R] = culture.value[K], culture.value[R]
            culture.next_squares = culture.squares
            if culture.table < 0:
                continue
            late = max(culture.first, culture.last - 3)
            height = 0.0
            for observation in range(late, culture.last):
                height += curves.density[observation] / (culture.last - late)
            log_height = math.log(min(max(height, 2 * P), 0.9))
            if small_r >> condition & 1:
                duration = max(curves.time[culture.last - 1], 0.1)
                rate = max(log_height - math.log(P), 0.1) / duration
                culture.next_value[K] = log_K
                culture.next_value[R] = min(math.log(rate), context.design.ceiling[R] - 0.1)
            else:
                culture.next_value[K], culture.next_value[R] = log_height, log_r
    summarise(context.design, curves, orf, True)


@inline
def apparent_centre(design: Record, orf: Record, condition: int, trait: int) -> float:
    """The centre that a group's members suggest."""
    mean = orf.mean[condition, trait]
    if design.curves:
        return mean
    error = math.sqrt(orf.squares[condition, trait]) / orf.size[condition, trait]
    return math.log(max(mean, error, 1e-3))


@kernel
def fit_to_members(context: Context, orf: Record, tie: int, usual: int) -> None:
    """Set delta as `tie` says, and the centres and precisions to suit the groups' statistics.

    For the traits whose bit is set in `usual`, the control's centre is the population's instead.
    """
    design, population = context.design, context.population
    orf.delta = tie == INTERACTING
    for trait in range(design.traits):
        control = apparent_centre(design, orf, CONTROL, trait)
        query = apparent_centre(design, orf, design.conditions - 1, trait)
        if usual >> trait & 1:
            control = population.log_location[trait]
        if tie == TIED_TO_CONTROL:
            query = control + population.shift[trait]
        elif tie == TIED_TO_QUERY:
            control = query - population.shift[trait]
        orf.centre[CONTROL, trait], orf.centre[QUERY, trait] = control, query
        for condition in range(design.conditions):
            family = design.family[condition, trait]
            expected = math.exp(-max(population.family_mean[family], design.floor[family]))
            variance = (scatter(design, orf, condition, trait) + expected) / (
                orf.size[condition, trait] + 1
            )
            orf.log_tau[condition, trait] = max(-math.log(variance), design.floor[family] + 0.05)


@kernel
def place_walkers(context: Context, curves: Curves, orf: Record, walkers: np.ndarray) -> int:
    """Put a walker at each combination of explanations, and return their number.

    The flat cultures of each condition have a small K or a small r. Delta is 1, or 0 with either
    condition deciding the centres. An unusual control has an unusual centre, or the usual one,
    where the t prior has its peak, and a low precision.
    """
    design, count = context.design, 0
    for small_r in range(4):
        if (small_r & 1 and not orf.flat[CONTROL]) or (small_r & 2 and not orf.flat[QUERY]):
            continue
        members = walkers[-1]
        copy_orf(orf, members)
        if design.curves:
            explain_flat(context, curves, members, small_r)
        unusual = _unusual_traits(context, members)
        for tie in (INTERACTING, TIED_TO_CONTROL, TIED_TO_QUERY):
            for usual in range(1 if tie == TIED_TO_QUERY else 4):
                possible = tie == TIED_TO_CONTROL or design.conditions == 2
                if tie == TIED_TO_QUERY and design.curves:
                    possible &= orf.flat[CONTROL] > 0 or unusual > 0
                if possible and usual & unusual == usual:
                    copy_orf(members, walkers[count])
                    fit_to_members(context, walkers[count], tie, usual)
                    count += 1
    if orf.flat[CONTROL] + orf.flat[QUERY] > 0:
        copy_orf(orf, walkers[count])
        count += 1
    return count


@inline
def _unusual_traits(context: Context, orf: Record) -> int:
    """A bit for each trait whose control lies in the tail of its t population."""
    population, bits = context.population, 0
    for trait in range(context.design.traits):
        centre = math.exp(apparent_centre(context.design, orf, CONTROL, trait))
        if population.sigma[trait] * (centre - population.location[trait]) ** 2 > 9:
            bits += 1 << trait
    return bits
