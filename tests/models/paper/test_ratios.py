"""The acceptance ratios of the moves of single ORFs against the plain density, at random states."""

import numpy as np
import pytest
from scipy import stats

from qfaray.models.paper.kernels.approximation.centres import (
    control_guess,
    effect_guess,
    precision_guess,
)
from qfaray.models.paper.kernels.modes import mixture, surrogate
from qfaray.models.paper.kernels.moves import (
    collapsed,
    cultures,
    failures,
    groups,
    indicator,
    jumps,
)
from qfaray.models.paper.kernels.records import CONTROL, COORDINATES, QUERY, RIVAL, Bundle
from qfaray.models.paper.kernels.starting import follow_globals
from qfaray.numerics.compiler import kernel
from tests.models.paper import density as paper
from tests.models.paper.proposals import (
    Member,
    close,
    current_values,
    log_jacobians,
    on_bundles,
    proposed_values,
    random_states,
    restored,
    t_weights,
    with_orf,
)
from tests.models.paper.sampler import VARIANTS, tiny_sampler

pytestmark = pytest.mark.slow  # each move is compiled once more, on its own


def variants(chosen=lambda name, terms: True):
    return pytest.mark.parametrize(("name", "terms"), [each for each in VARIANTS if chosen(*each)])


@variants()
def test_what_is_cached_stays_true(name, terms):
    sampler = tiny_sampler(name, terms, gentle=True)
    plain, memory = sampler.plain, sampler.memory
    for _ in range(150):
        stale = sampler.globals.message["kind"] == RIVAL and name == "ihm"  # until its next update
        values = sampler.advance(1).settle().values()
        squares = (plain.observed - plain.observations(values)[0]) ** 2
        squares = np.bincount(plain.culture, squares) if plain.curves else squares
        counted = plain.curves | ~plain.failed(values)
        assert stale or memory.by_culture("squares")[0, counted] == close(squares[counted])
        for axis in range(len(plain.traits) * bool(plain.plates)):
            assert memory.by_culture("offset")[0, :, axis] == close(plain.offset(values, axis))


@variants(lambda name, terms: name != "ihm")
def test_culture_moves(name, terms):
    densities = {
        cultures.WALK: lambda member: 0.0,
        cultures.GUESS: Member.log_guess,
        cultures.GROUP_K: lambda member: member.log_group(0),
        cultures.GROUP_R: lambda member: member.log_group(1),
        cultures.GROUP_BOTH: Member.log_group,
    }
    checked = []
    for sampler in random_states(name, terms, 10):
        memory, before = sampler.memory, current_values(sampler)
        height, memory.cultures["trust"] = sampler.plain.log_posterior(before), 0.0
        on_bundles(sampler, cultures.update_cultures)
        fields = (memory.by_culture(field)[0] for field in ("next_value", "kind", "log_ratio"))
        for culture, (value, kind, ratio) in enumerate(zip(*fields, strict=True)):
            after = before | {key: before[key].copy() for key in ("log_K", "log_r")}
            after["log_K"][culture], after["log_r"][culture] = value
            back, forth = (densities[kind](Member(sampler, x, culture)) for x in (before, after))
            assert ratio == close(sampler.plain.log_posterior(after) - height + back - forth)
            checked += [kind] if ratio > -3 else []
    assert set(checked) == set(densities)


@variants(lambda name, terms: terms == "1.1.0")
def test_the_odds_of_failure(name, terms):
    checked = 0
    for sampler in random_states(name, terms, 6):
        on_bundles(sampler, failures.update_failures)
        values = current_values(sampler)
        for culture, odds in enumerate(sampler.memory.by_culture("log_ratio")[0]):
            own = np.arange(len(values["failed"])) == culture
            sound, failed = (
                sampler.plain.log_posterior(values | {"failed": np.where(own, x, values["failed"])})
                for x in (0, 1)
            )
            if failed == -np.inf:  # the last of its group
                assert not values["failed"][culture]
                continue
            assert odds == close(failed - sound)
            checked += 1
    assert checked > 20


@variants(lambda name, terms: terms == "1.1.0" and name != "ihm")
def test_flips_of_flat_cultures(name, terms):
    flips = 0
    for sampler in random_states(name, terms, 25):
        plain, before = sampler.plain, current_values(sampler)
        on_bundles(sampler, failures.flip_flat_cultures)
        after = current_values(sampler)
        flipped = after["failed"] != before["failed"]
        change = plain.log_posterior(after) - plain.log_posterior(before)
        for x in "Kr":
            carried = np.abs(after[f"log_{x}"] - before[f"log_{x}"]) > 1e-12
            change += np.log(plain.members(after, x)[1] / plain.members(before, x)[1])[
                carried
            ].sum()
        assert sampler.memory.by_culture("log_ratio")[0, flipped].sum() == close(change)
        flips += flipped.sum()
    assert flips > 10


