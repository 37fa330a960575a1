"""The acceptance ratios of the moves of globals and plates against the plain density."""

import numpy as np
import pytest
from scipy import stats

import qfaray
from qfaray.models.paper.kernels import barrier
from qfaray.models.paper.kernels.moves import populations, ridges
from qfaray.models.paper.kernels.records import (
    EDGES,
    EFFECT,
    FAMILIES,
    GRADIENT,
    NOTHING,
    PARAMETERS,
    PLATES,
    RIVAL,
    SHARED,
    Design,
    Message,
    PlateReport,
    Report,
    Sums,
)
from qfaray.models.paper.kernels.starting import follow_globals
from qfaray.models.paper.structure import position
from qfaray.numerics.streams import Stream, new_streams
from qfaray.numerics.structs import floats
from qfaray.screens.observations import to_observations
from tests.models.paper.proposals import (
    close,
    current_values,
    log_jacobians,
    proposed_values,
    random_states,
    restored,
    t_weights,
)
from tests.models.paper.sampler import MODELS, VARIANTS, Sampler, tiny_sampler

REPORT = Report.dtype.itemsize // 8
WITH_PLATES = [*((name, "all") for name in MODELS), ("jhm", "1.1.0")]


def evaluate(sampler, kind):
    """The summed report of a sweep without updates, and the plates' part of it."""
    chain = sampler.globals
    chain.message["kind"], chain.message["updates"] = kind, 0
    total = sampler.sweep()[0]
    floats(chain.records["total"])[0] = total[:REPORT]
    return total[REPORT:]


@pytest.mark.parametrize(("name", "terms"), VARIANTS)
def test_shared_move(name, terms):
    """Every direction at once, and then the first family's alone, which may hold the centres."""
    rng, family = np.random.default_rng(0), 0 if name != "ihm" else FAMILIES - 1
    own = np.isin(
        np.arange(PARAMETERS), [position(x, family) for x in ("family_mean", "family_log_sigma")]
    )
    for sampler, moved in zip(random_states(name, terms, 4), [1, 1, 1, own], strict=True):
        chain, before = sampler.globals, current_values(sampler)
        changes = chain.records["directions"]["change"][0] * moved
        sampler.memory.records["design"]["holds_centres"] = name != "ihm"
        chain.propose(chain.values[:PARAMETERS] + 0.3 * rng.normal(size=len(changes)) @ changes)
        chain.message["informed"] = sampler.sweeps // len(sampler.setup.pace.cycle) // 2 % 2
        jacobian = log_jacobians(sampler, lambda s=sampler: evaluate(s, SHARED)).sum()
        evaluate(sampler, SHARED)
        after, weights = proposed_values(sampler, population=True), t_weights(sampler)
        heights = [sampler.plain.log_posterior(values, weights) for values in (before, after)]
        assert np.isfinite(heights).all()
        assert chain.log_ratio() == close(heights[1] - heights[0] + jacobian, 1e-4)


@pytest.mark.parametrize("first_moved", [2, 4], ids=["shifts too", "populations"])
def test_shared_move_holds_a_strain_with_hundreds_of_cultures(first_moved):
    control, query, _ = qfaray.simulate(orfs=3, replicates=255, time_points=3, interactions=0)
    data = to_observations({"control": control, "query": query})
    sampler = Sampler("jhm", data, warmup=6).advance(6).cycle()
    sampler.memory.bundles["point"]["delta"][0, :, 0] = 0, 1, 0
    follow_globals(sampler.memory.chains[0])
    chain, before = sampler.globals, current_values(sampler)
    moved = (np.arange(PARAMETERS) >= first_moved) & (
        floats(sampler.setup.prior)[1, :PARAMETERS] > 0
    )
    chain.propose(chain.values[:PARAMETERS] + 0.05 * moved)
    evaluate(sampler, SHARED)
    after, weights = proposed_values(sampler, population=True), t_weights(sampler)
    assert (after["log_K"] == before["log_K"]).all()
    heights = [sampler.plain.log_posterior(values, weights) for values in (before, after)]
    assert chain.log_ratio() == close(heights[1] - heights[0], 1e-6)


@pytest.mark.parametrize(
    ("follow", "index", "leader", "follower"),
    [
        (ridges.follow_ceiling, 0, position("family_mean", 2), position("shift", 0)),
        (ridges.follow_ceiling, 1, position("family_mean", 3), position("shift", 1)),
        (ridges.follow_floor, 2, position("family_log_sigma", 2), position("family_mean", 2)),
    ],
)
def test_a_step_along_a_ridge_is_reversible_and_has_its_jacobian(follow, index, leader, follower):
    for sampler in random_states("jhm", "paper", 4):
        chain, units = sampler.globals, np.eye(PARAMETERS)
        records = Design.at(chain.records["design"], 0), Message.at(chain.records["message"], 0)

        def moved(values, step, chain=chain, records=records, units=units):
            chain.values[:PARAMETERS] = values
            chain.propose(values + step * units[leader])
            jacobian = follow(*records, index)
            return floats(chain.records["message"]["proposed"])[0, :PARAMETERS].copy(), jacobian

        start = chain.values[:PARAMETERS].copy()
        end, jacobian = moved(start, 0.4)
        nudged = moved(start + 1e-7 * units[follower], 0.4)[0]
        assert abs(end - start)[follower] > 1e-3
        assert jacobian == close(np.log((nudged - end)[follower] / 1e-7), 1e-5)
        assert moved(end, -0.4) == (close(start), close(-jacobian))


