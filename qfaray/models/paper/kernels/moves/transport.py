"""Carries an ORF's centres and cultures along when its precisions, or the globals, change.

Given the precisions, the t weights and the globals, write centres = m + S z and then each culture
as m_i + S_i z_i, with the means and Cholesky factors of their Normal guesses. A move changes what
is given and keeps every z. In those coordinates the target is the posterior times the Jacobian
|S| prod |S_i|, so the move's log ratio is

    log p(new) - log p(old) + log |S'| / |S| + sum_i log |S_i'| / |S_i|.

If the guesses were exact this would be the ratio with the centres and cultures integrated out.
So P can move along its ridge with every growth rate, and a precision however tight its group is.
A poor guess costs acceptance and never correctness.
"""

from qfaray.models.paper.kernels.approximation.centres import (
    build_frame,
    control_guess,
    effect_guess,
)
from qfaray.models.paper.kernels.approximation.places import same_quantile
from qfaray.models.paper.kernels.approximation.quadratic import (
    Guess,
    culture_guess,
    mean_r_given,
    place,
    standardise,
)
from qfaray.models.paper.kernels.chain import Chain
from qfaray.models.paper.kernels.density.hierarchy import (
    effect,
    group_of,
    log_member_constant,
    log_precisions_prior,
    log_weighted_prior,
    member_exponent,
    member_of,
)
from qfaray.models.paper.kernels.density.likelihood import evaluate
from qfaray.models.paper.kernels.records import (
    CONTROL,
    EDGES,
    EFFECT,
    QUERY,
    Bundle,
    K,
    Point,
    Population,
    R,
)
from qfaray.numerics.compiler import inline, routine
from qfaray.numerics.lanes import Lanes, Mask, any_lane, fill, where
from qfaray.numerics.special import log
from qfaray.numerics.streams import normal_pair, uniform

_REACH = 2.0  # standard deviations; a ceiling further off is not worth the cost of quantiles


@routine
def log_upper_density(chain: Chain, bundle: Bundle, population: Population, point: Point) -> Lanes:
    """Return the ORFs' log priors given the t weights, plus their cultures' log normalisers."""
    design, weight = chain.design, bundle.t_weight
    total = log_precisions_prior(design, population, point)
    for trait in range(design.traits):
        total += log_weighted_prior(population, trait, point.centre[CONTROL][trait], weight[trait])
        if any_lane(point.delta > 0):
            size, index = effect(population, point, trait), EFFECT + trait
            own = log_weighted_prior(population, index, size, weight[index])
            total += where(point.delta > 0, own, 0.0)
    for condition in range(design.conditions):
        for trait in range(design.precisions):
            size = bundle.members.size[condition][trait]
            total += size * log_member_constant(design, point, condition, trait)
    return total


@inline
def _carry_pair(
    chain: Chain, old: Guess, new: Guess, log_K: Lanes, log_r: Lanes, redraw: Lanes, held: Mask
) -> tuple[Lanes, Lanes, Lanes]:
    """New values and their log ratio. With the chance `redraw`, each z is drawn afresh."""
    z_K, z_r = standardise(old, log_K, log_r)
    ratio = log(new.sd_K * new.sd_r / (old.sd_K * old.sd_r))
    if any_lane(redraw > 0):
        ratio -= 0.5 * (z_K * z_K + z_r * z_r)
        fresh_K, fresh_r = normal_pair(chain.stream)
        z_K = where(uniform(chain.stream) < redraw, fresh_K, z_K)
        z_r = where(uniform(chain.stream) < redraw * (chain.design.traits - 1), fresh_r, z_r)
        ratio += 0.5 * (z_K * z_K + z_r * z_r)
    new_K, new_r = place(new, z_K, z_r)
    return where(held, log_K, new_K), where(held, log_r, new_r), where(held, 0.0, ratio)


