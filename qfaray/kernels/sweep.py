"""One sweep of a shard: the order in which the moves visit each ORF."""

import math

import numpy as np

from qfaray.kernels import quadratic, schedule
from qfaray.kernels.compiler import inline, kernel
from qfaray.kernels.hierarchy import derive, log_centre_prior, summarise
from qfaray.kernels.mode_search import search
from qfaray.kernels.moves import funnel, populations, ridge
from qfaray.kernels.moves.collapsed import update_collapsed
from qfaray.kernels.moves.cultures import update_cultures
from qfaray.kernels.moves.groups import update_groups
from qfaray.kernels.moves.indicator import update_indicator
from qfaray.kernels.records import CONTROL, FAMILIES, NOISE, QUERY, Blocks, Context, Curves, Record
from qfaray.kernels.streams import uniform
from qfaray.kernels.tabulation import tabulate_orf

_TAMEST_LOG_SIGMA = 1.3
_RELEASES = 4


@inline
def curves_of(blocks: Blocks, chain: int) -> Curves:
    return Curves(blocks.time, blocks.density, blocks.cultures[chain], blocks.tables[chain])


@kernel
def prepare_sweep(blocks: Blocks, sweep: int, message: np.ndarray) -> None:
    """Carry out the barrier's verdicts. In warm-up, also improve the proposals."""
    design = blocks.design[0]
    weight = schedule.learning_weight(sweep, design.warmup)
    for chain in range(len(message)):
        population, curves = message[chain, 0], curves_of(blocks, chain)
        for block in range(len(blocks.first_orf) - 1):
            first, last = blocks.first_orf[block], blocks.first_orf[block + 1]
            for index in range(first, last):
                orf = blocks.orfs[chain, index]
                _carry_out_verdicts(design, population, curves, orf)
                if weight > 0 and design.curves:
                    for culture in range(orf.first[0], orf.first[design.conditions]):
                        quadratic.learn(curves, curves.cultures[culture], population, weight)
                turn = (index - first) / (last - first)
                difficulty = 2 if orf.flat[CONTROL] else min(orf.flat[QUERY], 1)
                rounds = schedule.search_rounds(sweep, design.warmup, turn, difficulty)
                if rounds:
                    _tame(message, chain, blocks.tamed)
                    context = Context(
                        design, population, blocks.streams[chain, block], blocks.work[0]
                    )
                    _renew_jumps(context, curves, orf, blocks.modes[chain, index], blocks, rounds)


@kernel
def _renew_jumps(
    context: Context, curves: Curves, orf: Record, modes: np.ndarray, blocks: Blocks, rounds: int
) -> None:
    design = context.design
    if design.curves:
        _note_table_settings(design, context.population, orf)
        tabulate_orf(design, curves, orf, context.work)
    tamed = Context(design, blocks.tamed[0], context.stream, context.work)
    search(tamed, curves, orf, modes, blocks.points, blocks.candidates, rounds)
    for _ in range(_RELEASES if orf.modes else 0):
        if update_collapsed(context, curves, orf, modes, blocks.points, np.bool_(True)):
            break


@kernel
def _carry_out_verdicts(design: Record, population: Record, curves: Curves, orf: Record) -> None:
    if population.ridge_accepted:
        ridge.carry_out(design, curves, orf)
    funnel.carry_out(design, population, orf)


@inline
def _note_table_settings(design: Record, population: Record, orf: Record) -> None:
    orf.table_log_P = population.log_P
    for condition in range(design.conditions):
        size, squares = orf.size[condition, NOISE], orf.squares[condition, NOISE]
        fitted = math.log(size / squares)
        drawn = orf.log_tau[condition, NOISE]
        orf.table_log_nu[condition] = fitted if abs(fitted - drawn) < 0.5 else drawn


@inline
def _tame(message: np.ndarray, chain: int, tamed: np.ndarray) -> None:
    """Search under families that are not too tight, which would hide modes that matter later."""
    tamed[0] = message[chain, 0]
    for family in range(FAMILIES):
        tamed[0].family_log_sigma[family] = min(
            tamed[0].family_log_sigma[family], _TAMEST_LOG_SIGMA
        )
    derive(tamed[0])


@kernel
def sweep_blocks(blocks: Blocks, sweep: int, message: np.ndarray, reports: np.ndarray) -> None:
    """Update every ORF, then evaluate the barrier's proposals and add to the zeroed reports."""
    design, trial = blocks.design[0], blocks.points[1]
    gain = schedule.gain(sweep, design.warmup)
    learning = schedule.learning_weight(sweep, design.warmup) > 0
    for block in range(len(blocks.first_orf) - 1):
        for chain in range(len(message)):
            context = Context(
                design, message[chain, 0], blocks.streams[chain, block], blocks.work[0]
            )
            curves, report = curves_of(blocks, chain), reports[chain, block]
            for index in range(blocks.first_orf[block], blocks.first_orf[block + 1]):
                orf = blocks.orfs[chain, index]
                if sweep >= design.warmup:
                    _carry_out_verdicts(design, context.population, curves, orf)
                for _ in range(int(orf.visits + uniform(context.stream))):
                    modes = blocks.modes[chain, index]
                    update_collapsed(context, curves, orf, modes, blocks.points, np.bool_(False))
                if design.curves:
                    update_cultures(context, curves, orf, gain)
                    summarise(design, curves, orf, False)
                update_groups(context, orf)
                if design.conditions == 2 and uniform(context.stream) < orf.switches:
                    update_indicator(context, orf, trial)
                _report(context, message[chain, 1], curves, orf, trial, report)
                if learning:
                    ridge.add_curvature(context, orf, report)


@kernel
def _report(
    context: Context, proposed: Record, curves: Curves, orf: Record, trial: Record, report: Record
) -> None:
    allowed = ridge.propose(context, proposed, curves, orf, trial)
    ratio = funnel.add_ratios(context, proposed, trial, report, 1)
    ratio -= funnel.add_ratios(context, proposed, orf, report, 0)
    for trait in range(context.design.traits):
        ratio += log_centre_prior(proposed, trial, trait)
        ratio -= log_centre_prior(context.population, orf, trait)
    report.ridge_log_ratio += ratio if allowed else -math.inf
    populations.add_sums(context, proposed, orf, trial, report)
