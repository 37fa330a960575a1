"""Geweke's test: sweeps that alternate with fresh data must leave the prior unchanged."""

import collections

import numpy as np
import pytest

from qfaray.diagnostics.convergence import convergence
from qfaray.models.paper.data.plate_design import LEVEL
from qfaray.models.paper.kernels.barrier import FIRST_CEILING, FIRST_FLOOR
from qfaray.models.paper.kernels.records import (
    EDGES,
    PARAMETERS,
    PLATES,
    RIVAL,
    SHARED,
    PlateReport,
)
from qfaray.models.paper.warmup.directions import aim_at_floors
from tests.models.paper import density as paper
from tests.models.paper.sampler import TERMS, VARIANTS, tiny_sampler

CYCLES, PRIOR_DRAWS = 16_000, 40_000
RIVAL_VARIANTS = [
    ("jhm", "paper"),
    ("jhm", "all"),
    ("shm", "failures"),
    ("ihm", "paper"),
    ("ihm", "all"),
]
FLOORED = [0, 2]  # the families of K's precisions
RIDGES = [FIRST_CEILING, FIRST_CEILING + 1, *(FIRST_FLOOR + family for family in FLOORED)]
CYCLES_BETWEEN_LEVELS = 100


def give_ridges_turns(state):
    """Warm-up gives them turns only if it happens to end near their bounds."""
    aim_at_floors(state, FLOORED)
    weights = state["directions"]["weight"]
    weights[weights > 0] = np.maximum(weights[weights > 0], 0.01)
    weights[RIDGES] = 0.1


def redraw_levels(sampler, rng):
    """Replace the IHM's plate levels and their spread by a draw of their prior.

    A level multiplies the measure, so data made at a high one pin it. A chain would take some
    exp(2 level) cycles to enter or leave that tail, and would seem to miss it. Nothing else
    depends on the levels but the data, which are drawn next, so this step is exact.
    """
    chain, drawn = sampler.globals, sampler.plain.draw_prior(1, rng)
    assert next(sampler.setup.plates.kinds()).name == "log_sigma_plate_Z"
    chain.plates.state["sigma"][:2] = np.exp(drawn["log_sigma_plate_Z"][0])
    chain.plate_records["current"][..., LEVEL] = drawn["coefficients"][0, ..., LEVEL]


def suit_the_spreads(plates):
    """Three plates leave their spread free to range widely, which no one step size can follow.

    The move holds the spreads, so its steps may depend on them.
    """
    plates.shape_steps()


def successive_draws(sampler, cycles, rng, after_rival):
    """Also returns the verdicts on each of the barrier's moves.

    The later sweeps of a cycle would hide an error in the rival jump, which is its first.
    """
    chain, kept, verdicts = sampler.globals, [], collections.defaultdict(list)
    for cycle in range(cycles):
        for sweep in range(len(sampler.setup.pace.cycle)):
            kind, turn = chain.message["kind"], chain.records["turn"][0]
            sampler.advance(1)
            if kind == PLATES:
                verdicts["plates"].append(chain.plate_records["accepted"].mean())
            elif kind in (SHARED, RIVAL, EDGES):
                move = {RIVAL: "rival", EDGES: "edges"}.get(kind, f"direction {turn}")
                verdicts[move].append(chain.message["accepted"])
            if after_rival and sweep == 0:
                kept.append(sampler.settle().values())
        values = sampler.settle().values()
        kept += [] if after_rival else [values]
        if chain.plates and not sampler.plain.curves and cycle % CYCLES_BETWEEN_LEVELS == 0:
            redraw_levels(sampler, rng)
            values = sampler.values()
        if chain.plates and not (after_rival and sampler.plain.curves):
            suit_the_spreads(chain.plates)
        sampler.replace_data(rng.normal(*sampler.plain.observations(values)))
    return {key: np.array([draw[key] for draw in kept[200:]]) for key in kept[0]}, verdicts


def prior_draws(plain, count, rng):
    batches = []
    while sum(len(batch["nu_p"]) for batch in batches) < count:
        batches.append(plain.draw_prior(20_000, rng))
    return {key: np.concatenate([batch[key] for batch in batches]) for key in batches[0]}


def quantities(plain, values):
    """The parameters, and their distances from their parents in standard deviations.

    Each is (draw, member), and its members are judged together.
    """
    found = {key: x for key, x in values.items() if not key.startswith("plate_")}
    gap = values["log_nu"].T - values["nu_p"]
    found["z of log_nu"] = (gap / paper.sd(values["log_sigma_nu"])).T
    for x in plain.traits:
        centre, _, effect, _ = paper.TRAITS[x]
        location, log_sigma = plain.centres(values, x)
        gap = np.exp(values[centre]) - location[:, None]
        found[f"z of {centre}"] = gap / paper.sd(log_sigma)[:, None]
        if plain.paired:
            found[f"delta {effect}"] = values["delta"] * values[effect]
        if plain.curves:
            mean, scale = plain.members(values, x)
            found[f"z of log_{x}"] = (values[f"log_{x}"] - mean) / scale
            gap = values[f"log_tau_{x}"] - values[f"tau_{x}_p"][:, None]
            found[f"z of log_tau_{x}"] = gap / paper.sd(values[f"log_sigma_tau_{x}"])[:, None]
    if plain.plates:
        coefficients = plain.stretched(found.pop("coefficients"))
        mean, scale = plain.coefficients(values)
        for name, _, mask in (*plain.kinds(), *plain.kinds(learnt=False)):
            found[f"under {name}"] = coefficients[:, mask]
            found[f"z under {name}"] = (coefficients - mean)[:, mask] / scale[:, mask]
    if not plain.samples_failures:
        found.pop("failed", None)
    parts = {}
    for key, array in found.items():
        array = array.reshape(len(array), -1).astype(float)
        members = np.arange(array.shape[1])
        by_culture = key.removeprefix("z of ") in ("log_K", "log_r", "failed")
        by_condition = plain.paired and found[key].shape[1:][-1:] == (2,)
        condition = plain.condition if by_culture else members % 2 * by_condition
        parts |= {(key, c): array[:, condition == c] for c in set(condition.tolist())}
    return parts


