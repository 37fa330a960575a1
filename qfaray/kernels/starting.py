"""Rough fits to the curves, and the dispersed states that chains start from."""

import math

import numpy as np

from qfaray.kernels import quadratic
from qfaray.kernels.compiler import entry, kernel
from qfaray.kernels.hierarchy import adopt_proposal, summarise
from qfaray.kernels.logistic import residual_squares
from qfaray.kernels.mode_starts import INTERACTING, TIED_TO_CONTROL, explain_flat, fit_to_members
from qfaray.kernels.records import NOISE, Blocks, Context, Curves, K, R, Record
from qfaray.kernels.streams import normal, uniform
from qfaray.kernels.sweep import curves_of
from qfaray.kernels.tabulation import tabulate_orf

_FIT_STEPS = 12
TINIEST_VARIANCE = 1e-12


@entry
def fit_cultures(design: np.ndarray, curves: Curves, population: np.ndarray) -> None:
    """Damped least squares for each culture's log K and log r, at the population's P."""
    for index in range(len(curves.cultures)):
        _fit_culture(design[0], curves, curves.cultures[index], population[0])


@kernel
def _fit_culture(design: Record, curves: Curves, culture: Record, population: Record) -> None:
    peak, half_time = 2 * population.P, 0.0
    for observation in range(culture.first, culture.last):
        peak = max(peak, curves.density[observation])
    for observation in range(culture.first, culture.last):
        half_time = curves.time[observation]
        if curves.density[observation] > 0.5 * peak:
            break
    top_K, top_r = design.ceiling[K] - 0.05, design.ceiling[R] - 0.05
    culture.value[K] = min(math.log(peak), top_K)
    culture.value[R] = min(math.log(math.log(peak / population.P) / max(half_time, 0.1)), top_r)
    culture.squares = residual_squares(
        curves, culture, culture.value[K], culture.value[R], population
    )
    damping = 1.0
    for _ in range(_FIT_STEPS):
        quadratic.learn(curves, culture, population, 1.0)
        tau = damping * (culture.squares + TINIEST_VARIANCE)
        near = quadratic.Group(culture.value[K], culture.value[R], tau, tau, 1.0, population.log_P)
        best = quadratic.guess(culture, near)
        log_K, log_r = min(best.mean_K, top_K), min(best.mean_r, top_r)
        squares = residual_squares(curves, culture, log_K, log_r, population)
        if squares < culture.squares:
            settled = squares > 0.995 * culture.squares
            culture.value[K], culture.value[R], culture.squares = log_K, log_r, squares
            if settled:
                break
        else:
            damping *= 8


@entry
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
                    small_r = uniform(context.stream) < small_r_chance
                    small_r += 2 * (uniform(context.stream) < small_r_chance)
                    explain_flat(context, curves, orf, small_r)
                    _start_cultures(design, curves, orf, population)
                interacting = design.conditions == 2 and uniform(context.stream) < 0.5
                fit_to_members(context, orf, INTERACTING if interacting else TIED_TO_CONTROL)
                for condition in range(design.conditions):
                    for trait in range(design.traits):
                        orf.log_tau[condition, trait] += 0.3 * abs(normal(context.stream))


@kernel
def _start_cultures(design: Record, curves: Curves, orf: Record, population: Record) -> None:
    for index in range(orf.first[0], orf.first[design.conditions]):
        culture = curves.cultures[index]
        log_K, log_r = culture.next_value[K], culture.next_value[R]
        culture.next_squares = residual_squares(curves, culture, log_K, log_r, population)
        adopt_proposal(culture)
        quadratic.learn(curves, culture, population, 1.0)
        culture.step, culture.trust = 1.5, 0.5
    summarise(design, curves, orf, False)
    for condition in range(design.conditions):
        variance = orf.squares[condition, NOISE] / orf.size[condition, NOISE]
        orf.log_tau[condition, NOISE] = -math.log(variance + TINIEST_VARIANCE)


@entry
def restore_tables(blocks: Blocks) -> None:
    """Tables are too large to checkpoint, and follow exactly from what each ORF has noted."""
    for chain in range(len(blocks.orfs)):
        for index in range(blocks.orfs.shape[1]):
            orf = blocks.orfs[chain, index]
            if orf.modes:
                tabulate_orf(blocks.design[0], curves_of(blocks, chain), orf, blocks.work[0])
