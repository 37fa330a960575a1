"""Every move's acceptance ratio against the plain log density, at random states."""

import numpy as np
import pytest
from scipy import stats

from qfaray.kernels import barrier, conditionals, logistic, mixture, quadratic, surrogate
from qfaray.kernels.hierarchy import summarise
from qfaray.kernels.moves import collapsed, cultures, funnel, groups, indicator, populations
from qfaray.kernels.records import CELLS, ORF, REPORT
from tests.models import paper
from tests.models.sampler import MODELS, tiny_sampler

CURVE_MODELS = ("jhm", "shm")


def close(value):
    return pytest.approx(value, rel=1e-10, abs=1e-8)


def log_posterior(sampler):
    return paper.log_posterior(sampler.values(), sampler.data, sampler.priors)


def random_states(name, count=8):
    """Yields a sampler and one of its ORFs, by position, some sweeps apart."""
    for seed in range(2):
        sampler = tiny_sampler(name, seed)
        for turn in range(count):
            sampler.advance(3).settle()
            if name != "ihm":
                for orf in sampler.blocks.orfs[0]:
                    summarise(sampler.context.design, sampler.curves, orf, False)
            yield sampler, turn % 3


def members(sampler, position):
    """Yields each culture of an ORF, with its condition."""
    first = sampler.blocks.orfs["first"][0, position]
    for condition in range(sampler.data.sizes["condition"]):
        for index in range(first[condition], first[condition + 1]):
            yield index, condition


def guess_distribution(culture, group):
    curvature = group.nu * np.array(
        [[culture["KK"], culture["Kr"]], [culture["Kr"], culture["rr"]]]
    )
    covariance = np.linalg.inv(curvature + np.diag([group.tau_K, group.tau_r]))
    return stats.multivariate_normal(quadratic.guess(culture, group)[:2], covariance)


def group_distribution(group):
    scale = np.array([group.tau_K, group.tau_r]) ** -0.5
    return stats.norm(np.array([group.centre_K, group.centre_r]), scale)


def log_table_density(table, group, value):
    """The table times the group's Normal, normalised."""
    normal = group_distribution(group)
    masses = np.diff(normal.cdf(table["edges"].T), axis=0, prepend=0)
    cell_K, cell_r = (min(np.searchsorted(table["edges"][i], value[i]), CELLS - 1) for i in (0, 1))
    likelihood = table["likelihood"].astype(float)
    integral = masses[:, 1] @ likelihood @ masses[:, 0]
    return np.log(likelihood[cell_r, cell_K] / integral) + normal.logpdf(value).sum()


@pytest.mark.parametrize("name", CURVE_MODELS)
@pytest.mark.parametrize("kind", ["WALK", "GUESS", "GROUP", "TABLE"])
def test_culture_moves(name, kind):
    checked = 0
    for sampler, position in random_states(name, 3):
        context, curves = sampler.context, sampler.curves
        for index, condition in members(sampler, position):
            culture, before = curves.cultures[index], log_posterior(sampler)
            if kind == "TABLE" and culture["table"] < 0:
                continue
            group = quadratic.group_of(
                context.population, sampler.blocks.orfs[0, position], condition
            )
            old = culture["value"].copy()
            *new, correction = cultures.propose(
                context, curves, culture, group, getattr(cultures, kind)
            )
            culture["next_value"] = new
            logistic.evaluate(curves, index, index + 1, context.population, context.work)
            ratio = cultures.log_ratio(context.design, culture, group)
            culture["value"] = new
            assert ratio == close(log_posterior(sampler) - before)
            culture["value"] = old
            density = {
                "WALK": lambda x, culture, group: 0.0,
                "GUESS": lambda x, culture, group: guess_distribution(culture, group).logpdf(x),
                "GROUP": lambda x, culture, group: group_distribution(group).logpdf(x).sum(),
                "TABLE": lambda x, culture, group, tables=curves.tables: log_table_density(
                    tables[culture["table"]], group, x
                ),
            }[kind]
            assert correction == close(density(old, culture, group) - density(new, culture, group))
            checked += np.isfinite(ratio)
    assert checked >= 4


