"""Rough fits to the curves, and the dispersed states that chains start from."""

import math

from qfaray.models.paper.kernels.approximation.learning import learn_culture
from qfaray.models.paper.kernels.approximation.quadratic import culture_guess
from qfaray.models.paper.kernels.chain import Chain
from qfaray.models.paper.kernels.density.hierarchy import Group, tie_query
from qfaray.models.paper.kernels.density.likelihood import coupled_part, evaluate
from qfaray.models.paper.kernels.density.members import adopt_value, refresh, summarise
from qfaray.models.paper.kernels.modes import starts
from qfaray.models.paper.kernels.moves.plates import set_offsets
from qfaray.models.paper.kernels.records import NOISE, K, R
from qfaray.numerics.compiler import kernel, routine
from qfaray.numerics.lanes import at_least, at_most, fill, where
from qfaray.numerics.special import log
from qfaray.numerics.streams import uniform

_FIT_STEPS = 12
_SLOWEST = -3.0  # log r of a rough fit
_DISPERSION = 0.5  # of the starting log precisions
TINIEST_VARIANCE = 1e-12


@routine
def _fit_row(chain: Chain, row: int, log_P: float) -> None:
    culture, ceiling = chain.cultures[row], chain.design.ceiling
    peak, half_time = fill(2 * math.exp(log_P)), fill(0.0)
    for index in range(culture.first, culture.last):
        peak = at_least(peak, chain.observations[index].density)
        half_time = at_least(half_time, chain.observations[index].time)
    for index in range(culture.first, culture.last):
        observation = chain.observations[index]
        half_time = where(
            observation.density > 0.5 * peak, at_most(half_time, observation.time), half_time
        )
    log_K = log(peak)
    log_r, damping = log((log_K - log_P) / at_least(half_time, 0.1)), fill(1.0)
    log_r -= coupled_part(chain.design, log_K)
    culture.squares = fill(math.inf)
    for _ in range(_FIT_STEPS):
        culture.next_value[K] = at_most(at_least(log_K, log_P - 1), ceiling[K] - 0.05)
        culture.next_value[R] = at_most(at_least(log_r, _SLOWEST), ceiling[R] - 0.05)
        evaluate(chain, row, row + 1, log_P, False)
        better = culture.next_squares < culture.squares
        adopt_value(culture, better)
        learn_culture(chain, culture, log_P, fill(1.0))
        damping = where(better, damping, 8 * damping)
        tau = damping * (culture.squares + TINIEST_VARIANCE)
        best = culture_guess(
            culture, Group(culture.value[K], culture.value[R], tau, tau, fill(1.0), fill(log_P))
        )
        log_K, log_r = best.mean_K, best.mean_r


@kernel
def fit_cultures(chain: Chain) -> None:
    """Damped least squares for each culture's log K and log r, at the population's P."""
    for index in range(len(chain.bundles)):
        bundle = chain.bundles[index]
        for condition in range(chain.design.conditions):
            for row in range(bundle.first[condition], bundle.first[condition + 1]):
                _fit_row(chain, row, chain.message.population.log_P[condition])


@kernel
def start_blocks(chain: Chain, sides: int, first_time: bool) -> None:
    """Start every ORF from its cultures' values, with a random delta. `sides` is as in `starts`."""
    design, population = chain.design, chain.message.population
    for block in range(len(chain.streams)):
        chain.stream = chain.streams[block]
        for index in range(chain.first_bundle[block], chain.first_bundle[block + 1]):
            bundle, explanation = chain.bundles[index], fill(sides)
            interacting = (uniform(chain.stream) < 0.5 * (design.conditions - 1)) & (
                bundle.orf >= 0
            )
            explanation += starts.TIE * where(
                interacting, starts.INTERACTING, starts.TIED_TO_CONTROL
            )
            starts.explain(chain, bundle, population, explanation, bundle.point)
            for row in range(bundle.first[0], bundle.first[2]):
                chain.cultures[row].value = chain.cultures[row].next_value
            refresh(chain, bundle)
            summarise(chain, bundle, False)
            for condition in range(design.conditions):
                log_tau, members = bundle.point.log_tau[condition], bundle.members
                for trait in range(design.traits):
                    log_tau[trait] += _DISPERSION * uniform(chain.stream)
                if first_time and design.curves:
                    variance = members.squares[condition][NOISE] / at_least(
                        members.size[condition][NOISE], 1
                    )
                    log_tau[NOISE] = -log(variance + TINIEST_VARIANCE)
        chain.streams[block] = chain.stream


@kernel
def follow_globals(chain: Chain) -> None:
    """Bring all that is cached up to date, after warm-up has put the globals somewhere else."""
    for index in range(len(chain.bundles)):
        bundle = chain.bundles[index]
        tie_query(chain.message.population, bundle.point)
        if chain.design.plates:
            set_offsets(chain, bundle, False)
        refresh(chain, bundle)
        summarise(chain, bundle, False)