@routine
def carry_cultures(
    chain: Chain, bundle: Bundle, new: Population, condition: int, new_offsets: bool
) -> Lanes:
    """Carry one condition's cultures to the trial, and return their part of the log ratio.

    Each culture's own part stays in its `log_ratio`.
    """
    design, total = chain.design, fill(0.0)
    old_group = group_of(design, chain.message.population, bundle.point, condition)
    new_group = group_of(design, new, bundle.trial, condition)
    first, last = bundle.first[condition], bundle.first[condition + 1]
    for row in range(first, last):
        culture = chain.cultures[row]
        active, offset = (
            culture.active > 0,
            culture.next_offset if new_offsets else culture.offset,
        )
        before = member_of(design, old_group, active, culture.offset)
        after = member_of(design, new_group, active, offset)
        log_K, log_r = culture.value[K], culture.value[R]
        new_K, new_r, ratio = after.centre_K, log_r, fill(0.0)
        if design.curves:
            a, b = culture_guess(culture, before), culture_guess(culture, after)
            new_K, by_K = same_quantile(
                log_K, a.mean_K, a.sd_K, b.mean_K, b.sd_K, design.ceiling[K], _REACH
            )
            old_mean, new_mean = mean_r_given(a, log_K), mean_r_given(b, new_K)
            new_r, by_r = same_quantile(
                log_r, old_mean, a.sd_r, new_mean, b.sd_r, design.ceiling[R], _REACH
            )
            ratio = member_exponent(after, new_K, new_r) - member_exponent(before, log_K, log_r)
            ratio += log(by_K * by_r)
        culture.next_value[K], culture.next_value[R], culture.log_ratio = new_K, new_r, ratio
    evaluate(chain, first, last, new.log_P[condition], new_offsets)
    for row in range(first, last):
        culture = chain.cultures[row]
        misfit = new_group.nu * culture.next_squares - old_group.nu * culture.squares
        counted = (culture.points if design.curves else culture.active) > 0
        culture.log_ratio = where(counted, culture.log_ratio - 0.5 * misfit, 0.0)
        total += culture.log_ratio
    return total


@routine
def transport(
    chain: Chain, bundle: Bundle, new: Population, new_offsets: bool, redraw: Lanes
) -> tuple[Lanes, Lanes]:
    """Complete a trial that has its delta and precisions. Returns the log ratio in two parts.

    They are that of the ORFs and that of their cultures. Where each set of plates has its own
    verdict, the centres of an ORF that spans sets are held, so that the sets stay independent.
    """
    old, point, trial, frames = chain.message.population, bundle.point, bundle.trial, chain.frames
    build_frame(chain, bundle, old, point, False, frames[0])
    build_frame(chain, bundle, new, trial, new_offsets, frames[1])
    by_set = new_offsets and chain.message.kind != EDGES
    interacting, held = point.delta > 0, bundle.plate < (0 if by_set else -1)
    before, after = control_guess(frames[0], interacting), control_guess(frames[1], interacting)
    centre, control = point.centre[CONTROL], trial.centre[CONTROL]
    control[K], control[R], ratio = _carry_pair(
        chain, before, after, centre[K], centre[R], redraw, held
    )
    gamma = omega = fill(0.0)
    if any_lane(interacting):
        before, after = effect_guess(frames[0], point), effect_guess(frames[1], trial)
        gamma, omega = effect(old, point, K), effect(old, point, R)
        gamma, omega, own = _carry_pair(
            chain, before, after, gamma, omega, redraw, held | ~interacting
        )
        ratio += own
    trial.centre[QUERY][K] = control[K] + new.shift[K] + where(interacting, gamma, 0.0)
    trial.centre[QUERY][R] = control[R] + new.shift[R] + where(interacting, omega, 0.0)
    ratio += log_upper_density(chain, bundle, new, trial)
    ratio -= log_upper_density(chain, bundle, old, point)
    of_cultures = fill(0.0)
    for condition in range(chain.design.conditions):
        of_cultures += carry_cultures(chain, bundle, new, condition, new_offsets)
    return where(bundle.orf < 0, 0.0, ratio), of_cultures