def plain_at(sampler, field, place, value):
    population = sampler.globals.records["message"]["population"]
    population[field][0, place] = value
    return sampler.plain.log_posterior(sampler.values(), t_weights(sampler))


@pytest.mark.parametrize(("name", "terms"), VARIANTS)
def test_the_populations_conditionals(name, terms):
    rng = np.random.default_rng(0)
    for sampler in random_states(name, terms, 2):
        evaluate(sampler, SHARED)
        chain, design = sampler.globals, sampler.setup.design[0]
        sums = Sums.at(chain.records["total"]["sums"], 0, 0)
        every = [
            ("family_mean", "family_log_sigma", at, barrier.family_statistics)
            for at in np.flatnonzero(design["family_size"])
        ] + [
            ("log_location", "log_sigma", EFFECT * level + trait, barrier._t_statistics)
            for level, trait in np.ndindex(design["conditions"], design["traits"])
        ]
        for location, spread, at, statistics in every:
            members, errors = statistics(chain.pointer, sums, at), []
            for mean, log_sigma in rng.normal(size=(3, 2)):
                mean *= members.kind != populations.EFFECTS
                with restored(sampler):
                    chain.records["message"]["population"][location][0, at] = mean
                    plain = plain_at(sampler, spread, at, log_sigma)
                errors.append(populations.log_conditional(members, mean, log_sigma) - plain)
            assert np.ptp(errors) == close(0, 1e-7)


@pytest.mark.parametrize("kind", range(3))
def test_the_populations_proposals_have_their_jacobians(kind):
    members = populations.Statistics(
        populations.FAMILY, 5.0, 5.0, 0.7, 2.0, 0.0, 1.0, 2.0, 0.5, 3.0
    )
    for seed in range(5):

        def propose(*point, seed=seed):
            stream = Stream.at(new_streams(seed, [(0,)]), 0)
            return np.array(populations.propose(stream, members, *point, kind))

        columns = [(propose(*(0.3 + h)) - propose(*(0.3 - h)))[:2] / 2e-6 for h in 1e-6 * np.eye(2)]
        assert propose(0.3, 0.3)[2] == close(np.linalg.slogdet(columns)[1], 1e-5)


@pytest.mark.parametrize("name", ["jhm", "ihm"])
def test_the_rates_conditionals(name):
    for sampler in random_states(name, "1.1.0", 2):
        evaluate(sampler, SHARED)
        sums, values = sampler.globals.records["total"]["sums"][0, 0], current_values(sampler)
        design, normals = Design.at(sampler.setup.design, 0), sampler.plain.normal_globals()
        for condition, count in zip(
            (-1, 0, 1), (sums["interacting"], *sums["failed"]), strict=True
        ):
            key, errors = "logit_p" if condition < 0 else "logit_failure", []
            for logit in (-3.0, 0.2, 2.0):
                own = np.where(np.arange(2) == condition, logit, values[key])
                plain = sampler.plain.log_posterior(values | {key: logit if condition < 0 else own})
                ours = populations._log_rate_density(design, condition, count, logit)
                errors.append(ours + stats.norm.logpdf(logit, *normals[key][:2]) - plain)
            assert np.ptp(errors) == close(0)


@pytest.mark.parametrize(("name", "terms"), WITH_PLATES)
def test_the_plates_move(name, terms):
    for sampler in random_states(name, terms, 3):
        plates, records = sampler.globals.plates, sampler.globals.plate_records
        design, before = sampler.setup.plates.design, current_values(sampler)
        assert design.plate_set.max() == 1 and sampler.memory.layout.orf_plate.min() == -1
        plates.propose(evaluate(sampler, GRADIENT))
        together, proposed = (
            plates.log_ratios(evaluate(sampler, PLATES)),
            records["proposed"].copy(),
        )
        for index in range(2):  # each set's ratio holds whatever the other does
            own = (design.plate_set == index)[:, None, None]
            records["proposed"] = np.where(own, proposed, records["current"])
            jacobian = log_jacobians(sampler, lambda s=sampler: evaluate(s, PLATES)).sum()
            alone = plates.log_ratios(evaluate(sampler, PLATES))
            assert np.array(alone)[:, index] == close(np.array(together)[:, index])
            after, weights = proposed_values(sampler, plates=True), t_weights(sampler)
            heights = [sampler.plain.log_posterior(values, weights) for values in (before, after)]
            assert together[0][index] == close(heights[1] - heights[0] + jacobian, 1e-4)


