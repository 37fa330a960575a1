"""Moves log P, alpha or beta together with everything that is tied to it.

P lies on a ridge with every growth rate, and alpha and beta with the query's cultures. The
barrier proposes a displacement of five globals. Each ORF answers with the displacement of its
centres and cultures that costs least under the quadratic approximations. That answer is linear
and depends only on quantities that the move leaves alone (delta and the precisions), so the move
is a translation, with Jacobian 1. The verdict comes with the next sweep.
"""

import math

from qfaray.kernels import quadratic
from qfaray.kernels.compiler import inline, kernel
from qfaray.kernels.hierarchy import adopt_proposal, copy_orf, summarise, tie_query
from qfaray.kernels.logistic import evaluate, within_bounds
from qfaray.kernels.mixture import packed
from qfaray.kernels.moves.groups import information
from qfaray.kernels.records import CONTROL, QUERY, RIDGE, Context, Curves, K, R, Record

LOG_P, SHIFT, LOCATION = 0, 1, 3  # positions in a displacement
_P = 2  # position in a group's stiffness


@kernel
def displace(population: Record, direction: Record, step: float) -> None:
    population.log_P += step * direction[LOG_P]
    for trait in range(2):
        population.shift[trait] += step * direction[SHIFT + trait]
        population.log_location[trait] += step * direction[LOCATION + trait]


@kernel
def propose(context: Context, proposed: Record, curves: Curves, orf: Record, trial: Record) -> bool:
    """Write the displaced ORF into `trial`. False if a culture would pass its ceiling."""
    design, population, change = context.design, context.population, context.work.displacement
    change[LOG_P] = proposed.log_P - population.log_P
    for trait in range(2):
        change[SHIFT + trait] = proposed.shift[trait] - population.shift[trait]
        change[LOCATION + trait] = proposed.log_location[trait] - population.log_location[trait]
    _measure_stiffness(context, curves, orf)
    answer, _ = _answer(context, orf.delta)
    copy_orf(orf, trial)
    for condition in range(design.conditions):
        for trait in range(design.traits):
            trial.centre[condition, trait] += answer[2 * condition + trait]
    tie_query(proposed, trial)
    allowed = True
    for condition in range(design.conditions):
        for trait in range(2):
            orf.next_centre[condition, trait] = trial.centre[condition, trait]
        if not design.curves:
            continue
        group = quadratic.group_of(population, orf, condition)
        for index in range(orf.first[condition], orf.first[condition + 1]):
            culture = curves.cultures[index]
            KK, Kr, rr, inverse = quadratic.precision(culture, group)
            force_K = (
                group.tau_K * answer[2 * condition + K] - group.nu * culture.KP * change[LOG_P]
            )
            force_r = (
                group.tau_r * answer[2 * condition + R] - group.nu * culture.rP * change[LOG_P]
            )
            culture.next_value[K] = culture.value[K] + (rr * force_K - Kr * force_r) * inverse
            culture.next_value[R] = culture.value[R] + (KK * force_r - Kr * force_K) * inverse
            allowed &= within_bounds(design, culture)
    if design.curves:
        evaluate(curves, orf.first[0], orf.first[design.conditions], proposed, context.work)
        summarise(design, curves, trial, True)
    return allowed


@kernel
def carry_out(design: Record, curves: Curves, orf: Record) -> None:
    """Adopt the displacement that the barrier has accepted."""
    for condition in range(design.conditions):
        for trait in range(2):
            orf.centre[condition, trait] = orf.next_centre[condition, trait]
    if design.curves:
        for index in range(orf.first[0], orf.first[design.conditions]):
            adopt_proposal(curves.cultures[index])


@kernel
def add_curvature(context: Context, orf: Record, report: Record) -> None:
    """Add the ORF's cost as a quadratic form in the displacement, just after `propose`.

    The form is reported as its values on each axis and on the sum of each pair of axes.
    """
    change = context.work.displacement
    for row in range(RIDGE):
        for column in range(row + 1):
            for axis in range(RIDGE):
                change[axis] = axis in (row, column)
            report.curvature[packed(row, column)] += _answer(context, orf.delta)[1]


