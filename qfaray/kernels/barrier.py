"""The serial part of a sweep: verdicts on the shared moves, the globals, and new proposals."""

import math
from typing import NamedTuple

import numpy as np

from qfaray.kernels import schedule
from qfaray.kernels.compiler import inline, kernel
from qfaray.kernels.hierarchy import derive
from qfaray.kernels.moves import funnel, ridge
from qfaray.kernels.moves.groups import stiffness
from qfaray.kernels.moves.populations import (
    CENTRES,
    EFFECTS,
    FAMILY,
    Members,
    update_population,
)
from qfaray.kernels.records import EFFECT, FAMILIES, Record
from qfaray.kernels.streams import accept, stride, uniform

_LOOSE = 1.2  # below this log sigma a family has no funnel
_RIDGE_ACCEPTANCE, _FUNNEL_ACCEPTANCE = 0.5, 0.3


class Globals(NamedTuple):
    """The barrier of some chains. Arrays from `message` on have the chain on axis 0."""

    design: np.ndarray
    prior: np.ndarray  # two populations: the means, and the precisions
    ridges: np.ndarray  # the ridge moves in the order of their turns
    message: np.ndarray  # two populations: the current one, and the proposed
    tuning: np.ndarray
    streams: np.ndarray


@kernel
def update_globals(state: Globals, sweep: int, totals: np.ndarray) -> None:
    """Take in the summed reports of this sweep."""
    design = state.design[0]
    gain = schedule.gain(sweep, design.warmup)
    for chain in range(len(totals)):
        population, proposed = state.message[chain, 0], state.message[chain, 1]
        stream, tuning, total = state.streams[chain], state.tuning[chain], totals[chain]
        accepted = accept(stream, ridge_log_ratio(state.prior, population, proposed, total))
        turn = state.ridges[sweep % len(state.ridges)]
        tuning.ridge_step[turn] *= math.exp(2 * gain * (accepted - _RIDGE_ACCEPTANCE))
        population.ridge_accepted = accepted
        if accepted:
            population.log_P = proposed.log_P
            for trait in range(2):
                population.shift[trait] = proposed.shift[trait]
                population.log_location[trait] = proposed.log_location[trait]
        else:
            tuning.ridge_step[turn] *= -1
        outcome = int(accepted)
        for family in range(FAMILIES):
            if design.family_size[family]:
                ratio = funnel_log_ratio(design, state.prior, population, proposed, family)
                accepted = accept(stream, ratio + total.funnel_log_ratio[outcome, family])
                moved = proposed.family_mean[family] != population.family_mean[family]
                moved |= proposed.family_log_sigma[family] != population.family_log_sigma[family]
                if moved and tuning.funnel_adapts:
                    response = math.exp(gain * (accepted - _FUNNEL_ACCEPTANCE))
                    tuning.funnel_step[sweep % 2, family] *= response
                funnel.note_verdict(population, proposed, family, accepted)
                members = family_members(design, state.prior, population, total, family)
                population.family_mean[family], population.family_log_sigma[family] = (
                    update_population(
                        stream,
                        members,
                        population.family_mean[family],
                        population.family_log_sigma[family],
                    )
                )
        for index in range(len(population.location)):
            if index % EFFECT < design.traits and index // EFFECT < design.conditions:
                members = t_members(design, state.prior, population, total, outcome, index)
                population.log_location[index], population.log_sigma[index] = update_population(
                    stream, members, population.log_location[index], population.log_sigma[index]
                )


@kernel
def propose_globals(state: Globals, sweep: int) -> None:
    """Complete the message for this sweep."""
    design = state.design[0]
    for chain in range(len(state.message)):
        population, proposed = state.message[chain, 0], state.message[chain, 1]
        stream, tuning = state.streams[chain], state.tuning[chain]
        derive(population)
        if sweep < max(design.warmup, 1):
            for trait in range(2):
                population.spring[trait] = stiffness(population, trait)
        state.message[chain, 1] = state.message[chain, 0]
        turn = state.ridges[sweep % len(state.ridges)]
        step = tuning.ridge_step[turn] * (0.7 + 0.6 * uniform(stream))
        ridge.displace(proposed, tuning.direction[turn], step)
        _propose_funnels(design, population, proposed, tuning, stream, sweep)
        derive(proposed)


