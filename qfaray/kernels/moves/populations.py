"""Updates each population's location and sigma from sufficient statistics, many times a sweep.

A family of log precisions is a truncated Normal. A t population becomes one, given a Gamma weight
for each member; shards draw those afresh each sweep and report weighted sums. Steps come in every
size, because a location can have a long flat tail. Where most members sit at their floor, the
mean and sigma lie on a curved ridge, along which sigma times the mean's distance is constant.
"""

import math
from typing import NamedTuple

from qfaray.kernels.compiler import inline, kernel
from qfaray.kernels.hierarchy import effect
from qfaray.kernels.records import CONTROL, EFFECT, Context, Record
from qfaray.kernels.special import log_normal_cdf, t3_cdf
from qfaray.kernels.streams import accept, stride, uniform

FAMILY, CENTRES, EFFECTS = 0, 1, 2  # a Normal; a t; a t whose location is fixed


class Members(NamedTuple):
    """What the conditional posterior of a location and a log sigma depends on."""

    kind: int
    size: float
    weight: float
    mean: float
    squares: float
    floor: float
    location_mean: float
    location_precision: float
    log_sigma_mean: float
    log_sigma_precision: float


@kernel
def add_sums(
    context: Context, proposed: Record, orf: Record, trial: Record, report: Record
) -> None:
    """Add the ORF to the statistics, for both verdicts on the ridge move."""
    design, population = context.design, context.population
    report.interacting += orf.delta
    for trait in range(design.traits):
        old, new = orf.centre[CONTROL, trait], trial.centre[CONTROL, trait]
        _add_t_member(context, proposed, report, trait, old, new)
        if orf.delta:
            old, new = effect(population, orf, trait), effect(proposed, trial, trait)
            _add_t_member(context, proposed, report, EFFECT + trait, old, new)
    for condition in range(design.conditions):
        for trait in range(design.precisions):
            family = design.family[condition, trait]
            distance = orf.log_tau[condition, trait] - population.family_mean[family]
            report.family_sums[family, 0] += distance
            report.family_sums[family, 1] += distance * distance


@inline
def _add_t_member(
    context: Context, proposed: Record, report: Record, index: int, old: float, new: float
) -> None:
    gamma = -math.log(uniform(context.stream) * uniform(context.stream))
    for outcome in range(2):
        population = proposed if outcome else context.population
        distance = math.exp(new if outcome else old) - population.location[index]
        weight = 2 * gamma / (3 + population.sigma[index] * distance * distance)
        report.t_sums[outcome, index, 0] += weight
        report.t_sums[outcome, index, 1] += weight * distance
        report.t_sums[outcome, index, 2] += weight * distance * distance


@kernel
def log_conditional(members: Members, location: float, log_sigma: float) -> float:
    """The location of a t population is on the log scale."""
    root_sigma = math.exp(0.5 * log_sigma)
    centre = location if members.kind == FAMILY else math.exp(location)
    z = (centre - members.floor) * root_sigma
    truncation = log_normal_cdf(z) if members.kind == FAMILY else math.log(t3_cdf(z))
    scatter = members.squares + members.weight * (members.mean - centre) ** 2
    prior = members.location_precision * (location - members.location_mean) ** 2
    prior += members.log_sigma_precision * (log_sigma - members.log_sigma_mean) ** 2
    spread = root_sigma * root_sigma * scatter
    return members.size * (0.5 * log_sigma - truncation) - 0.5 * (spread + prior)


@inline
def _any_size(stream: Record) -> float:
    """A step for a standard deviation of 1 half of the time, and of 1 to 55 otherwise."""
    return stride(stream) * math.exp(max(8 * uniform(stream) - 4, 0.0))


@kernel
def propose(
    stream: Record, members: Members, location: float, log_sigma: float, kind: int
) -> tuple[float, float, float]:
    """A step in log sigma (0), the location (1) or along the ridge (2), and its log Jacobian."""
    if kind == 1:
        scale = 1.0 if members.kind == FAMILY else members.mean
        precision = math.exp(log_sigma) * members.weight * scale * scale
        step = _any_size(stream) / math.sqrt(precision + members.location_precision)
        return location + step, log_sigma, 0.0
    step = _any_size(stream) / math.sqrt(0.5 * members.size + members.log_sigma_precision)
    if kind == 0:
        return location, log_sigma + step, 0.0
    ridge_mean = 2 * members.mean - members.floor  # where exponential members fix the slope
    return ridge_mean + (location - ridge_mean) * math.exp(-step), log_sigma + step, -step


@kernel
def update_population(
    stream: Record, members: Members, location: float, log_sigma: float
) -> tuple[float, float]:
    kinds = 1 if members.kind == EFFECTS else 2
    if members.kind == FAMILY and members.floor > -math.inf:
        kinds = 3
    height = log_conditional(members, location, log_sigma)
    for _ in range(30 if kinds == 3 else 8):
        for kind in range(kinds):
            new, new_log_sigma, jacobian = propose(stream, members, location, log_sigma, kind)
            proposed = log_conditional(members, new, new_log_sigma)
            if accept(stream, proposed - height + jacobian):
                location, log_sigma, height = new, new_log_sigma, proposed
    return location, log_sigma