@pytest.mark.parametrize("name", MODELS)
def test_group_moves(name):
    gains = []
    for sampler, position in random_states(name):
        before = log_posterior(sampler)
        gains.append(groups.update_groups(sampler.context, sampler.blocks.orfs[0, position]))
        assert gains[-1] == close(log_posterior(sampler) - before)
    assert np.count_nonzero(gains) > 8


@pytest.mark.parametrize("name", ["jhm", "ihm"])
def test_switching_delta(name):
    switched = set()
    for sampler, position in random_states(name, 12):
        context, orfs, trial = sampler.context, sampler.blocks.orfs[0], np.zeros(1, ORF)
        old, values, before = orfs[position].copy(), sampler.values(), log_posterior(sampler)
        trial[0] = old
        ratio = indicator.propose(context, orfs[position], trial[0])
        orfs[position] = trial[0]
        expected, values = (
            log_posterior(sampler) - before,
            values if old["delta"] else sampler.values(),
        )
        for trait, effect in enumerate(["gamma"] if name == "ihm" else ["gamma", "omega"]):
            location, scale, _ = indicator.opening(context, old, trait)
            assert indicator.opening(context, trial[0], trait)[:2] == close((location, scale))
            proposal = stats.t.logpdf(values[effect][position], 3, location, scale)
            expected += proposal if old["delta"] else -proposal
        assert ratio == close(expected)
        if np.isfinite(ratio) and not old["delta"]:
            assert indicator.propose(context, orfs[position], trial[0]) == close(-ratio)
            assert trial[0]["centre"] == close(old["centre"])
            assert trial[0]["log_tau"] == close(old["log_tau"])
        switched |= {old["delta"]} if np.isfinite(ratio) else set()
        orfs[position] = old
    assert switched == {0, 1}


