"""Jumps between an ORF's modes, and between modes of the whole screen.

Write psi for an ORF's delta, centres and precisions, and s(psi) for the surrogate, in which its
cultures are integrated out. Candidates come from the mixture q, and one is chosen in proportion to
s / q, with the current psi among them. That is reversible for s. Then the cultures are carried to
the new groups, and the whole is accepted or refused (Liu's
surrogate transition). The surrogate and the priors cancel, which leaves

    log ratio = sum over cultures of the change in log (true likelihood / approximate likelihood).

So a poor approximation costs acceptance and never correctness.

Given the globals, one ORF cannot leave a mode of the whole screen. So the barrier proposes globals
theta' in the rival mode, and every ORF jumps at once, choosing among M candidates from its mixture
for that mode. The mean W' of their s / q estimates the ORF's marginal likelihood, and the same
under theta, with the current psi as one of the M, gives W. With prod W' / W in the ratio this is
multiple-try Metropolis, which is exact for any M and sums the ORFs' own modes out as M grows.
"""

import math

from qfaray.models.paper.kernels.approximation.quadratic import (
    culture_guess,
    log_approximation,
    place,
    standardise,
)
from qfaray.models.paper.kernels.chain import Chain
from qfaray.models.paper.kernels.density.hierarchy import Group, group_of, member_of, tie_query
from qfaray.models.paper.kernels.density.likelihood import evaluate, within_bounds
from qfaray.models.paper.kernels.density.members import adopt, adopt_point
from qfaray.models.paper.kernels.modes import flat_cultures
from qfaray.models.paper.kernels.modes.mixture import (
    draw_from_mixture,
    follow_population,
    mixture_density,
)
from qfaray.models.paper.kernels.modes.surrogate import isolate, log_surrogate, log_truncations
from qfaray.models.paper.kernels.records import Bundle, Culture, K, Mixture, Population, R
from qfaray.numerics.compiler import inline, kernel, routine
from qfaray.numerics.lanes import (
    WIDTH,
    Lanes,
    Mask,
    any_lane,
    at_least,
    at_most,
    fill,
    lane,
    only,
    total,
    where,
)
from qfaray.numerics.special import exp, log, log_sum
from qfaray.numerics.streams import accept, uniform
from qfaray.numerics.structs import all_lanes

_RELEASE_VECTORS, _RELEASE_SLACK = 3, 8.0


@routine
def _choose(
    chain: Chain,
    bundle: Bundle,
    position: int,
    population: Population,
    mixture: Mixture,
    vectors: int,
    with_current: bool,
) -> tuple[float, bool]:
    """Put one candidate for the isolated ORF into its lane of the bundle's trial.

    Returns the log of the sum of the weights, and whether the choice is a new point. An ORF with
    no mixture has its current point as its only candidate.
    """
    single, candidates = chain.single, chain.single.trial
    follow_population(chain, mixture, population)
    log_total, best, new = fill(-math.inf), -math.inf, False
    for vector in range(vectors if mixture.count else 1):
        single.trial = single.point
        tie_query(population, candidates)
        density = where(only(0), 1.0, 0.0)
        if mixture.count:
            draw_from_mixture(chain, mixture, population, candidates)
            adopt_point(candidates, single.point, only(0 if with_current and vector == 0 else -1))
            density = at_least(mixture_density(chain, mixture, candidates), 1e-300)
        log_weight = log_surrogate(chain, population, candidates, density > 0)
        log_weight = where(density > 0, log_weight - log(density), -math.inf)
        log_total, keys = (
            log_sum(log_total, log_weight),
            log_weight - log(-log(uniform(chain.stream))),
        )
        winner = -1
        for candidate in range(WIDTH):
            if lane(keys, candidate) > best:
                winner, best = candidate, lane(keys, candidate)
        if winner >= 0:
            new = winner + vector > 0 or not with_current
            source, target = all_lanes(candidates), all_lanes(bundle.trial)
            for field in range(len(source)):
                target[field] = where(only(position), lane(source[field], winner), target[field])
    if not best > -math.inf:
        return -math.inf, False
    return best + math.log(total(exp(log_total - best))), new


@inline
def _approximate(
    chain: Chain,
    culture: Culture,
    member: Group,
    log_K: Lanes,
    log_r: Lanes,
    flat: Mask,
    omitted: Lanes,
) -> Lanes:
    """A culture's approximate log likelihood, with the truncation that the surrogate left out."""
    result = log_approximation(culture, member, log_K, log_r) + omitted
    heights = fill(1.0)
    for position in range(WIDTH if any_lane(flat) else 0):
        if any_lane(flat & only(position)):
            table = chain.tables[int(lane(culture.table, position))]
            height = flat_cultures.height(table, lane(log_K, position), lane(log_r, position))
            heights = where(only(position), height, heights)
    return where(flat, log(heights), result)


