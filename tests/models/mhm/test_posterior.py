"""The MHM's sampler against its model, which is written out here with SciPy and NumPy."""

import itertools

import numpy as np
import pytest
from scipy import stats
from scipy.special import voigt_profile

from qfaray.diagnostics.convergence import convergence
from qfaray.models.mhm.model import PRIORS, MultiConditionModel, compile_sweep
from qfaray.models.mhm.sweep import Tally

# Condition 1 is the parent of 2 and 3. With four conditions, the control has hits too.
CONDITIONS = {
    "loading": np.array([1.0, 1.0, 0.6, 1.0]),
    "rough_noise": np.array([0.1, 0.15, 0.08, 0.1]),
    "noise_df": np.array([7.0, 7.0, 20.0, 7.0]),
    "narrow": np.array([0.3, 0.5, 1.5, 0.2]),
    "chance": np.full(4, 0.1),
    "hit_centre": np.array([0.3, 0.4, 0.3, 0.25]),
    "parent": np.array([-1, -1, 1, 1]),
}
OWN_PRIORS = PRIORS | {"p": 0.3, "p_weight": 6.0, "p_control": 0.2, "log_noise_sd": 0.3}
SPREAD, FAILURE, EMPTY = 0.2, 0.1, (-0.6, -0.2)  # A failed pinning's level is uniform in EMPTY.
LIMIT = 4  # standard errors


def failure_term(level):
    return FAILURE / (1 - FAILURE) * stats.uniform(EMPTY[0], np.ptp(EMPTY)).pdf(level)


def started(counts, level, noise, trend, seed=0):
    """One chain's shard and barrier. `counts` has the pinnings of each (strain, condition)."""
    compile_sweep()
    fixed = CONDITIONS | {
        "pinning_cell": np.repeat(np.arange(counts.size), counts.ravel()),
        "pinning_level": level,
        "pinning_noise": noise,
        "pinning_failure": failure_term(level),
        "noise_trend": trend,
        "strain_level": np.zeros(len(counts)),
        "strain_spread": np.full(len(counts), SPREAD),
    }
    model = MultiConditionModel(fixed, OWN_PRIORS, seed)
    data = model.shard_factory(range(len(model.block_seconds)))
    data.cells["turns"] = 1 + np.arange(counts.size).reshape(counts.shape) % 3
    return data, data(range(1), None), model.barrier_factory()(range(1), None)


def cell_likelihood(c, levels, noises, trend, precision, expected):
    """The density of a cell's levels for each sign and expected level, by summing over grids."""
    level, df = np.linspace(-1.5, 1.5, 501), CONDITIONS["noise_df"][c]
    precisions = stats.gamma(df / 2, scale=2 * precision / df).ppf((np.arange(30) + 0.5) / 30)
    centre, total = CONDITIONS["hit_centre"][c], np.zeros((3, len(expected)))
    for sd in trend / np.sqrt(precisions):
        errors = stats.t.pdf(levels, 5, level[:, None], sd * noises).prod(axis=1)
        for sign in (-1, 0, 1):
            offset = level - expected[:, None] - sign * centre
            cauchy = abs(sign) * PRIORS["hit_scale"] * centre
            total[sign + 1] += voigt_profile(offset, CONDITIONS["narrow"][c] * sd, cauchy) @ errors
    total *= (level[1] - level[0]) / len(precisions)
    return total + (failure_term(levels[0]) if len(levels) == 1 else 0)


def test_signs_and_mu_have_the_posterior_of_the_plain_density():
    levels = [[0.05, -0.1, 0.12], [-0.3, -0.15], [-0.3], [0.3, 0.2, -0.5]]
    noises = [np.linspace(0.8, 1.3, len(own)) for own in levels]
    trend, copies = np.array([1.0, 1.2, 0.9, 1.1]), 400
    counts = np.tile([len(own) for own in levels], (copies, 1))
    tiled = (np.tile(np.concatenate(each), copies) for each in (levels, noises))
    _, shard, barrier = started(counts, *tiled, np.tile(trend, (copies, 1)))
    message = barrier.message.reshape(4, -1)
    chances = message[:, 2:].reshape(4, 3, 3)

    mu = np.linspace(-0.8, 0.8, 81)
    cells = [
        cell_likelihood(c, np.array(levels[c]), noises[c], trend[c], message[c, 0], loading * mu)
        for c, loading in enumerate(CONDITIONS["loading"])
    ]
    density = np.zeros((3, 3, 3, 3, len(mu)))
    for signs in itertools.product(range(3), repeat=4):
        density[signs] = stats.t.pdf(mu, 3, scale=SPREAD)
        for c, parent in enumerate(CONDITIONS["parent"]):
            row = 1 if parent < 0 else signs[parent]
            density[signs] *= chances[c, row, signs[c]] * cells[c][signs[c]]
    density /= density.sum()
    exact = [density.take(sign, axis=c).sum() for sign in (0, 2) for c in range(4)]
    exact += [(density * mu).sum(), (density * mu**2).sum()]

    found = []
    for sweep in range(330):
        shard.sweep(sweep, barrier.message)
        sign, drawn = shard.cells["sign"][0], shard.strains["mu"][0]
        found.append(np.column_stack([sign < 0, sign > 0, drawn, drawn**2]))
    means = np.mean(found[30:], axis=0)  # Given the globals, the copies are independent chains.
    assert np.abs((means.mean(axis=0) - exact) / stats.sem(means)).max() < LIMIT