def z_scores(plain, draws, prior):
    """For each quantity, the errors in the first two moments of its rank within the prior."""
    assert {key for key in draws if not key.startswith("plate_")} == set(prior)
    scores, sampled = {}, quantities(plain, draws)
    for key, expected in quantities(plain, prior).items():
        reference = np.sort(expected[:2000].ravel())
        ranks = [
            np.searchsorted(reference, x) / len(reference) - 0.5 for x in (sampled[key], expected)
        ]
        for power in (1, 2):
            ours, theirs = ((each**power).mean(axis=1) for each in ranks)
            error = convergence(ours[None])["mcse_mean"]
            error = np.hypot(error, theirs.std() / len(theirs) ** 0.5)
            scores[*key, power] = float((ours.mean() - theirs.mean()) / error)
    return scores


def joint_test(name, terms, cycles=CYCLES, seed=0, gentle=False):
    sampler, rng = tiny_sampler(name, terms, seed, gentle), np.random.default_rng(seed)
    if (name, terms, gentle) == ("jhm", "paper", False):
        give_ridges_turns(sampler.globals.records[0])
    draws, verdicts = successive_draws(sampler, cycles, rng, gentle)
    return z_scores(sampler.plain, draws, prior_draws(sampler.plain, PRIOR_DRAWS, rng)), verdicts


def failing(scores):
    # With under 200 scores, a correct sampler passes 4.2 standard errors in 99.5% of seeds.
    return {key: round(z, 1) for key, z in scores.items() if not abs(z) < 4.2}


@pytest.mark.slow
@pytest.mark.parametrize(("name", "terms"), VARIANTS)
def test_the_prior_is_invariant(name, terms):
    scores, verdicts = joint_test(name, terms)
    assert failing(scores) == {}
    assert not TERMS[terms].plate_effects or np.mean(verdicts["plates"]) > 0.2
    assert not TERMS[terms].plate_effects or name == "shm" or np.mean(verdicts["edges"]) > 0.2
    if (name, terms) == ("jhm", "paper"):
        assert min(sum(verdicts[f"direction {turn}"]) for turn in RIDGES) > 50
    shared = [own for move, own in verdicts.items() if move.startswith("direction")]
    assert sum(map(sum, shared)) > CYCLES / 3
    tuned = [verdicts.get(f"direction {turn}") for turn in range(PARAMETERS)]
    assert min(sum(own) for own in tuned if own) >= 10


@pytest.mark.slow
@pytest.mark.parametrize(("name", "terms"), RIVAL_VARIANTS)
def test_the_prior_is_invariant_under_jumps_to_a_rival_mode(name, terms):
    """This catches a wrong Jacobian or weight in the jump, with and without plates.

    The IHM's plates have the product's priors. The JHM's are far firmer, or hardly a jump would be
    accepted, so it cannot catch an error that shows only where plates differ widely in P. For
    those, `test_ratios.py` compares the jump's ratio with the plain density.
    """
    cycles = 3 * CYCLES // 2 if terms == "all" else CYCLES  # fewer jumps pass with plates
    scores, verdicts = joint_test(name, terms, cycles, gentle=True)
    assert failing(scores) == {}
    assert sum(verdicts["rival"]) > 300


def spreads_after_steps(sampler, start, steps):
    """Puts the barrier at a draw of the prior, and moves the plates with no likelihood."""
    chain, structure = sampler.globals, sampler.setup.structure
    plates, flat = chain.plates, np.zeros(len(chain.plate_records), PlateReport.dtype).view(float)
    for variable in structure.globals():
        chain.values[variable.position] = start[variable.name]
    plates.state["sigma"][:2] = np.exp(start["log_sigma_plate_Z"])
    plates.state["edge"][:, 0] = start["edge_Z"]
    chain.plate_records["current"] = start["coefficients"]
    for _ in range(steps):
        plates.propose(flat)
        plates.decide(flat, 0.0, climbing=False)
        plates.update_priors(chain.values, chain.message["lift"])
    return plates.draw(chain.values)["log_sigma_plate_Z"]


def tail_scores(count, steps, seed):
    sampler, rng = tiny_sampler("ihm", "all", seed), np.random.default_rng(seed)
    prior = prior_draws(sampler.plain, count, rng)
    starts = ({key: x[draw] for key, x in prior.items()} for draw in range(count))
    after = np.array([spreads_after_steps(sampler, start, steps) for start in starts])
    before = prior["log_sigma_plate_Z"][:count]
    limits = np.quantile(before, [0.02, 0.05, 0.5, 0.95], axis=0)[:, None]
    crossed = (after < limits).astype(float) - (before < limits)
    return crossed.mean(axis=1) / crossed.std(axis=1) * count**0.5, np.abs(crossed).sum(axis=1)


@pytest.mark.slow
def test_one_step_shape_keeps_the_tails_of_the_plates_spread():
    """One chain enters the wide tail too seldom to tell. Many start from exact draws instead."""
    scores, crossings = tail_scores(count=8000, steps=4, seed=0)
    assert np.abs(scores).max() < 3.5
    assert crossings.min() > 50