@routine
def carry(chain: Chain, bundle: Bundle, new: Population, moved: Mask, release: bool) -> Lanes:
    """Propose cultures to suit the trial in the lanes that moved, and return the log ratios.

    A flat culture is drawn from its table, and any other keeps its place in its guess.
    """
    design, ratio = chain.design, fill(0.0)
    for row in range(bundle.first[0], bundle.first[2]):
        culture = chain.cultures[row]
        culture.next_value, culture.next_squares = culture.value, culture.squares
    for condition in range(design.conditions * design.curves):
        old_group = group_of(design, chain.message.population, bundle.point, condition)
        new_group = group_of(design, new, bundle.trial, condition)
        old_whole, old_limited = log_truncations(design, old_group)
        new_whole, new_limited = log_truncations(design, new_group)
        first, last = bundle.first[condition], bundle.first[condition + 1]
        for row in range(first, last):
            culture, flat = chain.cultures[row], moved & (chain.cultures[row].table >= 0)
            before = member_of(design, old_group, culture.active > 0, culture.offset)
            after = member_of(design, new_group, culture.active > 0, culture.offset)
            z_K, z_r = standardise(
                culture_guess(culture, before), culture.value[K], culture.value[R]
            )
            if release:
                z_K, z_r = at_most(at_least(z_K, -2), 2), at_most(at_least(z_r, -2), 2)
            log_K, log_r = place(culture_guess(culture, after), z_K, z_r)
            for position in range(WIDTH if any_lane(flat) else 0):
                if any_lane(flat & only(position)):
                    table = chain.tables[int(lane(culture.table, position))]
                    drawn_K, drawn_r = flat_cultures.draw(chain, table, after, position)
                    log_K, log_r = (
                        where(only(position), drawn_K, log_K),
                        where(only(position), drawn_r, log_r),
                    )
            culture.next_value[K], culture.next_value[R] = log_K, log_r
            omitted = culture.active * (old_whole - old_limited)
            culture.log_ratio = _approximate(
                chain, culture, before, culture.value[K], culture.value[R], flat, omitted
            )
            omitted = culture.active * (new_whole - new_limited)
            culture.log_ratio -= _approximate(chain, culture, after, log_K, log_r, flat, omitted)
        evaluate(chain, first, last, new.log_P[condition], False)
        for row in range(first, last):
            culture = chain.cultures[row]
            gain = -0.5 * old_group.nu * (culture.next_squares - culture.squares)
            own = at_least(culture.log_ratio + gain, gain) if release else culture.log_ratio + gain
            ratio += where(
                culture.points > 0, where(within_bounds(design, culture), own, -math.inf), 0.0
            )
    return where(moved, ratio, -math.inf)


@routine
def propose_jumps(chain: Chain, bundle: Bundle, visited: Mask, release: bool) -> Lanes:
    """Write the visited ORFs' jumps into the trial and the cultures, and return the log ratios."""
    message, moved = chain.message, only(-1)
    bundle.trial = bundle.point
    for position in range(WIDTH):
        if any_lane(visited & only(position)):
            mixture = chain.mixtures[int(lane(bundle.orf, position))][message.slot]
            isolate(chain, bundle, position)
            vectors = _RELEASE_VECTORS if release else 1
            if _choose(chain, bundle, position, message.population, mixture, vectors, not release)[
                1
            ]:
                moved = moved | only(position)
    return (
        carry(chain, bundle, message.population, moved, release)
        if any_lane(moved)
        else fill(-math.inf)
    )


@routine
def propose_rival(chain: Chain, bundle: Bundle, measuring: bool) -> float:
    """Write every ORF's jump to the proposed globals into the trial, and return the log ratio.

    When `measuring` nothing is proposed, and the result estimates the log ratio of the ORFs'
    marginal likelihoods under the two values of the globals.
    """
    message, ratio = chain.message, 0.0
    bundle.trial = bundle.point
    for position in range(WIDTH):
        if lane(bundle.orf, position) >= 0:
            mixtures = chain.mixtures[int(lane(bundle.orf, position))]
            isolate(chain, bundle, position)
            own = 0.0
            for side in range(2):
                population = message.proposed if side else message.population
                mixture, with_current = mixtures[(message.slot + side) % 2], not (side or measuring)
                weight = _choose(
                    chain, bundle, position, population, mixture, message.tries, with_current
                )[0]
                own += weight if side else -weight
            ratio += own if math.isfinite(own) or not measuring else 0.0
            if (mixtures[0].count == 0) != (mixtures[1].count == 0) and not measuring:
                return -math.inf
    if measuring:
        return ratio
    present = bundle.orf >= 0
    return ratio + total(
        where(present, carry(chain, bundle, message.proposed, present, False), 0.0)
    )


@kernel
def survey_blocks(chain: Chain, measuring: bool) -> None:
    """For warm-up only. Report the weight of the proposed globals, or else release the ORFs.

    A release is not exact: it leaves the current point out. It frees an ORF from a mode too light
    to be in its mixture, which no jump could leave.
    """
    for block in range(len(chain.streams)):
        chain.stream = chain.streams[block]
        for index in range(chain.first_bundle[block], chain.first_bundle[block + 1]):
            bundle = chain.bundles[index]
            if measuring:
                chain.reports[block].log_ratio += propose_rival(chain, bundle, True)
                continue
            visited = bundle.visits[chain.message.slot] > 0
            ratio = propose_jumps(chain, bundle, visited, True) + _RELEASE_SLACK
            adopt(chain, bundle, accept(chain.stream, ratio))
        chain.streams[block] = chain.stream