def test_the_barrier_gets_the_final_signs_when_a_parent_comes_after_its_child(monkeypatch):
    monkeypatch.setitem(CONDITIONS, "parent", np.array([-1, 3, 3, -1]))
    counts = np.ones((300, 4), int)
    level = np.random.default_rng(0).normal(0, 0.3, counts.size)
    _, shard, barrier = started(counts, level, np.ones(counts.size), np.ones(counts.shape))
    sums = shard.sweep(0, barrier.message).sum(axis=1).view(Tally.dtype)[0]
    sign = shard.cells["sign"][0] + 1
    np.testing.assert_array_equal(sums["signs"][1], np.bincount(3 * sign[:, 3] + sign[:, 1]))


def draw_from_prior(counts, random):
    """The precisions, chances, signs and strains, in the terms of `statistics`."""
    noise = CONDITIONS["rough_noise"] * np.exp(random.normal(0, OWN_PRIORS["log_noise_sd"], 4))
    p, control, df = OWN_PRIORS["p"], OWN_PRIORS["p_control"], CONDITIONS["noise_df"]
    alone = random.dirichlet(OWN_PRIORS["p_weight"] * np.array([p / 2, 1 - p, p / 2]), 4)
    alone[0] = control / 2, 1 - control, control / 2
    after = random.dirichlet([PRIORS[f"{n}_weight"] for n in ("opposite", "unshared", "shared")], 4)
    chances, sign = np.stack([after[:, ::-1], alone, after], axis=1), np.zeros(counts.shape, int)
    for c, parent in enumerate(CONDITIONS["parent"]):
        rows = chances[c, sign[:, parent] + 1 if parent >= 0 else np.ones(len(sign), int)]
        sign[:, c] = (random.random((len(sign), 1)) > rows.cumsum(axis=1)).sum(axis=1) - 1
        sign[:, c] *= counts[:, c] > 0
    precision = random.gamma(df / 2, 2 / df / noise**2, counts.shape)
    hit_weight, mu = random.chisquare(1, counts.shape), SPREAD * random.standard_t(3, len(sign))
    return noise**-2, chances.reshape(4, 9), sign, precision, hit_weight, mu


def statistics(counts, precision, chances, sign, cell_precision, hit_weight, mu):
    seen, noise = counts > 0, np.log(precision * CONDITIONS["rough_noise"] ** 2)
    relative = np.log(cell_precision / precision)[seen]
    together = (sign[:, 1:2] * sign[:, 2:]).mean(axis=0)
    weights = np.log(hit_weight[seen]).mean(), np.log(hit_weight[seen] + 1) @ (sign[seen] != 0)
    return np.r_[
        *(noise, noise**2, chances[1:, 3], chances[2:, 8], chances[2:, 8] ** 2, together),
        *((sign != 0).mean(axis=0), sign.mean(), relative.mean(), (relative**2).mean(), weights),
        *(np.tanh(mu / SPREAD).mean(), (np.tanh(mu / SPREAD) ** 2).mean()),
    ]


@pytest.mark.slow
def test_redrawing_the_data_between_sweeps_leaves_the_prior():
    """Geweke's joint-distribution test, with missing cells, lone pinnings and failures."""
    random, counts = np.random.default_rng(0), np.array([[2, 1, 1, 3], [1, 0, 1, 1], [0, 2, 2, 1]])
    noise, trend = random.uniform(0.7, 1.4, counts.sum()), random.uniform(0.7, 1.4, counts.shape)
    data, shard, barrier = started(counts, np.zeros(counts.sum()), noise, trend)
    cells, cell = shard.cells[0], np.repeat(np.arange(counts.size), counts.ravel())

    def summed(values):
        return np.bincount(cell, values, counts.size).reshape(counts.shape)

    chain = []
    for sweep in range(12_000):
        barrier.update(sweep, shard.sweep(sweep, barrier.message).sum(axis=1))
        message, mu = barrier.message.reshape(4, -1), shard.strains["mu"][0]
        precision = cells["precision"] * message[:, 1]
        state = cells["sign"], precision, cells["hit_weight"], mu
        chain.append(statistics(counts, message[:, 0], message[:, 2:], *state))

        sd, z = trend / np.sqrt(precision), random.standard_normal((2, *counts.shape))
        cauchy = PRIORS["hit_scale"] * z[0] / np.sqrt(cells["hit_weight"])
        level = CONDITIONS["loading"] * mu[:, None] + CONDITIONS["narrow"] * sd * z[1]
        level += cells["sign"] * CONDITIONS["hit_centre"] * (1 + cauchy)
        weight = random.chisquare(5, len(cell)) / 5 / noise**2
        level = random.normal(level.ravel()[cell], sd.ravel()[cell] / np.sqrt(weight))
        cells["failed"] = (counts == 1) & (random.random(counts.shape) < FAILURE)
        level = np.where(cells["failed"].ravel()[cell], random.uniform(*EMPTY, len(cell)), level)
        data.pinnings["level"], cells["total"] = level, summed(weight)
        cells["mean"] = summed(weight * level) / np.maximum(cells["total"], 1e-300)
        empty = summed((level > EMPTY[0]) & (level < EMPTY[1]))
        cells["failure"] = (counts == 1) * empty * FAILURE / (1 - FAILURE) / np.ptp(EMPTY)

    chain = np.array(chain[200:])
    prior = np.array([statistics(counts, *draw_from_prior(counts, random)) for _ in range(6000)])
    error = np.hypot(convergence(chain[np.newaxis])["mcse_mean"], stats.sem(prior))
    assert np.abs((chain.mean(axis=0) - prior.mean(axis=0)) / error).max() < LIMIT
