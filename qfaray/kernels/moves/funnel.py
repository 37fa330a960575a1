"""Moves a family's mean or sigma together with all its log precisions (a non-centred move).

Where the ORFs agree, their log precisions crowd around the mean and sigma can grow without
limit, one tiny step at a time. This move keeps each log precision's standardised distance from
the mean. Their Normal densities then cancel against the Jacobian, which leaves the groups'
densities and the family's truncation constant. Given the centres and the cultures the families
are independent, so each has its own verdict, which comes with the next sweep.
"""

import math

from qfaray.kernels.compiler import inline, kernel
from qfaray.kernels.hierarchy import log_group_density
from qfaray.kernels.records import Context, Record
from qfaray.kernels.special import log_normal_cdf


@inline
def _moved(log_tau: float, pivot: float, slide: float, stretch: float) -> float:
    return log_tau + slide + stretch * (log_tau - pivot)


@inline
def _terms(population: Record, proposed: Record, family: int) -> tuple[float, float, float]:
    pivot = population.family_mean[family]
    ratio = population.family_sigma[family] / proposed.family_sigma[family]
    return pivot, proposed.family_mean[family] - pivot, math.sqrt(ratio) - 1


@kernel
def add_ratios(
    context: Context, proposed: Record, orf: Record, report: Record, outcome: int
) -> float:
    """Add the ORF's part of each family's log ratio. Returns its groups' log density."""
    design, total = context.design, 0.0
    for condition in range(design.conditions):
        for trait in range(design.precisions):
            family, old = design.family[condition, trait], orf.log_tau[condition, trait]
            pivot, slide, stretch = _terms(context.population, proposed, family)
            density = log_group_density(design, orf, condition, trait, old)
            total += density
            if slide == 0 and stretch == 0:
                continue
            new, ratio = _moved(old, pivot, slide, stretch), -math.inf
            if new >= design.floor[family]:
                ratio = log_group_density(design, orf, condition, trait, new) - density
            report.funnel_log_ratio[outcome, family] += ratio
    return total


@kernel
def log_family_truncation(design: Record, family: int, mean: float, log_sigma: float) -> float:
    """The log of the share of a family's Normal above its floor, summed over its members."""
    above = log_normal_cdf((mean - design.floor[family]) * math.exp(0.5 * log_sigma))
    return design.family_size[family] * above


@kernel
def note_verdict(population: Record, proposed: Record, family: int, accepted: bool) -> None:
    """Adopt an accepted proposal, and tell the shards what to do."""
    pivot, slide, stretch = _terms(population, proposed, family)
    population.pivot[family] = pivot
    population.slide[family] = slide if accepted else 0.0
    population.stretch[family] = stretch if accepted else 0.0
    if accepted:
        population.family_mean[family] = proposed.family_mean[family]
        population.family_log_sigma[family] = proposed.family_log_sigma[family]


@kernel
def carry_out(design: Record, population: Record, orf: Record) -> None:
    for condition in range(design.conditions):
        for trait in range(design.precisions):
            family = design.family[condition, trait]
            orf.log_tau[condition, trait] = _moved(
                orf.log_tau[condition, trait],
                population.pivot[family],
                population.slide[family],
                population.stretch[family],
            )
