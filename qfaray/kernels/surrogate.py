"""An ORF's posterior with its cultures integrated out, approximately and cheaply.

Flat cultures are integrated through their tables and the others through their quadratics. The
IHM has no cultures to integrate, so there the surrogate is the posterior itself.
"""

import math

from qfaray.kernels import quadratic, tables
from qfaray.kernels.compiler import inline, kernel
from qfaray.kernels.hierarchy import log_group_density, log_orf_prior, log_truncation
from qfaray.kernels.quadratic import Group
from qfaray.kernels.records import Context, Curves, K, R, Record


@kernel
def log_truncations(
    design: Record, point: Record, condition: int, group: Group
) -> tuple[float, float]:
    """A group's log truncation constants: the part in the surrogate, and the part left out.

    Quadratics are integrated past the ceiling. Their whole constant would therefore reward a
    centre far above it without limit, so they get no more than that of a centre at the ceiling.
    """
    included = omitted = 0.0
    for trait, centre, tau in ((K, group.centre_K, group.tau_K), (R, group.centre_r, group.tau_r)):
        share = log_truncation(design, trait, centre, math.sqrt(tau))
        excess = (point.size[condition, K] - point.flat[condition]) * min(share + math.log(2), 0.0)
        included, omitted = included + point.size[condition, K] * share - excess, omitted + excess
    return included, omitted


@kernel
def log_marginal(context: Context, curves: Curves, point: Record, condition: int) -> float:
    """One group's term."""
    design = context.design
    if not design.curves:
        return log_group_density(design, point, condition, 0, point.log_tau[condition, 0])
    group = quadratic.group_of(context.population, point, condition)
    total = -log_truncations(design, point, condition, group)[0]
    product = 1.0
    for index in range(point.first[condition], point.first[condition + 1]):
        culture = curves.cultures[index]
        if culture.table >= 0:
            total += math.log(tables.integrate(curves.tables[culture.table], group, context.work))
        else:
            factor, exponent = quadratic.evidence(culture, group)
            total, product = total + exponent, product * factor
            if product < 1e-200:
                total, product = total + 0.5 * math.log(product), 1.0
    return total + 0.5 * math.log(product)


@inline
def differs(point: Record, other: Record, condition: int) -> bool:
    """Whether a group has other parameters at the two points."""
    changed = False
    for trait in range(2):
        changed |= point.centre[condition, trait] != other.centre[condition, trait]
        changed |= point.log_tau[condition, trait] != other.log_tau[condition, trait]
    return changed


@kernel
def log_surrogate(context: Context, curves: Curves, point: Record) -> float:
    """The surrogate's log density, up to a constant. The groups' terms stay in the point."""
    total = log_orf_prior(context, point)
    for condition in range(context.design.conditions):
        point.marginal[condition] = log_marginal(context, curves, point, condition)
        total += point.marginal[condition]
    return total


@kernel
def log_surrogate_near(context: Context, curves: Curves, point: Record, known: Record) -> float:
    """The same, taking the terms of unchanged groups from a point already evaluated."""
    total = log_orf_prior(context, point)
    if not total > -math.inf:
        return -math.inf
    for condition in range(context.design.conditions):
        if differs(point, known, condition):
            point.marginal[condition] = log_marginal(context, curves, point, condition)
        else:
            point.marginal[condition] = known.marginal[condition]
        total += point.marginal[condition]
    return total