@pytest.mark.parametrize("name", MODELS)
def test_the_edges_move(name):
    for sampler in random_states(name, "all", 4):
        chain, before = sampler.globals, current_values(sampler)
        chain.plates.propose_edges()
        jacobian = log_jacobians(sampler, lambda s=sampler: evaluate(s, EDGES)).sum()
        evaluate(sampler, EDGES)
        ratio = chain.records["total"]["log_ratio"][0] + chain.plates.log_edge_prior_ratio()
        assert chain.plates.decide_edges(np.inf)
        after, weights = proposed_values(sampler), t_weights(sampler)
        heights = [sampler.plain.log_posterior(values, weights) for values in (before, after)]
        assert heights[0] != heights[1]
        assert ratio == close(heights[1] - heights[0] + jacobian, 1e-4)


def log_langevin(sampler, gradients, start, end):
    """By set, the density of proposing `end` from `start`."""
    design, state = sampler.setup.plates.design, sampler.globals.plates.state
    mean, scale = sampler.plain.coefficients(sampler.values())
    gradient = gradients.view(PlateReport.dtype)["gradient"]
    gaps = sampler.plain.stretched(start) - mean
    gradient = gradient - sampler.plain.stretched(gaps / np.where(design.used, scale, np.inf) ** 2)
    for slots, factor, step in zip(design.slots, state["factor"], state["taken"], strict=True):
        own = slots[slots >= 0]
        covariance = np.linalg.inv(factor @ factor.T)[: len(own), : len(own)]
        centre = start.ravel()[own] + step * covariance @ gradient.ravel()[own]
        spread = step * (2 - step) * covariance
        yield stats.multivariate_normal.logpdf(end.ravel()[own], centre, spread)


@pytest.mark.parametrize(("name", "terms"), WITH_PLATES)
def test_the_langevin_correction(name, terms):
    """The reverse proposal is the one that a chain would make once it had moved."""
    for sampler in random_states(name, terms, 3):
        chain, records = sampler.globals, sampler.globals.plate_records
        chain.plates.propose(forth := evaluate(sampler, GRADIENT))
        correction = chain.plates.log_ratios(evaluate(sampler, PLATES))[1]
        start, end = records["current"].copy(), records["proposed"].copy()
        records["current"], records["accepted"] = end, 1.0
        chain.message["decided"], chain.message["lift"] = PLATES, 0.0
        back = evaluate(sampler, GRADIENT)
        chain.message["decided"] = NOTHING
        expected = np.fromiter(log_langevin(sampler, back, end, start), float)
        expected -= np.fromiter(log_langevin(sampler, forth, start, end), float)
        assert correction == close(expected, 1e-6)


def test_the_plates_gradient_against_finite_differences():
    """It treats the transport as linear, so its error is judged in the posterior's own scale."""
    control, query, _ = qfaray.simulate(orfs=48, replicates=4, plate_effects=True, surface=True)
    data = to_observations({"control": control, "query": query})
    sampler = Sampler("jhm", data, terms="all", warmup=280).advance(280).cycle()
    design, records = sampler.setup.plates.design, sampler.globals.plate_records
    gradient = evaluate(sampler, GRADIENT).view(PlateReport.dtype)["gradient"].copy()

    def height(place, nudge):
        records["proposed"] = records["current"]
        records["proposed"][place] += nudge
        return evaluate(sampler, PLATES).view(PlateReport.dtype)["log_ratio"].sum()

    exact = np.zeros_like(gradient)
    for place in zip(*np.nonzero(design.used), strict=True):
        exact[place] = (height(place, 1e-6) - height(place, -1e-6)) / 2e-6
    factor = sampler.globals.plates.state["factor"][0]
    error, size = (np.linalg.solve(factor, design.gather(x)[0]) for x in (gradient - exact, exact))
    assert np.linalg.norm(error) < 0.02 * np.linalg.norm(size)


@pytest.mark.parametrize("terms", ["paper", "all"])
def test_the_map_between_rival_modes_is_its_own_inverse_with_its_jacobian(terms):
    checked = 0
    for sampler in random_states("jhm", terms, 25):
        chain = sampler.globals
        values, free = chain.values[:PARAMETERS].copy(), np.flatnonzero(chain.precision)
        if crossed := chain._crossing.cross(values):
            back = chain._crossing.cross(crossed[0])
            assert (back[0], back[1]) == (close(values), close(-crossed[1]))
            slopes = (chain._crossing.cross(values + 1e-7)[0] - crossed[0]) / 1e-7
            assert crossed[1] == close(np.log(slopes[free]).sum(), 1e-5)
            checked += 1
    assert checked >= 5


def test_where_the_rival_jump_is_impossible_no_other_move_takes_its_turn():
    """Or the globals could leave such places in that sweep, and never enter them."""
    sampler, kinds = tiny_sampler("ihm", gentle=True), set()
    for _ in range(200):
        kinds.add(int(sampler.cycle().globals.message["kind"]))
    assert kinds == {RIVAL, NOTHING}
