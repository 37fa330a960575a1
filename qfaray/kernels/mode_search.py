"""Finds an ORF's modes in warm-up and fits the mixture that jumps between them.

A short random walk on the surrogate runs from each explanation of the ORF's data. Each walk that
ends high enough, in a place of its own, gives one component, and importance sampling gives
their weights. Nothing here changes the chain's state.
"""

import math

import numpy as np

from qfaray.kernels import mixture
from qfaray.kernels.compiler import kernel
from qfaray.kernels.effort import allot_effort
from qfaray.kernels.hierarchy import copy_orf, copy_parameters
from qfaray.kernels.mixture import dimensions, packed
from qfaray.kernels.mode_starts import place_walkers
from qfaray.kernels.records import (
    CONTROL,
    COORDINATES,
    MODES,
    Context,
    Curves,
    Record,
)
from qfaray.kernels.streams import accept, stride
from qfaray.kernels.surrogate import log_surrogate, log_surrogate_near

# Stages before the fit: rounds, gain, and how far below the best a walk may be to take part.
_SETTLING = ((3, 0.8, math.inf), (6, 0.6, 45.0), (10, 0.3, 22.0))
_HOPELESS = 13.0  # log units below the best walk
_NEGLIGIBLE = 1e-7  # share of the mass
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
    starts = place_walkers(context, curves, orf, points[_WALKERS:])
    starts = _revisit(context, orf, modes, points, starts)
    best = _settle(context, curves, points, starts)
    count = 0
    for start in range(starts):
        if work.height[start] > best - _HOPELESS and not _repeats(context, points, start, starts):
            _walk(context, curves, points[_WALKERS + start], trial, start, rounds, 0.1)
            _fit(context, points[_WALKERS + start], start, rounds, candidates[count])
            count += 1
    if count:
        _weigh(context, curves, candidates, count, trial, rounds)
        _keep_best(context, orf, candidates, count, modes)
        allot_effort(context.design, orf, modes)


@kernel
def _revisit(
    context: Context, orf: Record, modes: np.ndarray, points: np.ndarray, starts: int
) -> int:
    """Add a walker at each mode of the previous search, where modes are hard to find."""
    work = context.work
    for index in range(orf.modes if orf.flat[CONTROL] else 0):
        for coordinate in range(COORDINATES):
            work.x[coordinate] = modes[index].mean[coordinate]
        walker = points[_WALKERS + starts]
        copy_orf(orf, walker)
        walker.delta = modes[index].delta
        mixture.write_point(context, walker)
        starts += 1
    return starts


@kernel
def _settle(context: Context, curves: Curves, points: np.ndarray, starts: int) -> float:
    """Let the walkers climb, dropping the lowest after each stage. Returns the best height."""
    work, trial = context.work, points[_TRIAL]
    best = -math.inf
    for start in range(starts):
        work.height[start] = 0.0
        for coordinate in range(COORDINATES):
            work.step[start, coordinate] = 0.12
    for length, gain, margin in _SETTLING:
        cut, best = best - margin, -math.inf
        for start in range(starts):
            if not work.height[start] > cut:
                work.height[start] = -math.inf
                continue
            walker = points[_WALKERS + start]
            work.height[start] = _walk(context, curves, walker, trial, start, length, gain)
            best = max(best, work.height[start])
            for coordinate in range(COORDINATES):
                work.settled[start, coordinate] = work.sums[coordinate] / length
    return best


@kernel
def _repeats(context: Context, points: np.ndarray, start: int, starts: int) -> bool:
    """Whether a higher walk settled in the same place."""
    work, delta = context.work, points[_WALKERS + start].delta
    for other in range(starts):
        same = points[_WALKERS + other].delta == delta and work.height[other] > work.height[start]
        for row in range(dimensions(context.design, delta)):
            gap = abs(work.settled[other, row] - work.settled[start, row])
            same &= gap < 2.5 * max(work.step[start, row], work.step[other, row])
        if same:
            return True
    return False


@kernel
def _walk(
    context: Context,
    curves: Curves,
    walker: Record,
    trial: Record,
    start: int,
    rounds: int,
    gain: float,
) -> float:
    """Update each coordinate in turn, tuning work.step, and sum the moments in `work`.

    Returns a rough log mass of the region where the walk ended.
    """
    work, size = context.work, dimensions(context.design, walker.delta)
    for row in range(size):
        work.sums[row] = 0.0
        for column in range(size):
            work.products[row, column] = 0.0
    height, log_mass = log_surrogate(context, curves, walker), -math.inf
    for _ in range(rounds):
        for coordinate in range(size):
            copy_parameters(walker, trial)
            mixture.read_point(context, walker)
            work.x[coordinate] += work.step[start, coordinate] * stride(context.stream)
            mixture.write_point(context, trial)
            proposed = log_surrogate_near(context, curves, trial, walker)
            if accept(context.stream, proposed - height):
                copy_parameters(trial, walker)
                height = proposed
                work.step[start, coordinate] = min(
                    work.step[start, coordinate] * (1 + 1.4 * gain), 2.0
                )
            else:
                work.step[start, coordinate] /= 1 + 0.6 * gain
        log_mass = max(log_mass, height)
        mixture.read_point(context, walker)
        for row in range(size):
            work.sums[row] += work.x[row]
            for column in range(row + 1):
                work.products[row, column] += work.x[row] * work.x[column]
    for coordinate in range(size):
        log_mass += math.log(2.5 * work.step[start, coordinate])
    return log_mass


@kernel
def _fit(context: Context, walker: Record, start: int, rounds: int, mode: Record) -> None:
    """Make a component from the moments of a walk, with its weak correlations shrunk."""
    work, size = context.work, dimensions(context.design, walker.delta)
    mode.delta, mode.weight = walker.delta, 1.0
    for row in range(size):
        mode.mean[row] = work.sums[row] / rounds
        for column in range(row + 1):
            product = work.sums[row] * work.sums[column] / rounds
            work.products[row, column] = (work.products[row, column] - product) / rounds
        work.products[row, row] = max(work.products[row, row], 0.25 * work.step[start, row] ** 2)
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
    for _ in range(draws * count // 2 if count > 1 else 0):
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