def log_mixture_density(context, modes, point):
    mixture.read_point(context, point)
    work, total = context.work, 0.0
    size = context.design["traits"] * (1 + context.design["conditions"] + point["delta"])
    for mode in modes[modes["delta"] == point["delta"]]:
        factor = np.zeros((size, size))
        factor[np.tril_indices(size)] = mode["factor"][: size * (size + 1) // 2]
        factor *= work["spread"][:size, None]
        gap = work["x"] - work["offset"] - work["pull"] * mode["mean"]
        z = np.linalg.solve(factor, gap[:size])
        total += float(mode["weight"]) * stats.t.pdf(z, 7).prod() / np.linalg.det(factor)
    return np.log(total) if total else -np.inf


@pytest.mark.parametrize("name", MODELS)
def test_jumps_and_collapsed_walks(name):
    """The surrogate's ratio and the carry's together make one Metropolis-Hastings ratio."""
    checked = jumps = 0
    for sampler, position in random_states(name, 15):
        context, curves, orfs = sampler.context, sampler.curves, sampler.blocks.orfs[0]
        saved, before = curves.cultures.copy(), log_posterior(sampler)
        old, new = np.array([orfs[position]] * 2)
        modes = sampler.blocks.modes[0, position, : old["modes"]]
        mixture.follow_population(context, old)
        correction = collapsed.propose(context, modes, len(modes), old, new)
        if correction:
            densities = [log_mixture_density(context, modes, point) for point in (old, new)]
            assert correction == close(densities[0] - densities[1])
            jumps += 1
        ratio = -surrogate.log_surrogate(context, curves, old)
        ratio += surrogate.log_surrogate_near(context, curves, new, old)
        if not np.isfinite(ratio := ratio + collapsed.carry(context, curves, old, new)):
            continue
        expected = -before
        for index, condition in members(sampler, position) if name != "ihm" else ():
            if not surrogate.differs(old, new, condition):
                continue
            culture = curves.cultures[index]
            for sign, point, field in ((1, old, "value"), (-1, new, "next_value")):
                group = quadratic.group_of(context.population, point, condition)
                if culture["table"] >= 0:
                    table = curves.tables[culture["table"]]
                    expected += sign * log_table_density(table, group, culture[field])
                else:
                    expected += sign * guess_distribution(culture, group).logpdf(culture[field])
            culture["value"] = culture["next_value"]
        orfs[position] = new
        assert ratio == close(expected + log_posterior(sampler))
        orfs[position], curves.cultures[:] = old, saved
        checked += 1
    assert checked >= 8 and jumps >= 8


@pytest.mark.parametrize("name", MODELS)
def test_ridge_and_funnel_moves(name):
    ridges = funnels = 0
    for sampler, _ in random_states(name, 12):
        state = sampler.advance(funnels % 2).barrier.globals
        total = sampler.sweep().view(REPORT)[0, 0]
        population, proposed = state.message[0]
        design, before = state.design[0], log_posterior(sampler)
        ratio = conditionals.ridge_log_ratio(state.prior, population, proposed, total)
        population["slide"] = population["stretch"] = 0
        outcome = population["ridge_accepted"] = int(np.isfinite(ratio))
        if outcome:
            for field in ("log_P", "P", "shift", "log_location"):
                population[field] = proposed[field]
            after = log_posterior(sampler.settle())
            assert ratio == close(after - before)
            before, ridges = after, ridges + 1
        for family in np.flatnonzero(design["family_size"]):
            ratio = conditionals.funnel_log_ratio(design, state.prior, population, proposed, family)
            ratio += total["funnel_log_ratio"][outcome, family]
            if 0 < abs(ratio) < 15:
                change = proposed["family_log_sigma"] - population["family_log_sigma"]
                funnel.note_verdict(population, proposed, family, True)
                after = log_posterior(sampler.settle())
                jacobian = -0.5 * change[family] * design["family_size"][family]
                assert ratio == close(after - before + jacobian)
                before, funnels = after, funnels + 1
        barrier.propose_globals(state, sampler.sweeps)
    assert ridges >= 6 and funnels >= 4


@pytest.mark.parametrize("name", MODELS)
def test_family_updates(name):
    for sampler, _ in random_states(name, 2):
        state, total = sampler.barrier.globals, sampler.sweep().view(REPORT)[0, 0]
        population = state.message[0, 0]
        population["stretch"] = 0
        for family in np.flatnonzero(state.design["family_size"][0]):
            statistics = conditionals.family_members(
                state.design[0], state.prior, population, total, family
            )
            for kind in range(3 if statistics.floor == 0 else 2):
                old = population["family_mean"][family], population["family_log_sigma"][family]
                before = log_posterior(sampler)
                stream = state.streams[:1].copy()
                *new, jacobian = populations.propose(state.streams[0], statistics, *old, kind)
                if abs(new[1] - old[1]) > 3:
                    continue
                nudged = populations.propose(stream[0], statistics, old[0] + 1, old[1], kind)
                assert jacobian == close(np.log(nudged[0] - new[0]))
                population["family_mean"][family], population["family_log_sigma"][family] = new
                ratio = populations.log_conditional(statistics, *new)
                ratio -= populations.log_conditional(statistics, *old)
                assert ratio == pytest.approx(log_posterior(sampler) - before, rel=1e-8, abs=1e-8)
                population["family_mean"][family], population["family_log_sigma"][family] = old
        sampler.update(np.array([total]).view(np.float64)[None])


def test_t_population_updates_given_the_weights():
    rng = np.random.default_rng(0)
    x, weight = rng.gamma(2, 0.2, 7), rng.gamma(2, 0.5, 7)
    mean = np.average(x, weights=weight)
    squares = weight @ (x - mean) ** 2
    statistics = populations.Members(
        populations.CENTRES, 7.0, weight.sum(), mean, squares, 0.0, -1.0, 2.0, 0.5, 3.0
    )

    def error(log_location, log_sigma):
        location, scale = np.exp(log_location), paper.sd(log_sigma)
        plain = stats.norm.logpdf(x, location, scale / np.sqrt(weight)).sum()
        plain -= len(x) * stats.t.logsf(0, 3, location, scale)
        plain += stats.norm.logpdf([log_location, log_sigma], [-1, 0.5], [2**-0.5, 3**-0.5]).sum()
        return populations.log_conditional(statistics, log_location, log_sigma) - plain

    assert np.ptp([error(*point) for point in rng.normal(size=(20, 2))]) == close(0)
