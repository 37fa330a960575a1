"""The globals' side of the posterior: their priors, and the statistics that shards report."""

import math

import numpy as np

from qfaray.kernels.compiler import inline, kernel
from qfaray.kernels.moves import funnel
from qfaray.kernels.moves.populations import CENTRES, EFFECTS, FAMILY, Members
from qfaray.kernels.records import EFFECT, Record


@inline
def _prior_change(mean: float, precision: float, old: float, new: float) -> float:
    return -0.5 * precision * ((new - mean) ** 2 - (old - mean) ** 2)


@kernel
def ridge_log_ratio(prior: np.ndarray, old: Record, new: Record, total: Record) -> float:
    mean, precision = prior[0], prior[1]
    ratio = total.ridge_log_ratio + _prior_change(mean.log_P, precision.log_P, old.log_P, new.log_P)
    for t in range(2):
        ratio += _prior_change(mean.shift[t], precision.shift[t], old.shift[t], new.shift[t])
        ratio += _prior_change(
            mean.log_location[t],
            precision.log_location[t],
            old.log_location[t],
            new.log_location[t],
        )
    return ratio


@kernel
def funnel_log_ratio(
    design: Record, prior: np.ndarray, old: Record, new: Record, family: int
) -> float:
    """The part of a funnel move's ratio that the shards do not report."""
    ratio = 0.0
    for sign, population in ((1, new), (-1, old)):
        mean, log_sigma = population.family_mean[family], population.family_log_sigma[family]
        cost = prior[1].family_mean[family] * (mean - prior[0].family_mean[family]) ** 2
        distance = log_sigma - prior[0].family_log_sigma[family]
        cost += prior[1].family_log_sigma[family] * distance**2
        ratio -= sign * (0.5 * cost + funnel.log_family_truncation(design, family, mean, log_sigma))
    return ratio


@kernel
def family_members(
    design: Record, prior: np.ndarray, population: Record, total: Record, family: int
) -> Members:
    """A family's statistics, after the verdict on its funnel move."""
    size, first = design.family_size[family], total.family_sums[family, 0]
    scale = 1 + population.stretch[family]
    return Members(
        FAMILY,
        size,
        size,
        population.family_mean[family] + scale * first / size,
        scale * scale * max(total.family_sums[family, 1] - first * first / size, 0.0),
        design.floor[family],
        prior[0].family_mean[family],
        prior[1].family_mean[family],
        prior[0].family_log_sigma[family],
        prior[1].family_log_sigma[family],
    )


@kernel
def t_members(
    design: Record, prior: np.ndarray, population: Record, total: Record, outcome: int, index: int
) -> Members:
    weight, first = total.t_sums[outcome, index, 0], total.t_sums[outcome, index, 1]
    offset = first / weight if weight else 0.0
    return Members(
        CENTRES if index < EFFECT else EFFECTS,
        design.orfs if index < EFFECT else total.interacting,
        weight,
        math.exp(population.log_location[index]) + offset,
        max(total.t_sums[outcome, index, 2] - first * offset, 0.0),
        0.0,
        prior[0].log_location[index],
        prior[1].log_location[index],
        prior[0].log_sigma[index],
        prior[1].log_sigma[index],
    )
