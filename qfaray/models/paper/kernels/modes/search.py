"""Finds an ORF's modes in warm-up and fits the mixture that jumps between them.

A short random walk on the surrogate runs from each explanation of the ORF's data, eight at a time.
Each walk that ends high enough, in a place of its own, gives one component, and importance sampling
gives their weights. Nothing here changes the chain's state.
"""

import math

from qfaray.models.paper.kernels.chain import TEAMS, Chain, Team
from qfaray.models.paper.kernels.density.hierarchy import derive, log_point_prior
from qfaray.models.paper.kernels.density.members import adopt_point
from qfaray.models.paper.kernels.modes import starts
from qfaray.models.paper.kernels.modes.mixture import (
    dimensions,
    draw_from_mixture,
    follow_population,
    mean_offset,
    mixture_density,
    packed,
    read_point,
    write_point,
)
from qfaray.models.paper.kernels.modes.surrogate import isolate, log_marginal, log_surrogate
from qfaray.models.paper.kernels.records import (
    CONTROL,
    COORDINATES,
    FAMILIES,
    MODES,
    QUERY,
    Mixture,
    Mode,
    Population,
)
from qfaray.numerics.compiler import kernel, routine
from qfaray.numerics.lanes import (
    WIDTH,
    any_lane,
    at_least,
    at_most,
    fill,
    lane,
    only,
    total,
    where,
)
from qfaray.numerics.special import exp, log
from qfaray.numerics.streams import accept, stride

# Stages before the fit: their rounds, their gains, and how far below the best a walk may then be.
_ROUNDS, _GAINS, _MARGINS = (3, 6, 10), (0.8, 0.6, 0.3), (45.0, 22.0, 13.0)
_FIRST_STEP, _LONGEST_STEP, _LAST_GAIN = 0.12, 2.0, 0.1
_SAME_PLACE = 2.5  # steps
_UNUSUAL = 9.0  # squared scales from the t population's location
_MOST_FLAT = 150  # no jump that redraws more flat cultures would be accepted
_CURRENT, _REVISITED = -1, -2  # starts that are not explanations; -2 - i is the old mode i


@routine
def _worth_trying(chain: Chain, explanation: int, unusual: int) -> bool:
    design, flat = chain.design, chain.single.flat
    sides, tie = explanation % starts.TIE, explanation % starts.USUAL // starts.TIE
    usual = explanation // starts.USUAL
    possible = int(lane(flat[CONTROL], 0) > 0) + 2 * int(lane(flat[QUERY], 0) > 0)
    if sides & possible != sides or usual & unusual != usual:
        return False
    if design.conditions == 1 and tie != starts.TIED_TO_CONTROL:
        return False
    suspect = (
        possible % 2 + unusual > 0
        or not design.curves
        or lane(chain.single.cultures[CONTROL], 0) < 3
    )
    return tie != starts.TIED_TO_QUERY or (usual == 0 and suspect)


