"""The serial part of a sweep: the verdict on the shared move, the populations, a new proposal."""

import math
from typing import Annotated

from qfaray.models.paper.kernels.density.hierarchy import derive
from qfaray.models.paper.kernels.moves.populations import (
    CENTRES,
    EFFECTS,
    FAMILY,
    Statistics,
    log_all_may_not_fail,
    update_population,
    update_rate,
)
from qfaray.models.paper.kernels.moves.ridges import follow_ceiling, follow_floor
from qfaray.models.paper.kernels.records import (
    EFFECT,
    FAMILIES,
    PARAMETERS,
    Design,
    Message,
    Population,
    Report,
    Sums,
)
from qfaray.numerics.compiler import kernel, routine
from qfaray.numerics.streams import Stream, one_uniform
from qfaray.numerics.structs import Row, Struct, all_floats

# The directions: one for each global, two long steps for each family, then the curved ridges at
# each trait's ceiling and at each family's floor.
FIRST_CEILING = PARAMETERS + 2 * FAMILIES
FIRST_FLOOR = FIRST_CEILING + 2
DIRECTIONS = FIRST_FLOOR + FAMILIES
_ACCEPTANCE = 0.55
_SHORT_CHANCE, _SHORT_STEP = 0.06, 0.2  # the chance of a shortened step, and its factor
_LONGEST_STEP = 6.0
_LOG_SCALES = 2.5  # the range of an untuned direction's steps, half of which are wholly non-centred


class Direction(Struct):
    change: Annotated[Row[float], PARAMETERS]  # of the globals, about one standard deviation
    step: float  # signed: a move keeps its direction until it is refused (Gustafson's guided walk)
    adapts: int  # whether warm-up tunes its step
    weight: float  # its share of the sweeps that propose a shared move
    credit: float  # grows by `weight` in each of those sweeps. The direction with the most is taken


class Globals(Struct):
    """The barrier of one chain."""

    message: Message
    stream: Stream
    directions: Annotated[Row[Direction], DIRECTIONS]
    turn: int
    log_jacobian: float  # of the map that made the proposed globals
    design: Design
    prior_mean: Population
    prior_precision: Population
    total: Report  # of the latest sweep


@kernel
def log_prior(state: Globals, population: Population) -> float:
    """The globals' Normal priors, and the constant that makes failures' prior sum to 1."""
    x, mean, precision = (
        all_floats(population),
        all_floats(state.prior_mean),
        all_floats(state.prior_precision),
    )
    result = 0.0
    for index in range(PARAMETERS):
        result -= 0.5 * precision[index] * (x[index] - mean[index]) * (x[index] - mean[index])
    for condition in range(state.design.conditions * state.design.failures):
        result -= log_all_may_not_fail(state.design, condition, population.logit_failure[condition])
    return result


@kernel
def decide(state: Globals) -> float:
    """Accept or refuse the proposed globals. Returns the log ratio."""
    message = state.message
    ratio = state.total.log_ratio + state.log_jacobian
    ratio += log_prior(state, message.proposed) - log_prior(state, message.population)
    message.accepted = math.log(one_uniform(state.stream)) < ratio
    if message.accepted:
        message.population = message.proposed
    return ratio


@routine
def family_statistics(state: Globals, sums: Sums, family: int) -> Statistics:
    size, first = state.design.family_size[family], sums.family[family][0]
    mean, precision = state.prior_mean, state.prior_precision
    return Statistics(
        FAMILY,
        size,
        size,
        state.message.population.family_mean[family] + first / size,
        max(sums.family[family][1] - first * first / size, 0.0),
        state.design.floor[family],
        mean.family_mean[family],
        precision.family_mean[family],
        mean.family_log_sigma[family],
        precision.family_log_sigma[family],
    )


@routine
def _t_statistics(state: Globals, sums: Sums, index: int) -> Statistics:
    weight, first = sums.t[index][0], sums.t[index][1]
    offset = first / weight if weight else 0.0
    mean, precision = state.prior_mean, state.prior_precision
    return Statistics(
        CENTRES if index < EFFECT else EFFECTS,
        state.design.orfs if index < EFFECT else sums.interacting,
        weight,
        state.message.population.location[index] + offset,
        max(sums.t[index][2] - first * offset, 0.0),
        state.design.least_scale if index < EFFECT else 0.0,
        mean.log_location[index],
        precision.log_location[index],
        mean.log_sigma[index],
        precision.log_sigma[index],
    )


@kernel
def update_globals(state: Globals) -> None:
    """Take in the summed reports of a sweep that evaluated a shared move."""
    design, message, stream = state.design, state.message, state.stream
    decide(state)
    direction = state.directions[state.turn]
    response = math.exp(2 * direction.adapts * message.gain * (message.accepted - _ACCEPTANCE))
    response = min(response, _LONGEST_STEP / abs(direction.step))
    direction.step *= response if message.accepted else -response
    now, sums = message.population, state.total.sums[message.accepted]
    for index in range(FAMILIES):
        if design.family_size[index]:
            members = family_statistics(state, sums, index)
            now.family_mean[index], now.family_log_sigma[index] = update_population(
                stream, members, now.family_mean[index], now.family_log_sigma[index]
            )
    for index in range(len(now.location)):
        if index % EFFECT < design.traits and index // EFFECT < design.conditions:
            now.log_location[index], now.log_sigma[index] = update_population(
                stream,
                _t_statistics(state, sums, index),
                now.log_location[index],
                now.log_sigma[index],
            )
    mean, precision = state.prior_mean, state.prior_precision
    if design.learn_p:
        now.logit_p = update_rate(
            stream, design, -1, sums.interacting, now.logit_p, mean.logit_p, precision.logit_p
        )
    for index in range(design.conditions * design.failures):
        logit, usual = now.logit_failure[index], mean.logit_failure[index]
        now.logit_failure[index] = update_rate(
            stream, design, index, sums.failed[index], logit, usual, precision.logit_failure[index]
        )


@kernel
def propose_globals(state: Globals) -> None:
    """Propose a step in the direction whose turn it is. Turns come in proportion to weights."""
    message, directions, weights = state.message, state.directions, 0.0
    most = -math.inf
    for index in range(DIRECTIONS):
        directions[index].credit += directions[index].weight
        weights += directions[index].weight
        if directions[index].weight > 0 and directions[index].credit > most:
            state.turn, most = index, directions[index].credit
    direction = directions[state.turn]
    direction.credit -= weights
    step = direction.step * (0.6 + 0.8 * one_uniform(state.stream))
    if one_uniform(state.stream) < _SHORT_CHANCE:
        step *= _SHORT_STEP
    message.informed = int(direction.adapts > 0 or one_uniform(state.stream) < 0.5)
    if not direction.adapts:
        step *= math.exp(_LOG_SCALES * (one_uniform(state.stream) - 0.7))
    derive(state.design, message.population)
    message.proposed = message.population
    proposed = all_floats(message.proposed)
    for index in range(PARAMETERS):
        proposed[index] += step * direction.change[index]
    state.log_jacobian = 0.0
    if state.turn >= FIRST_FLOOR:
        state.log_jacobian = follow_floor(state.design, message, state.turn - FIRST_FLOOR)
    elif state.turn >= FIRST_CEILING:
        state.log_jacobian = follow_ceiling(state.design, message, state.turn - FIRST_CEILING)
    derive(state.design, message.proposed)
