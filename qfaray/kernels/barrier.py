"""The serial part of a sweep: verdicts on the shared moves, the globals, and new proposals."""

import math
from typing import NamedTuple

import numpy as np

from qfaray.kernels import schedule
from qfaray.kernels.compiler import kernel
from qfaray.kernels.conditionals import family_members, funnel_log_ratio, ridge_log_ratio, t_members
from qfaray.kernels.hierarchy import derive
from qfaray.kernels.moves import funnel, ridge
from qfaray.kernels.moves.groups import stiffness
from qfaray.kernels.moves.populations import update_population
from qfaray.kernels.records import EFFECT, FAMILIES, Record
from qfaray.kernels.streams import accept, stride, uniform

_SHORT_RIDGE = 0.08  # short steps still pass where the quadratics have gone stale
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
    for chain in range(len(totals)):
        population, stream, total = state.message[chain, 0], state.streams[chain], totals[chain]
        outcome = _decide_ridge(state, chain, sweep, total)
        for family in range(FAMILIES):
            if design.family_size[family]:
                _decide_funnel(state, chain, sweep, family, total.funnel_log_ratio[outcome, family])
                members = family_members(design, state.prior, population, total, family)
                mean, log_sigma = population.family_mean, population.family_log_sigma
                mean[family], log_sigma[family] = update_population(
                    stream, members, mean[family], log_sigma[family]
                )
        for index in range(len(population.location)):
            if index % EFFECT < design.traits and index // EFFECT < design.conditions:
                members = t_members(design, state.prior, population, total, outcome, index)
                population.log_location[index], population.log_sigma[index] = update_population(
                    stream, members, population.log_location[index], population.log_sigma[index]
                )


@kernel
def _decide_ridge(state: Globals, chain: int, sweep: int, total: Record) -> int:
    """A ridge move keeps its direction until it is refused (Gustafson's guided walk)."""
    population, proposed = state.message[chain, 0], state.message[chain, 1]
    ratio = ridge_log_ratio(state.prior, population, proposed, total)
    accepted = int(accept(state.streams[chain], ratio))
    gain = schedule.gain(sweep, state.design[0].warmup)
    response = math.exp(2 * gain * (accepted - _RIDGE_ACCEPTANCE))
    turn = state.ridges[sweep % len(state.ridges)]
    state.tuning[chain].ridge_step[turn] *= response if accepted else -response
    population.ridge_accepted = accepted
    if accepted:
        population.log_P = proposed.log_P
        for trait in range(2):
            population.shift[trait] = proposed.shift[trait]
            population.log_location[trait] = proposed.log_location[trait]
    return accepted


@kernel
def _decide_funnel(state: Globals, chain: int, sweep: int, family: int, reported: float) -> None:
    design, tuning = state.design[0], state.tuning[chain]
    population, proposed = state.message[chain, 0], state.message[chain, 1]
    ratio = reported + funnel_log_ratio(design, state.prior, population, proposed, family)
    accepted = accept(state.streams[chain], ratio)
    moved = proposed.family_mean[family] != population.family_mean[family]
    moved |= proposed.family_log_sigma[family] != population.family_log_sigma[family]
    if moved and tuning.funnel_adapts:
        gain = schedule.gain(sweep, design.warmup)
        tuning.funnel_step[sweep % 2, family] *= math.exp(gain * (accepted - _FUNNEL_ACCEPTANCE))
    funnel.note_verdict(population, proposed, family, accepted)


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
        if uniform(stream) < _SHORT_RIDGE:
            step *= 0.15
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