@variants()
def test_group_moves(name, terms):
    gains = []
    for sampler in random_states(name, terms, 8):
        height = sampler.plain.log_posterior(sampler.values())
        gains.append(on_bundles(sampler, groups.update_groups))
        assert gains[-1].sum() == close(sampler.plain.log_posterior(sampler.values()) - height)
    assert np.count_nonzero(gains) > 15


@variants(lambda name, terms: name != "shm")
@pytest.mark.parametrize("yielding", [CONTROL, QUERY])
def test_switching_delta(name, terms, yielding):
    accepted = set()
    for sampler in random_states(name, terms, 8):
        plain, bundles, before = sampler.plain, sampler.memory.bundles, current_values(sampler)

        def proposals(sampler=sampler):
            traits = range(len(sampler.plain.traits))
            return [on_bundles(sampler, indicator.effect_proposal, x, yielding) for x in traits]

        forth, start = np.array(proposals()), bundles["point"].copy()
        ratios = on_bundles(sampler, indicator.propose_switch, yielding)
        after = proposed_values(sampler, cultures=False)
        for orf, ratio in enumerate(ratios):
            expected = plain.log_posterior(with_orf(sampler, before, after, orf))
            expected -= plain.log_posterior(before)
            sign, interacting = (1, before) if before["delta"][orf] else (-1, after)
            for x, (location, scale, _) in zip(plain.traits, forth[:, orf], strict=True):
                effect = interacting[paper.TRAITS[x][2]][orf]
                expected += sign * stats.t.logpdf(effect, 3, location, scale)
            assert ratio == close(expected)
            accepted |= {sign} if ratio > -1 else set()
        bundles["point"], opened = bundles["trial"], np.isfinite(ratios) & (after["delta"] == 1)
        assert np.array(proposals()) == close(forth)
        back = on_bundles(sampler, indicator.propose_switch, yielding)
        assert back[opened] == close(-ratios[opened])
        for field in ("centre", "log_tau"):
            ours, theirs = (sampler.memory.by_orf(x[field])[0] for x in (bundles["trial"], start))
            assert ours[opened] == close(theirs[opened])
    assert accepted == {-1, 1}


@kernel
def _collapsed_with_guesses(chain, bundle):
    ratio, frames = collapsed.propose_collapsed(chain, bundle), chain.frames
    interacting = bundle.point.delta > 0
    old, new = control_guess(frames[0], interacting), control_guess(frames[1], interacting)
    effects = effect_guess(frames[0], bundle.point), effect_guess(frames[1], bundle.trial)
    return (ratio, ratio, ratio, ratio, ratio), old, effects[0], new, effects[1]


@kernel
def _precision_guesses(chain, bundle, condition, trait):
    population, family = chain.message.population, chain.design.family[condition][trait]
    return (
        precision_guess(bundle, population, family, condition, trait, bundle.orf > -2),
        precision_guess(bundle, population, family, condition, trait, bundle.orf < -2),
    )


def log_centres_guess(plain, values, guesses):
    """By ORF, from the guesses at its control's centres and at its effects."""
    total = 0.0
    for level in range(1 + plain.paired):
        mean_K, mean_r, sd_K, sd_r, slope = guesses[:, level].T
        first, *second = (values[paper.TRAITS[x][2 * level]] for x in plain.traits)
        own = paper.log_normal(first, mean_K, sd_K)
        own += sum(paper.log_normal(x, mean_r + slope * (first - mean_K), sd_r) for x in second)
        total += np.where(values["delta"], own, 0.0) if level else own
    return total


@variants()
def test_collapsed_move(name, terms):
    accepted = 0
    for sampler in random_states(name, terms, 4):
        plain, memory, before = sampler.plain, sampler.memory, current_values(sampler)
        memory.bundles["information"] += 0.3  # so that the two guesses at a precision differ
        jacobians = log_jacobians(
            sampler, lambda s=sampler: on_bundles(s, _collapsed_with_guesses), upper=False
        )
        results = on_bundles(sampler, _collapsed_with_guesses)
        after, weights = proposed_values(sampler), t_weights(sampler)
        expected = jacobians + log_centres_guess(plain, before, results[:, 1:3])
        expected -= log_centres_guess(plain, after, results[:, 3:])
        expected = np.stack([expected, expected], axis=1)  # informed, or by the family alone
        old, new = (
            memory.by_orf(point["log_tau"] - point["trend"])[0]
            for point in (memory.bundles["point"], memory.bundles["trial"])
        )
        for condition, trait in np.ndindex(plain.conditions, len(plain.traits)):
            mean, sd = on_bundles(sampler, _precision_guesses, condition, trait).transpose(2, 0, 1)
            for sign, log_tau in ((1, old), (-1, new)):
                x = log_tau[:, condition, trait, None]
                expected += sign * stats.logistic.logpdf(x, mean, collapsed.LOGISTIC_SCALE * sd)
        for orf, ratio in enumerate(results[:, 0, 0]):
            gain = plain.log_posterior(with_orf(sampler, before, after, orf), weights)
            gain -= plain.log_posterior(before, weights)
            assert any(ratio == close(gain + each, 1e-5) for each in expected[orf])
            accepted += ratio > -1
    assert accepted >= 6


