"""Finds an ORF's modes in warm-up and fits the mixture that jumps between them.

A short random walk on the surrogate runs from each combination of explanations: the flat
cultures of each condition at a small K or a small r, and delta 0 or 1. Each walk gives one
component, and importance sampling gives their weights. Nothing here changes the chain's state.
"""

import math

import numpy as np

from qfaray.kernels import mixture
from qfaray.kernels.compiler import kernel
from qfaray.kernels.hierarchy import copy_orf, copy_parameters
from qfaray.kernels.mixture import dimensions, packed
from qfaray.kernels.mode_starts import (
    INTERACTING,
    TIED_TO_QUERY,
    explain_flat,
    fit_to_members,
)
from qfaray.kernels.records import (
    CONTROL,
    COORDINATES,
    MODES,
    QUERY,
    Context,
    Curves,
    Record,
)
from qfaray.kernels.streams import accept, stride
from qfaray.kernels.surrogate import log_surrogate, log_surrogate_near

_SETTLING_ROUNDS = 24
_HOPELESS = 16.0  # log units below the best walk
_NEGLIGIBLE = 1e-5  # share of the mass
_TRIAL, _WALKERS = 0, 1  # positions in the scratch points


@kernel
def search(
    context: Context,
    curves: Curves,
    orf: Record,
    modes: np.ndarray,
    points: np.ndarray,
    candidates: np.ndarray,
    rounds: int,
) -> None:
    """Replace the ORF's mixture, and decide how much effort its jumps deserve."""
    design, work, trial = context.design, context.work, points[_TRIAL]
    for condition in range(design.conditions):
        for trait in range(design.traits):
            family = design.family[condition, trait]
            orf.search_mean[condition, trait] = context.population.family_mean[family]
            orf.search_sigma[condition, trait] = context.population.family_sigma[family]
    mixture.follow_population(context, orf)
    copy_orf(orf, trial)
    starts = _place_walkers(context, curves, orf, points)
    best = -math.inf
    for start in range(starts):
        walker = points[_WALKERS + start]
        for coordinate in range(COORDINATES):
            work.step[coordinate] = 0.1
        work.height[start] = _walk(context, curves, walker, trial, _SETTLING_ROUNDS, 0.5)
        best = max(best, work.height[start])
        for coordinate in range(COORDINATES):
            candidates[start].mean[coordinate] = work.step[coordinate]
    count = 0
    for start in range(starts):
        if work.height[start] > best - _HOPELESS:
            for coordinate in range(COORDINATES):
                work.step[coordinate] = candidates[start].mean[coordinate]
            _walk(context, curves, points[_WALKERS + start], trial, rounds, 0.1)
            _fit(context, points[_WALKERS + start], rounds, candidates[count])
            count += 1
    if count:
        _weigh(context, curves, candidates, count, trial, rounds)
        _keep_best(context, orf, candidates, count, modes)
        _allot_effort(orf, modes)


@kernel
def _place_walkers(context: Context, curves: Curves, orf: Record, points: np.ndarray) -> int:
    design, count = context.design, 0
    for small_r in range(4):
        if (small_r & 1 and not orf.flat[CONTROL]) or (small_r & 2 and not orf.flat[QUERY]):
            continue
        for tie in range(3):
            if design.conditions == 1 and tie in (INTERACTING, TIED_TO_QUERY):
                continue
            if tie == TIED_TO_QUERY and design.curves and not orf.flat[CONTROL]:
                continue
            walker = points[_WALKERS + count]
            copy_orf(orf, walker)
            if design.curves:
                explain_flat(context, curves, walker, small_r)
            fit_to_members(context, walker, tie)
            count += 1
    if orf.flat[CONTROL] + orf.flat[QUERY] > 2:
        copy_orf(orf, points[_WALKERS + count])
        count += 1
    return count


