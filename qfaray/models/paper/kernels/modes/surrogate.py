"""An ORF's posterior with its cultures integrated out, approximately.

Flat cultures are integrated through their tables and the others through their quadratics. The
IHM has no cultures to integrate, so there the surrogate is the posterior itself. Only the lanes
that are `wanted` are right, since tables cost too much to integrate for the rest. `rough` integrals
are good enough for warm-up's searches, and no move may use them.
"""

import math

from qfaray.models.paper.kernels.approximation.quadratic import (
    around,
    displacement,
    inverse_determinant,
    log_approximation,
)
from qfaray.models.paper.kernels.chain import Chain
from qfaray.models.paper.kernels.density.hierarchy import (
    Group,
    group_of,
    log_point_prior,
    log_truncation,
    member_of,
)
from qfaray.models.paper.kernels.modes import flat_cultures
from qfaray.models.paper.kernels.records import Bundle, Culture, Design, K, Point, Population, R
from qfaray.numerics.compiler import inline, routine
from qfaray.numerics.lanes import (
    WIDTH,
    Lanes,
    Mask,
    any_lane,
    at_least,
    fill,
    lane,
    only,
    sqrt,
    where,
)
from qfaray.numerics.special import exp, log
from qfaray.numerics.structs import Struct, all_lanes


@inline
def _repeat_lane(source: Struct, position: int, target: Struct) -> None:
    old, new = all_lanes(source), all_lanes(target)
    for field in range(len(old)):
        new[field] = fill(lane(old[field], position))


@routine
def isolate(chain: Chain, bundle: Bundle, position: int) -> None:
    """Put one ORF into every lane of `chain.single`, so that lanes can hold candidates for it."""
    single, spare = chain.single, chain.spare_row
    _repeat_lane(bundle, position, single)
    single.first[0] = spare
    for condition in range(2):
        for row in range(bundle.first[condition], bundle.first[condition + 1]):
            culture, copy = chain.cultures[row], chain.cultures[spare]
            if lane(culture.points, position) > 0:
                _repeat_lane(culture, position, copy)
                copy.first, copy.last = culture.first, culture.last
                if not chain.design.curves:
                    copy.first = len(chain.observations) - 1 - (spare - chain.spare_row)
                    _repeat_lane(
                        chain.observations[culture.first], position, chain.observations[copy.first]
                    )
                spare += 1
        single.first[condition + 1] = spare


@routine
def log_evidence(chain: Chain, culture: Culture, member: Group, wanted: Mask, rough: bool) -> Lanes:
    """The log of a culture's approximate likelihood, integrated over its Normal."""
    if not chain.design.curves:
        residual = chain.observations[culture.first].density - exp(member.centre_K)
        return 0.5 * (log(member.nu) - member.nu * residual * residual)
    q, tau_K, tau_r = around(culture, member), member.tau_K, member.tau_r
    by_K, by_r = displacement(q, tau_K, tau_r)
    exponent = log_approximation(culture, member, member.centre_K, member.centre_r)
    exponent += 0.5 * (q.slope_K * by_K + q.slope_r * by_r)
    factor, flat = (
        sqrt(tau_K * tau_r * inverse_determinant(q, tau_K, tau_r)),
        wanted & (culture.table >= 0),
    )
    for position in range(WIDTH if any_lane(flat) else 0):
        if any_lane(flat & only(position)):
            table = chain.tables[int(lane(culture.table, position))]
            integral = flat_cultures.integrate(table, member, position, rough, chain.table_work)
            factor = where(only(position), integral, factor)
    return log(factor) + where(flat, 0.0, exponent)


@routine
def log_truncations(design: Design, group: Group) -> tuple[Lanes, Lanes]:
    """A member's log truncation constant: the true one, and the one that quadratics get.

    Quadratics are integrated past the ceiling. Their whole constant would therefore reward a
    centre far above it without limit, so they get no more than that of a centre at the ceiling.
    """
    by_K = log_truncation(design, K, group.centre_K, sqrt(group.tau_K))
    by_r = log_truncation(design, R, group.centre_r, sqrt(group.tau_r))
    return by_K + by_r, at_least(by_K, -math.log(2)) + at_least(by_r, -math.log(2))


@routine
def log_marginal(
    chain: Chain,
    bundle: Bundle,
    population: Population,
    point: Point,
    condition: int,
    wanted: Mask,
    rough: bool,
) -> Lanes:
    """Return one group's term of the surrogate."""
    design, total = chain.design, fill(0.0)
    group = group_of(design, population, point, condition)
    whole, limited = log_truncations(design, group)
    for row in range(bundle.first[condition], bundle.first[condition + 1]):
        culture = chain.cultures[row]
        active = culture.active > 0
        member = member_of(design, group, active, culture.offset)
        term = log_evidence(chain, culture, member, wanted, rough)
        sound, failed = term - where(culture.table >= 0, whole, limited), fill(0.0)
        if design.curves:  # a failed culture's curve still depends on P
            failed = term
        if design.failures:
            sound += population.log_sound[condition]
            failed += population.log_failed[condition]
        total += where(active, sound, where(culture.points > 0, failed, 0.0))
    return total


@routine
def log_surrogate(chain: Chain, population: Population, point: Point, wanted: Mask) -> Lanes:
    """The isolated ORF's log density at eight points, up to a constant that depends on nu."""
    total = log_point_prior(chain.design, population, point)
    for condition in range(chain.design.conditions):
        wanted = wanted & (total > -math.inf)
        total += log_marginal(chain, chain.single, population, point, condition, wanted, False)
    return where(wanted & (total > -math.inf), total, -math.inf)