@kernel
def _jump(chain, bundle):
    return jumps.propose_jumps(chain, bundle, bundle.orf >= 0, False)


@kernel
def _surrogate(chain, bundle, position, proposed, of_globals):
    single = chain.single
    population = chain.message.proposed if of_globals else chain.message.population
    surrogate.isolate(chain, bundle, position)
    point = single.trial if proposed else single.point
    return surrogate.log_surrogate(chain, population, point, single.orf >= 0)


def jump_terms(sampler, values, orf, proposed, of_globals=False):
    """The ORF's log surrogate, and the log density of proposing its cultures."""
    plain, memory = sampler.plain, sampler.memory
    bundle, lane = (int(place[orf]) for place in memory.bundling.orf_place)
    pointer = Bundle.at(memory.bundles, 0, bundle)
    height, density = _surrogate(memory.chains[0], pointer, lane, proposed, of_globals)[0], 0.0
    for culture in np.flatnonzero(plain.curves & (plain.orf == orf)):
        density += Member(sampler, values, culture).log_jump()
    return height, density


@variants()
def test_jumps(name, terms):
    """The surrogate's ratio and the carry's together make one Metropolis-Hastings ratio."""
    accepted = 0
    for sampler in random_states(name, terms, 30):
        before, ratios = current_values(sampler), on_bundles(sampler, _jump)
        after = proposed_values(sampler)
        for orf in np.flatnonzero(np.isfinite(ratios)):
            old, back = jump_terms(sampler, before, orf, False)
            new, forth = jump_terms(sampler, after, orf, True)
            gain = sampler.plain.log_posterior(with_orf(sampler, before, after, orf))
            gain -= sampler.plain.log_posterior(before)
            assert new - old + ratios[orf] == close(gain + back - forth)
            accepted += ratios[orf] > -1
    assert accepted >= 6


@variants()
def test_the_rival_jump_of_orfs_without_mixtures(name, terms):
    """Each ORF's only candidate is then where it is, and its cultures alone are proposed."""
    checked = 0
    for sampler in random_states(name, terms, 20, gentle=True):
        chain, before = sampler.globals, current_values(sampler)
        sampler.memory.mixtures["count"] = 0
        if not (crossed := chain._crossing.cross(chain.values[: len(chain.precision)])):
            continue
        chain.propose(crossed[0])
        chain.message["kind"], chain.message["updates"] = RIVAL, 0
        chain.records["total"]["log_ratio"] = sampler.sweep()[0, 0]
        if not np.isfinite(ratio := chain.log_ratio()):
            continue
        after = proposed_values(sampler, population=True)
        expected = sampler.plain.log_posterior(after) - sampler.plain.log_posterior(before)
        for orf in range(sampler.plain.orfs):
            expected += jump_terms(sampler, before, orf, False)[1]
            expected -= jump_terms(sampler, after, orf, True, True)[1]
        assert ratio == close(expected)
        checked += 1
    assert checked >= 2


@kernel
def _candidates(chain, bundle, position, orf):
    single, own = chain.single, chain.mixtures[orf][chain.message.slot]
    surrogate.isolate(chain, bundle, position)
    mixture.follow_population(chain, own, chain.message.population)
    mixture.draw_from_mixture(chain, own, chain.message.population, single.point)
    return mixture.mixture_density(chain, own, single.point), single.point.delta


@variants(lambda name, terms: terms == "paper")
def test_the_mixtures_density(name, terms):
    for sampler in random_states(name, terms, 2):
        memory, design = sampler.memory, sampler.setup.design[0]
        for orf, (bundle, lane) in enumerate(zip(*memory.bundling.orf_place, strict=True)):
            with restored(sampler):
                follow_globals(memory.chains[0])
                pointer = Bundle.at(memory.bundles, 0, bundle)
                densities, deltas = _candidates(memory.chains[0], pointer, lane, orf)
                work = memory.records["mixture_work"].copy()[0]
            own, expected = memory.mixtures[0, orf, sampler.globals.message["slot"]], 0.0
            assert own["modes"]["weight"][: own["count"]].astype(float).sum() == 1
            for mode in own["modes"][: own["count"]]:
                size = design["traits"] * (1 + design["conditions"] + int(mode["delta"]))
                factor = np.zeros((COORDINATES, COORDINATES))
                factor[np.tril_indices(COORDINATES)] = mode["factor"]
                factor = (work["spread"][:, None] * factor)[:size, :size]
                mean = (work["offset"] + work["pull"] * mode["mean"])[:size]
                t = stats.multivariate_t(mean, factor @ factor.T, mixture.DEGREES)
                share = float(mode["weight"]) * np.equal(deltas, mode["delta"])
                expected += share * t.pdf(work["x"][:size].T)
            np.testing.assert_allclose(densities, expected, rtol=1e-8)
