import numpy as np
import pytest

from benchmarks.accuracy.stuck import CHAINS, KINDS, drifting, ended_at
from qfaray.diagnostics.stuck import settled_apart

DRAWS = 2500


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("time", [100, 300])
def test_slow_chains_are_never_given_up(kind, time):
    """The slowest chains that converge within the cap have a time of 100."""
    generators = map(np.random.default_rng, range(25))
    assert not any(ended_at(KINDS[kind](rng, time, DRAWS)) for rng in generators)


@pytest.mark.parametrize("seed", range(5))
def test_a_chain_in_another_mode_is_found_and_named(seed):
    draws = drifting(np.random.default_rng(seed), 5, DRAWS)
    draws[2] += 4
    split = settled_apart(draws)
    assert (ended_at(draws), split.chains, split.in_spread) == (1000, [2], False)
    assert split.medians == pytest.approx([0, 0, 4, 0], abs=0.4)


def test_a_chain_that_has_frozen_among_the_others_is_found():
    draws = drifting(np.random.default_rng(0), 5, DRAWS)
    draws[1] = 0
    assert settled_apart(draws)[:2] == ([1], True)


def test_a_chain_that_has_joined_the_others_is_not_stuck():
    draws = drifting(np.random.default_rng(0), 5, DRAWS)
    draws[2, :700] += 4
    assert ended_at(draws) is None


def test_an_indicator_that_never_switches_is_found():
    assert ended_at(np.repeat(np.eye(CHAINS, 1, dtype=int), DRAWS, axis=1)) == 1000


def test_one_chain_cannot_be_stuck():
    assert settled_apart(np.zeros((1, DRAWS))) is None