@kernel
def _measure_stiffness(context: Context, curves: Curves, orf: Record) -> None:
    """Each group's curvature in its centres and log P, when its cultures follow freely."""
    design, stiffness = context.design, context.work.stiffness
    for condition in range(2):
        KK = Kr = rr = KP = rP = PP = 0.0
        if not design.curves:
            KK = information(design, orf, condition, 0, math.exp(orf.log_tau[condition, 0]))
        elif condition < design.conditions:
            group = quadratic.group_of(context.population, orf, condition)
            tau_K, tau_r = group.tau_K, group.tau_r
            for index in range(orf.first[condition], orf.first[condition + 1]):
                culture = curves.cultures[index]
                a, b, c, inverse = quadratic.precision(culture, group)
                pull_K, pull_r = group.nu * culture.KP, group.nu * culture.rP
                lean_K = (c * pull_K - b * pull_r) * inverse
                lean_r = (a * pull_r - b * pull_K) * inverse
                KK += tau_K * (1 - tau_K * c * inverse)
                Kr += tau_K * tau_r * b * inverse
                rr += tau_r * (1 - tau_r * a * inverse)
                KP, rP = KP + tau_K * lean_K, rP + tau_r * lean_r
                PP += group.nu * culture.PP - pull_K * lean_K - pull_r * lean_r
        stiffness[condition, K, K], stiffness[condition, K, R] = KK, Kr
        stiffness[condition, R, R], stiffness[condition, K, _P] = rr, KP
        stiffness[condition, R, _P], stiffness[condition, _P, _P] = rP, PP


@inline
def _slope(work: Record, condition: int, a: float, b: float) -> tuple[float, float, float]:
    """Half the gradient of a group's cost where its centres move by (a, b), and the cost."""
    s, p = work.stiffness, work.displacement[LOG_P]
    by_K = s[condition, K, K] * a + s[condition, K, R] * b + s[condition, K, _P] * p
    by_r = s[condition, K, R] * a + s[condition, R, R] * b + s[condition, R, _P] * p
    by_P = s[condition, K, _P] * a + s[condition, R, _P] * b + s[condition, _P, _P] * p
    return by_K, by_r, a * by_K + b * by_r + p * by_P


@kernel
def _settle(
    work: Record, first: int, last: int, spring_K: float, spring_r: float
) -> tuple[float, float, float]:
    """How far some groups, moving as one, depart from their population; and at what cost."""
    change = work.displacement
    KK, Kr, rr, force_K, force_r, cost = spring_K, 0.0, spring_r, 0.0, 0.0, 0.0
    for condition in range(first, last + 1):
        a = change[LOCATION + K] + condition * change[SHIFT + K]
        b = change[LOCATION + R] + condition * change[SHIFT + R]
        by_K, by_r, own = _slope(work, condition, a, b)
        force_K, force_r, cost = force_K - by_K, force_r - by_r, cost + own
        KK, Kr = KK + work.stiffness[condition, K, K], Kr + work.stiffness[condition, K, R]
        rr += work.stiffness[condition, R, R]
    inverse = 1 / (KK * rr - Kr * Kr)
    a, b = (rr * force_K - Kr * force_r) * inverse, (KK * force_r - Kr * force_K) * inverse
    return a, b, cost - a * force_K - b * force_r


@kernel
def _answer(context: Context, delta: int) -> tuple[tuple[float, float, float, float], float]:
    """The displacements of the control's and the query's centres, and their cost."""
    work, spring, change = context.work, context.population.spring, context.work.displacement
    a, b, cost = _settle(work, CONTROL, CONTROL if delta else QUERY, spring[K], spring[R])
    c, d = a, b
    if delta:
        c, d, own = _settle(work, QUERY, QUERY, 1.0, 1.0)
        cost += own
    base_K, base_r = change[LOCATION + K], change[LOCATION + R]
    query_K, query_r = base_K + change[SHIFT + K], base_r + change[SHIFT + R]
    return (base_K + a, base_r + b, query_K + c, query_r + d), cost