@kernel
def _propose_funnels(
    design: Record, population: Record, proposed: Record, tuning: Record, stream: Record, sweep: int
) -> None:
    """Move the means on even sweeps and the sigmas on odd ones.

    A family rests if it is loose both before and after, a rule that is the same in reverse.
    """
    # In the neck of a funnel log sigma takes steps far longer than the tuned ones.
    tuning.funnel_adapts = sweep % 2 == 0 or uniform(stream) < 0.4
    for family in range(FAMILIES):
        scale = tuning.funnel_step[sweep % 2, family] if tuning.funnel_adapts else 2.5
        step, log_sigma = min(scale, 4.0) * stride(stream), population.family_log_sigma[family]
        if not design.family_size[family] or log_sigma + sweep % 2 * max(step, 0.0) < _LOOSE:
            continue
        if sweep % 2:
            proposed.family_log_sigma[family] += step
        else:
            proposed.family_mean[family] += step


@inline
def _prior_change(mean: float, precision: float, old: float, new: float) -> float:
    return -0.5 * precision * ((new - mean) ** 2 - (old - mean) ** 2)


@kernel
def ridge_log_ratio(prior: np.ndarray, old: Record, new: Record, total: Record) -> float:
    mean, precision = prior[0], prior[1]
    ratio = total.ridge_log_ratio + _prior_change(mean.log_P, precision.log_P, old.log_P, new.log_P)
    for t in range(2):
        ratio += _prior_change(mean.shift[t], precision.shift[t], old.shift[t], new.shift[t])
        ratio += _prior_change(
            mean.log_location[t],
            precision.log_location[t],
            old.log_location[t],
            new.log_location[t],
        )
    return ratio


@kernel
def funnel_log_ratio(
    design: Record, prior: np.ndarray, old: Record, new: Record, family: int
) -> float:
    """The part of a funnel move's ratio that the shards do not report."""
    ratio = 0.0
    for sign, population in ((1, new), (-1, old)):
        mean, log_sigma = population.family_mean[family], population.family_log_sigma[family]
        cost = prior[1].family_mean[family] * (mean - prior[0].family_mean[family]) ** 2
        distance = log_sigma - prior[0].family_log_sigma[family]
        cost += prior[1].family_log_sigma[family] * distance**2
        ratio -= sign * (0.5 * cost + funnel.log_family_truncation(design, family, mean, log_sigma))
    return ratio


@kernel
def family_members(
    design: Record, prior: np.ndarray, population: Record, total: Record, family: int
) -> Members:
    """A family's statistics, after the verdict on its funnel move."""
    size, first = design.family_size[family], total.family_sums[family, 0]
    scale = 1 + population.stretch[family]
    return Members(
        FAMILY,
        size,
        size,
        population.family_mean[family] + scale * first / size,
        scale * scale * max(total.family_sums[family, 1] - first * first / size, 0.0),
        design.floor[family],
        prior[0].family_mean[family],
        prior[1].family_mean[family],
        prior[0].family_log_sigma[family],
        prior[1].family_log_sigma[family],
    )


@kernel
def t_members(
    design: Record, prior: np.ndarray, population: Record, total: Record, outcome: int, index: int
) -> Members:
    weight, first = total.t_sums[outcome, index, 0], total.t_sums[outcome, index, 1]
    offset = first / weight if weight else 0.0
    return Members(
        CENTRES if index < EFFECT else EFFECTS,
        design.orfs if index < EFFECT else total.interacting,
        weight,
        math.exp(population.log_location[index]) + offset,
        max(total.t_sums[outcome, index, 2] - first * offset, 0.0),
        0.0,
        prior[0].log_location[index],
        prior[1].log_location[index],
        prior[0].log_sigma[index],
        prior[1].log_sigma[index],
    )