@kernel
def _walk(
    context: Context, curves: Curves, walker: Record, trial: Record, rounds: int, gain: float
) -> float:
    """Update each coordinate in turn, tuning work.step, and sum the moments in `work`.

    Returns a rough log mass of the region where the walk ended.
    """
    work, size = context.work, dimensions(context.design, walker.delta)
    for row in range(size):
        work.sums[row] = 0.0
        for column in range(size):
            work.products[row, column] = 0.0
    height, late_height = log_surrogate(context, curves, walker), -math.inf
    for _ in range(rounds):
        for coordinate in range(size):
            copy_parameters(walker, trial)
            mixture.read_point(context, walker)
            work.x[coordinate] += work.step[coordinate] * stride(context.stream)
            mixture.write_point(context, trial)
            proposed = log_surrogate_near(context, curves, trial, walker)
            if accept(context.stream, proposed - height):
                copy_parameters(trial, walker)
                height = proposed
                work.step[coordinate] = min(work.step[coordinate] * (1 + 1.4 * gain), 2.0)
            else:
                work.step[coordinate] /= 1 + 0.6 * gain
        late_height = max(late_height, height)
        mixture.read_point(context, walker)
        for row in range(size):
            work.sums[row] += work.x[row]
            for column in range(row + 1):
                work.products[row, column] += work.x[row] * work.x[column]
    for coordinate in range(size):
        late_height += math.log(2.5 * work.step[coordinate])
    return late_height


@kernel
def _fit(context: Context, walker: Record, rounds: int, mode: Record) -> None:
    """Make a component from the moments of a walk, with its weak correlations shrunk."""
    work, size = context.work, dimensions(context.design, walker.delta)
    mode.delta, mode.weight = walker.delta, 1.0
    for row in range(size):
        mode.mean[row] = work.sums[row] / rounds
        for column in range(row + 1):
            product = work.sums[row] * work.sums[column] / rounds
            work.products[row, column] = (work.products[row, column] - product) / rounds
        work.products[row, row] = max(work.products[row, row], 0.25 * work.step[row] ** 2)
    for row in range(size):
        for column in range(row + 1):
            left = work.products[row, column]
            if column < row:
                squared = left * left / (work.products[row, row] * work.products[column, column])
                left *= squared / (squared + 8 / rounds)
            for earlier in range(column):
                left -= mode.factor[packed(row, earlier)] * mode.factor[packed(column, earlier)]
            if column < row:
                mode.factor[packed(row, column)] = left / mode.factor[packed(column, column)]
            else:
                mode.factor[packed(row, row)] = math.sqrt(max(left, 0.1 * work.products[row, row]))


@kernel
def _weigh(
    context: Context, curves: Curves, candidates: np.ndarray, count: int, trial: Record, draws: int
) -> None:
    """Leave each component's share of the surrogate's mass in work.height."""
    work, scale = context.work, -math.inf
    for index in range(count):
        work.height[index] = 0.0
    for _ in range(draws * count // 2):
        mixture.draw(context, candidates, count, trial, 0)
        height = log_surrogate(context, curves, trial)
        proposal = mixture.density(context, candidates, count, trial)
        log_weight = height - math.log(proposal)
        if not math.isfinite(log_weight):
            continue
        shrink = math.exp(min(scale - log_weight, 0.0))
        scale = max(scale, log_weight)
        weight = math.exp(log_weight - scale) / proposal
        for index in range(count):
            work.height[index] = shrink * work.height[index] + weight * work.share[index]
    total = 0.0
    for index in range(count):
        work.height[index] += 1e-30
        total += work.height[index]
    for index in range(count):
        work.height[index] /= total


@kernel
def _keep_best(
    context: Context, orf: Record, candidates: np.ndarray, count: int, modes: np.ndarray
) -> None:
    work = context.work
    orf.modes = 0
    while orf.modes < MODES:
        best = 0
        for index in range(count):
            if work.height[index] > work.height[best]:
                best = index
        if work.height[best] < _NEGLIGIBLE:
            break
        modes[orf.modes] = candidates[best]
        modes[orf.modes].weight = work.height[best]
        work.height[best] = 0.0
        orf.modes += 1


@kernel
def _allot_effort(orf: Record, modes: np.ndarray) -> None:
    """Jump often only where it changes something, and give light modes more than their share."""
    probability = 0.0
    for index in range(orf.modes):
        probability += modes[index].delta * modes[index].weight
        modes[index].weight = modes[index].weight ** 0.6
    doubt = min(probability, 1 - probability)
    flat = orf.flat[CONTROL] + orf.flat[QUERY]
    orf.visits, orf.steps = 0.05, 3
    if flat:
        orf.visits = 0.2
    if flat > 2:
        orf.visits, orf.steps = 0.4, 5
    if flat and doubt > 0.01:
        orf.visits, orf.steps = 1.0, 4 + flat
