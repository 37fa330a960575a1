"""Moves an ORF's delta, centres and precisions together with all its cultures.

First a few steps run on the surrogate, in which the cultures are integrated out: jumps from the
mixture over the ORF's modes, and random walks that shift or stretch a group. Chosen at random,
they form a reversible kernel. Then the cultures are carried to the new groups, and the whole is
accepted or refused (Liu's surrogate transition). The surrogate and the priors cancel, which
leaves, for each culture, the change in true over approximate likelihood. So a poor
approximation costs acceptance and never correctness.
"""

import math

import numpy as np

from qfaray.kernels import mixture, quadratic, tables
from qfaray.kernels.compiler import inline, kernel
from qfaray.kernels.hierarchy import adopt_proposal, copy_orf, copy_parameters
from qfaray.kernels.logistic import evaluate, within_bounds
from qfaray.kernels.quadratic import Group
from qfaray.kernels.records import Context, Curves, K, R, Record
from qfaray.kernels.streams import accept, stride, uniform
from qfaray.kernels.surrogate import differs, log_surrogate, log_surrogate_near, log_truncations

_WHOLE_JUMP, _QUERY_JUMP = 0.35, 0.4  # chances of each; the rest are walks
_LONG_WALK = 0.15
_REDRAWS = 200
_RELEASE_STEPS, _RELEASE_SLACK = 12, 8.0


@kernel
def update_collapsed(
    context: Context,
    curves: Curves,
    orf: Record,
    modes: np.ndarray,
    points: np.ndarray,
    release: np.bool_,
) -> bool:
    """Returns whether the ORF moved.

    `release` is for warm-up only, and is not exact: the steps begin with an unconditional jump.
    It frees an ORF that began in a mode too light to be in the mixture, which no jump could leave.
    """
    point, trial = points[0], points[1]
    copy_orf(orf, point)
    copy_orf(orf, trial)
    mixture.follow_population(context, orf)
    if release:
        mixture.draw(context, modes, orf.modes, point, 0)
    height, moved = log_surrogate(context, curves, point), False
    if not math.isfinite(height):
        return False
    for _ in range(_RELEASE_STEPS if release else orf.steps):
        correction = propose(context, modes, orf.modes, point, trial)
        proposed = log_surrogate_near(context, curves, trial, point)
        if accept(context.stream, proposed - height + correction):
            copy_parameters(trial, point)
            height, moved = proposed, True
    if not moved:
        return False
    if not accept(context.stream, carry(context, curves, orf, point) + release * _RELEASE_SLACK):
        return False
    for condition in range(context.design.conditions):
        if context.design.curves and differs(orf, point, condition):
            for index in range(orf.first[condition], orf.first[condition + 1]):
                adopt_proposal(curves.cultures[index])
    copy_parameters(point, orf)
    return True


@kernel
def propose(context: Context, modes: np.ndarray, count: int, point: Record, trial: Record) -> float:
    """Write a step into `trial`. Returns the log of the reverse over the forward density."""
    design, stream, work = context.design, context.stream, context.work
    copy_parameters(point, trial)
    u = uniform(stream)
    if u < _WHOLE_JUMP + _QUERY_JUMP:
        whole = u < _WHOLE_JUMP or design.conditions == 1
        mixture.draw(context, modes, count, trial, 0 if whole else 2 * design.traits)
        reverse = mixture.density(context, modes, count, point)
        return math.log(reverse / mixture.density(context, modes, count, trial))
    for index in range(count):
        work.share[index] = modes[index].weight
    mode = modes[mixture.choose(context, count)]
    size = mixture.dimensions(design, min(mode.delta, point.delta))
    column, step = int(uniform(stream) * size), stride(stream)
    if uniform(stream) < _LONG_WALK:
        step *= 5
    mixture.read_point(context, point)
    for row in range(column, size):
        work.x[row] += step * work.spread[row] * mode.factor[mixture.packed(row, column)]
    mixture.write_point(context, trial)
    return 0.0


@kernel
def carry(context: Context, curves: Curves, orf: Record, point: Record) -> float:
    """Propose cultures to suit the groups at `point`, and return the log acceptance ratio."""
    design, ratio = context.design, 0.0
    for condition in range(design.conditions):
        if not (design.curves and differs(orf, point, condition)):
            continue
        old = quadratic.group_of(context.population, orf, condition)
        new = quadratic.group_of(context.population, point, condition)
        ratio += log_truncations(design, orf, condition, old)[1]
        ratio -= log_truncations(design, point, condition, new)[1]
        first, last = orf.first[condition], orf.first[condition + 1]
        for index in range(first, last):
            culture = curves.cultures[index]
            if culture.table >= 0:
                table = curves.tables[culture.table]
                log_K, log_r, gain = _couple(context, table, culture, old, new)
            else:
                log_K, log_r, gain = _transport(culture, old, new)
            culture.next_value[K], culture.next_value[R] = log_K, log_r
            if not within_bounds(design, culture):
                return -math.inf
            ratio -= gain
        evaluate(curves, first, last, context.population, context.work)
        for index in range(first, last):
            culture = curves.cultures[index]
            ratio -= 0.5 * old.nu * (culture.next_squares - culture.squares)
    return ratio


@inline
def _transport(culture: Record, old: Group, new: Group) -> tuple[float, float, float]:
    """Keep the culture's standardised place in its Normal guess.

    Returns the new values and the gain in approximate log likelihood.
    """
    old_K, old_r = culture.value[K], culture.value[R]
    z_K, z_r = quadratic.standardise(quadratic.guess(culture, old), old_K, old_r)
    log_K, log_r = quadratic.place(quadratic.guess(culture, new), z_K, z_r)
    gain = quadratic.log_approximation(culture, old, log_K, log_r)
    return log_K, log_r, gain - quadratic.log_approximation(culture, old, old_K, old_r)


@kernel
def _couple(
    context: Context, table: Record, culture: Record, old: Group, new: Group
) -> tuple[float, float, float]:
    """Draw from the table under the new group, but keep the old value as often as possible.

    This maximal coupling is symmetric, and so is the chance that it gives up and returns NaN.
    """
    stream, work = context.stream, context.work
    old_integral = tables.integrate(table, old, work)
    integral = tables.integrate(table, new, work)
    constant = 0.5 * math.log(new.tau_K * new.tau_r / (old.tau_K * old.tau_r))
    constant += math.log(old_integral) - math.log(integral)
    old_K, old_r = culture.value[K], culture.value[R]
    if accept(stream, constant + _preference(old, new, old_K, old_r)):
        return old_K, old_r, 0.0
    for _ in range(_REDRAWS):
        log_K, log_r = tables.draw(stream, table, new, integral, work)
        if not accept(stream, -constant - _preference(old, new, log_K, log_r)):
            gain = tables.log_height(table, log_K, log_r) - tables.log_height(table, old_K, old_r)
            return log_K, log_r, gain
    return math.nan, math.nan, 0.0


@inline
def _preference(old: Group, new: Group, log_K: float, log_r: float) -> float:
    gained = quadratic.log_member_density(new, log_K, log_r)
    return gained - quadratic.log_member_density(old, log_K, log_r)
