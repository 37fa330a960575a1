"""Rough fits to the curves, and the dispersed states that chains start from."""

import math

import numpy as np

from qfaray.kernels import quadratic
from qfaray.kernels.compiler import kernel
from qfaray.kernels.hierarchy import adopt_proposal, summarise
from qfaray.kernels.logistic import evaluate
from qfaray.kernels.mode_starts import INTERACTING, TIED_TO_CONTROL, explain_flat, fit_to_members
from qfaray.kernels.records import NOISE, Blocks, Context, Curves, K, R, Record
from qfaray.kernels.streams import normal, uniform
from qfaray.kernels.sweep import curves_of
from qfaray.kernels.tabulation import tabulate_orf

_FIT_STEPS = 12
_SLOWEST = -3.0  # log r of a rough fit
TINIEST_VARIANCE = 1e-12


@kernel
def fit_cultures(
    design: np.ndarray, curves: Curves, population: np.ndarray, work: np.ndarray
) -> None:
    """Damped least squares for each culture's log K and log r, at the population's P."""
    for index in range(len(curves.cultures)):
        _fit_culture(design[0], curves, index, population[0], work[0])


@kernel
def _fit_culture(
    design: Record, curves: Curves, index: int, population: Record, work: Record
) -> None:
    culture = curves.cultures[index]
    peak, half_time = 2 * population.P, 0.0
    for observation in range(culture.first, culture.last):
        peak = max(peak, curves.density[observation])
    for observation in range(culture.first, culture.last):
        half_time = curves.time[observation]
        if curves.density[observation] > 0.5 * peak:
            break
    log_K, log_r = math.log(peak), math.log(math.log(peak / population.P) / max(half_time, 0.1))
    culture.squares, damping = math.inf, 1.0
    for _ in range(_FIT_STEPS):
        culture.next_value[K] = min(max(log_K, population.log_P - 1), design.ceiling[K] - 0.05)
        culture.next_value[R] = min(max(log_r, _SLOWEST), design.ceiling[R] - 0.05)
        evaluate(curves, index, index + 1, population, work)
        if culture.next_squares < culture.squares:
            settled = culture.next_squares > 0.995 * culture.squares
            adopt_proposal(culture)
            if settled:
                break
            quadratic.learn(curves, culture, population, 1.0)
        else:
            damping *= 8
        tau = damping * (culture.squares + TINIEST_VARIANCE)
        near = quadratic.Group(culture.value[K], culture.value[R], tau, tau, 1.0, population.log_P)
        best = quadratic.guess(culture, near)
        log_K, log_r = best.mean_K, best.mean_r


@kernel
def start_blocks(blocks: Blocks, message: np.ndarray, small_r_chance: float) -> None:
    """Start every chain's ORFs from its rough fits, each in a mode chosen at random."""
    design = blocks.design[0]
    for chain in range(len(message)):
        curves, population = curves_of(blocks, chain), message[chain, 0]
        for block in range(len(blocks.first_orf) - 1):
            context = Context(design, population, blocks.streams[chain, block], blocks.work[0])
            for index in range(blocks.first_orf[block], blocks.first_orf[block + 1]):
                orf = blocks.orfs[chain, index]
                if design.curves:
                    small_r = int(uniform(context.stream) < small_r_chance)
                    small_r += 2 * (uniform(context.stream) < small_r_chance)
                    explain_flat(context, curves, orf, small_r)
                    _start_cultures(context, curves, orf)
                orf.switches = 1.0
                interacting = design.conditions == 2 and uniform(context.stream) < 0.5
                fit_to_members(context, orf, INTERACTING if interacting else TIED_TO_CONTROL, 0)
                for condition in range(design.conditions):
                    for trait in range(design.traits):
                        orf.log_tau[condition, trait] += 0.3 * abs(normal(context.stream))


@kernel
def _start_cultures(context: Context, curves: Curves, orf: Record) -> None:
    design, population = context.design, context.population
    evaluate(curves, orf.first[0], orf.first[design.conditions], population, context.work)
    for index in range(orf.first[0], orf.first[design.conditions]):
        culture = curves.cultures[index]
        adopt_proposal(culture)
        quadratic.learn(curves, culture, population, 1.0)
        culture.step, culture.trust = 1.5, 0.5
    summarise(design, curves, orf, False)
    for condition in range(design.conditions):
        variance = orf.squares[condition, NOISE] / orf.size[condition, NOISE]
        orf.log_tau[condition, NOISE] = -math.log(variance + TINIEST_VARIANCE)


@kernel
def restore_tables(blocks: Blocks) -> None:
    """Tables are too large to checkpoint, and follow exactly from what each ORF has noted."""
    for chain in range(len(blocks.orfs)):
        for index in range(blocks.orfs.shape[1]):
            orf = blocks.orfs[chain, index]
            if orf.modes:
                tabulate_orf(blocks.design[0], curves_of(blocks, chain), orf, blocks.work[0])
