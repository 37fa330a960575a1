"""Updates each culture's (log K, log r) together, given its group.

Most cultures are nearly Normal, and a draw from their quadratic approximation is almost a Gibbs
step. A random walk with the same covariance serves the rest. Draws of one trait from the group's
own distribution cross the plateaus where a curve says nothing about it: K for a curve that has
not levelled off, and either trait for a flat one. A flat culture also draws from its table.
"""

import math

from qfaray.kernels import quadratic, tables
from qfaray.kernels.compiler import inline, kernel
from qfaray.kernels.hierarchy import adopt_proposal
from qfaray.kernels.logistic import evaluate, within_bounds
from qfaray.kernels.quadratic import Group
from qfaray.kernels.records import Context, Curves, K, R, Record
from qfaray.kernels.streams import accept, normal, uniform

WALK, GUESS, GROUP, TABLE = 0, 1, 2, 3
_WALK_ACCEPTANCE = 0.33


@kernel
def update_cultures(context: Context, curves: Curves, orf: Record, gain: float) -> None:
    """One proposal for each culture of the ORF. `gain` is above 0 in warm-up."""
    for condition in range(context.design.conditions):
        group = quadratic.group_of(context.population, orf, condition)
        first, last = orf.first[condition], orf.first[condition + 1]
        for index in range(first, last):
            culture = curves.cultures[index]
            culture.kind = _choose_kind(context.stream, culture, orf.modes > 0)
            culture.next_value[K], culture.next_value[R], culture.correction = propose(
                context, curves, culture, group, culture.kind
            )
        evaluate(curves, first, last, context.population, context.work)
        for index in range(first, last):
            culture = curves.cultures[index]
            ratio = log_ratio(context.design, culture, group) + culture.correction
            accepted = accept(context.stream, ratio)
            if accepted:
                adopt_proposal(culture)
            if gain > 0 and culture.kind == WALK:
                factor = 1 + gain * (accepted - _WALK_ACCEPTANCE)
                culture.step = min(culture.step * factor, 4.0)
            elif gain > 0 and culture.kind == GUESS:
                culture.trust += 0.5 * gain * (accepted - culture.trust)


@inline
def _choose_kind(stream: Record, culture: Record, tabulated: bool) -> int:
    u = uniform(stream)
    if culture.table < 0:
        guesses = 0.2 + 0.74 * culture.trust**2
        return GUESS if u < guesses else GROUP if u < 0.5 * (1 + guesses) else WALK
    if tabulated and u < 0.2:
        return TABLE
    return GROUP if u < 0.55 else WALK


@inline
def propose(
    context: Context, curves: Curves, culture: Record, group: Group, kind: int
) -> tuple[float, float, float]:
    """A new log K and log r, and the log of the reverse over the forward proposal density."""
    stream = context.stream
    log_K, log_r = culture.value[K], culture.value[R]
    if kind in (WALK, GUESS):
        guess = quadratic.guess(culture, group)
        old_K, old_r = quadratic.standardise(guess, log_K, log_r)
        z_K, z_r = normal(stream), normal(stream)
        correction = 0.5 * (z_K * z_K + z_r * z_r - old_K * old_K - old_r * old_r)
        if kind == WALK:
            z_K, z_r, correction = old_K + culture.step * z_K, old_r + culture.step * z_r, 0.0
        new_K, new_r = quadratic.place(guess, z_K, z_r)
        return new_K, new_r, correction
    new_K, new_r, correction = log_K, log_r, 0.0
    if kind == TABLE:
        table = curves.tables[culture.table]
        integral = tables.integrate(table, group, context.work)
        if integral > 0:
            new_K, new_r = tables.draw(stream, table, group, integral, context.work)
        correction = tables.log_height(table, log_K, log_r) - tables.log_height(table, new_K, new_r)
    elif culture.table < 0 or uniform(stream) < 0.5:
        new_K = group.centre_K + normal(stream) / math.sqrt(group.tau_K)
    else:
        new_r = group.centre_r + normal(stream) / math.sqrt(group.tau_r)
    correction += quadratic.log_member_density(group, log_K, log_r)
    return new_K, new_r, correction - quadratic.log_member_density(group, new_K, new_r)


@inline
def log_ratio(design: Record, culture: Record, group: Group) -> float:
    """The change in the log posterior if the culture adopts its evaluated proposal."""
    if not within_bounds(design, culture):
        return -math.inf
    prior = quadratic.log_member_density(group, culture.next_value[K], culture.next_value[R])
    prior -= quadratic.log_member_density(group, culture.value[K], culture.value[R])
    return prior - 0.5 * group.nu * (culture.next_squares - culture.squares)