@routine
def _place_walkers(chain: Chain, mixture: Mixture) -> None:
    """Start a walker at each explanation, one where the ORF is, and one at each mode that it had.

    A walker can slide out of a shallow mode, which copies of it make less likely to be lost.
    """
    design, single, population, count = chain.design, chain.single, chain.tempered, 0
    single.trial = single.point
    starts.explain(chain, single, population, where(only(0), 0, starts.SIDES), single.trial)
    unusual = 0
    for trait in range(design.traits):
        distance = exp(single.trial.centre[CONTROL][trait]) - population.location[trait]
        unusual += (1 + trait) * any_lane(population.sigma[trait] * distance * distance > _UNUSUAL)
    revisits = mixture.count if any_lane(single.flat[CONTROL] + single.flat[QUERY] > 0) else 0
    for index in range(TEAMS):
        chain.teams[index].height, chain.teams[index].start = fill(-math.inf), fill(_CURRENT)
    turns = 1 + starts.EXPLANATIONS + revisits
    several = any_lane(single.flat[CONTROL] + single.flat[QUERY] > 1)
    for placed in range(turns * (chain.message.copies if several else 1)):
        turn = placed % turns
        start = (
            turn - 1
            if turn <= starts.EXPLANATIONS
            else _REVISITED - (turn - 1 - starts.EXPLANATIONS)
        )
        if count < TEAMS * WIDTH and (start < 0 or _worth_trying(chain, start, unusual)):
            team, here = chain.teams[count // WIDTH], only(count % WIDTH)
            team.start, team.height = where(here, start, team.start), where(here, 0.0, team.height)
            count += 1
    for index in range((count + WIDTH - 1) // WIDTH):
        team, x = chain.teams[index], chain.mixture_work.x
        team.point = single.point
        starts.explain(chain, single, population, at_least(team.start, 0), team.point)
        adopt_point(team.point, single.point, team.start < 0)
        read_point(chain, team.point)
        for position in range(WIDTH):
            if lane(team.start, position) <= _REVISITED:
                mode, here = (
                    mixture.modes[_REVISITED - int(lane(team.start, position))],
                    only(position),
                )
                team.point.delta = where(here, mode.delta, team.point.delta)
                for row in range(dimensions(design, mode.delta)):
                    x[row] = where(here, mode.mean[row], x[row])
        write_point(chain, population, team.point)
        for row in range(COORDINATES):
            team.step[row] = fill(_FIRST_STEP)


@routine
def _walk(chain: Chain, team: Team, rounds: int, gain: float) -> None:
    """Update each coordinate in turn and tune its step. The moments are means over the rounds."""
    design, population, single, x = chain.design, chain.tempered, chain.single, chain.mixture_work.x
    point, trial, alive = team.point, single.trial, team.height > -math.inf
    tied, size = dimensions(design, 0.0), dimensions(design, design.conditions - 1.0)
    for row in range(size):
        team.sums[row] = fill(0.0)
        for column in range(row + 1):
            team.products[packed(row, column)] = fill(0.0)
    control = height = highest = fill(-math.inf)
    query = control if design.conditions == 2 else fill(0.0)
    for turn in range(-1, rounds * size):  # the first only evaluates the start
        row = max(turn, 0) % size
        moving = alive & (point.delta > (0 if row >= tied else -1))
        single.trial = point
        read_point(chain, point)
        x[row] += team.step[row] * stride(chain.stream) * int(turn >= 0)
        write_point(chain, population, trial)
        new, new_control, new_query = log_point_prior(design, population, trial), control, query
        wanted = moving & (new > -math.inf)
        if row < 2 * design.traits:
            new_control = log_marginal(chain, single, population, trial, CONTROL, wanted, True)
        # The control's centres move the query's only where delta is 0.
        changed = wanted & (point.delta < (1 if turn >= 0 and row < design.traits else 2))
        if design.conditions == 2 and row // design.traits != 1 and any_lane(changed):
            own = log_marginal(chain, single, population, trial, QUERY, changed, True)
            new_query = where(changed, own, query)
        new += new_control + new_query
        accepted = wanted & accept(chain.stream, new - height)
        adopt_point(point, trial, accepted)
        control, query = where(accepted, new_control, control), where(accepted, new_query, query)
        height = where(accepted, new, height)
        factor = where(accepted, 1 + 1.4 * gain, where(moving, 1 / (1 + 0.6 * gain), 1.0))
        team.step[row] = at_most(team.step[row] * factor, _LONGEST_STEP)
        if row == size - 1:
            highest = at_least(highest, height)
            read_point(chain, point)
            for first in range(size):
                team.sums[first] += x[first] * (1 / rounds)
                for second in range(first + 1):
                    team.products[packed(first, second)] += x[first] * x[second] * (1 / rounds)
    for row in range(size):
        highest += where(point.delta > (0 if row >= tied else -1), log(2.5 * team.step[row]), 0.0)
    team.height = highest


@routine
def _best_walker(chain: Chain) -> tuple[int, float]:
    best, top = 0, -math.inf
    for walker in range(TEAMS * WIDTH):
        if lane(chain.teams[walker // WIDTH].height, walker % WIDTH) > top:
            best, top = walker, lane(chain.teams[walker // WIDTH].height, walker % WIDTH)
    return best, top


@routine
def _drop_repeats(chain: Chain) -> None:
    """Drop each walker that has settled in the place of a higher one."""
    for walker in range(TEAMS * WIDTH):
        own, at = chain.teams[walker // WIDTH], walker % WIDTH
        delta, height = lane(own.point.delta, at), lane(own.height, at)
        for index in range(TEAMS if height > -math.inf else 0):
            team = chain.teams[index]
            same = (
                (team.height < height) & (team.point.delta >= delta) & (team.point.delta <= delta)
            )
            for row in range(dimensions(chain.design, delta)):
                gap, reach = (
                    team.sums[row] - lane(own.sums[row], at),
                    at_least(team.step[row], lane(own.step[row], at)),
                )
                same = same & (gap * gap < _SAME_PLACE * _SAME_PLACE * reach * reach)
            team.height = where(same, -math.inf, team.height)


@routine
def _fit(chain: Chain, team: Team, at: int, rounds: int, mode: Mode) -> None:
    """Make a component from the moments of a walk, with its weak correlations shrunk."""
    mode.delta, variance, factor = lane(team.point.delta, at), chain.table_work.column, mode.factor
    for row in range(dimensions(chain.design, mode.delta)):
        mean = mode.mean[row] = lane(team.sums[row], at)
        least = 0.25 * lane(team.step[row], at) * lane(team.step[row], at)
        variance[row] = max(lane(team.products[packed(row, row)], at) - mean * mean, least)
        left = variance[row]
        for column in range(row):
            product = lane(team.products[packed(row, column)], at) - mean * lane(
                team.sums[column], at
            )
            squared = product * product / (variance[row] * variance[column])
            product *= squared / (squared + 8 / rounds)
            for earlier in range(column):
                product -= factor[packed(row, earlier)] * factor[packed(column, earlier)]
            factor[packed(row, column)] = product / factor[packed(column, column)]
            left -= factor[packed(row, column)] * factor[packed(row, column)]
        factor[packed(row, row)] = math.sqrt(max(left, 0.1 * variance[row]))


@routine
def _weigh(chain: Chain, mixture: Mixture, population: Population, vectors: int) -> None:
    """Replace equal weights by each component's share of the surrogate's mass."""
    trial, scale, whole = chain.single.trial, -math.inf, 0.0
    follow_population(chain, mixture, population)
    for index in range(mixture.count):
        chain.mass[index], mixture.modes[index].weight = fill(0.0), 1 / mixture.count
    for _ in range(vectors):
        draw_from_mixture(chain, mixture, population, trial)
        density = mixture_density(chain, mixture, trial)
        log_weight = log_surrogate(chain, population, trial, density > 0) - log(density)
        log_weight, old = where(density > 0, log_weight, -math.inf), scale
        for position in range(WIDTH):
            scale = max(scale, lane(log_weight, position))
        for index in range(mixture.count if scale > -math.inf else 0):
            part = (
                exp(log_weight - scale)
                * chain.mixture_work.share[index]
                / at_least(density, 1e-300)
            )
            chain.mass[index] = math.exp(old - scale) * chain.mass[index] + part
    for index in range(mixture.count):
        whole += total(chain.mass[index] + 1e-30)
    for index in range(mixture.count):
        mixture.modes[index].weight = total(chain.mass[index] + 1e-30) / whole


@routine
def _search(chain: Chain, mixture: Mixture, rounds: int) -> None:
    """Replace the isolated ORF's mixture. Its weights are the modes' shares of the mass."""
    _place_walkers(chain, mixture)
    for stage in range(len(_ROUNDS) + 1):
        settling = stage < len(_ROUNDS)
        for index in range(TEAMS):
            if any_lane(chain.teams[index].height > -math.inf):
                length, gain = (_ROUNDS[stage], _GAINS[stage]) if settling else (rounds, _LAST_GAIN)
                _walk(chain, chain.teams[index], length, gain)
        cut = _best_walker(chain)[1] - (_MARGINS[stage] if settling else math.inf)
        for index in range(TEAMS):
            chain.teams[index].height = where(
                chain.teams[index].height > cut, chain.teams[index].height, -math.inf
            )
        if stage == len(_ROUNDS) - 1:
            _drop_repeats(chain)
    mixture.count = 0
    mixture.family_mean, mixture.family_sigma = (
        chain.tempered.family_mean,
        chain.tempered.family_sigma,
    )
    for condition in range(chain.design.conditions):
        for trait in range(chain.design.traits):
            mixture.offset[condition][trait] = mean_offset(chain, condition, trait)
    while mixture.count < MODES:
        walker, height = _best_walker(chain)
        if not height > -math.inf:
            break
        team = chain.teams[walker // WIDTH]
        _fit(chain, team, walker % WIDTH, rounds, mixture.modes[mixture.count])
        team.height = where(only(walker % WIDTH), -math.inf, team.height)
        mixture.count += 1
    _weigh(
        chain, mixture, chain.tempered, (mixture.count > 1) * rounds * mixture.count // (2 * WIDTH)
    )


@kernel
def search_blocks(chain: Chain, population: Population, slot: int, flat: bool, rest: bool) -> None:
    """Search the message's part of the ORFs with flat cultures, or of the rest, or of both."""
    message, tempered = chain.message, chain.tempered
    chain.tempered = population
    for family in range(FAMILIES):
        tempered.family_log_sigma[family] = min(tempered.family_log_sigma[family], message.tightest)
        tempered.family_log_sigma[family] -= message.loosening
    derive(chain.design, tempered)
    for block in range(len(chain.streams)):
        chain.stream, first = chain.streams[block], chain.first_bundle[block]
        for index in range(first, chain.first_bundle[block + 1]):
            bundle = chain.bundles[index]
            for position in range(message.part, WIDTH, message.parts):
                orf, flats = (
                    int(lane(bundle.orf, position)),
                    lane(bundle.flat[CONTROL] + bundle.flat[QUERY], position),
                )
                if orf >= 0 and (flat if flats else rest) and flats <= _MOST_FLAT:
                    isolate(chain, bundle, position)
                    rounds = (
                        message.rounds
                        if lane(bundle.flat[CONTROL], position)
                        else message.rounds // 2
                    )
                    _search(chain, chain.mixtures[orf][slot], rounds)
        chain.streams[block] = chain.stream
