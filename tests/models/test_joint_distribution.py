"""Geweke's test: sweeps that alternate with fresh data must leave the prior unchanged."""

import numpy as np
import pytest

from qfaray.diagnostics.convergence import convergence
from qfaray.models.layout import Layout
from tests.models import paper
from tests.models.sampler import MODELS, tiny_sampler

SWEEPS, PRIOR_DRAWS = 16_000, 100_000


def replace_data(sampler, layout, values, rng):
    mean, sd = paper.expected_values(values, sampler.data)
    observed = rng.normal(mean, sd)
    blocks = sampler.blocks
    if "Z" in values:
        moments = layout.group_moments(observed)
        blocks.orfs["mean"][0, :, :, 0], blocks.orfs["squares"][0, :, :, 0] = moments
    else:
        blocks.density[: len(observed)] = observed
        squares = np.add.reduceat((observed - mean) ** 2, blocks.cultures["first"][0])
        blocks.cultures["squares"][0] = squares


def successive_draws(name):
    sampler, rng = tiny_sampler(name), np.random.default_rng(1)
    layout, kept = Layout.of(sampler.data), []
    sampler.blocks.orfs["visits"] = sampler.blocks.orfs["switches"] = 1.0
    for _ in range(SWEEPS):
        kept.append(sampler.advance(1).settle().values())
        replace_data(sampler, layout, kept[-1], rng)
    return sampler, {key: np.array([draw[key] for draw in kept[500:]]) for key in kept[0]}


def z_scores(name):
    """For each parameter, the errors in the first two moments of its rank within the prior."""
    sampler, draws = successive_draws(name)
    prior = paper.draw_prior(name, sampler.priors, PRIOR_DRAWS, np.random.default_rng(2))
    assert set(prior) == set(draws)
    scores = {}
    for key, expected in prior.items():
        for condition, reference in enumerate(np.sort(expected.T.astype(float))):
            if key in ("log_K", "log_r"):
                sampled = draws[key][:, sampler.data["culture_condition"].values == condition]
            else:
                sampled = draws[key].reshape(len(draws[key]), -1, expected.shape[1])[..., condition]
            for power in (1, 2):
                ours, theirs = (
                    (np.searchsorted(reference, x) / PRIOR_DRAWS - 0.5) ** power
                    for x in (sampled, reference)
                )
                series = ours.mean(axis=1)
                error = convergence(series[None])["mcse_mean"]
                error = np.hypot(error, theirs.std() / PRIOR_DRAWS**0.5)
                scores[key, condition, power] = float((series.mean() - theirs.mean()) / error)
    return scores


@pytest.mark.parametrize("name", MODELS)
def test_the_prior_is_invariant(name):
    # With under 100 scores, a correct sampler passes 4.2 standard errors in 99.7% of seeds.
    assert {key: round(z, 1) for key, z in z_scores(name).items() if not abs(z) < 4.2} == {}
