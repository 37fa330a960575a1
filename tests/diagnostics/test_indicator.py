import numpy as np
import pytest

from qfaray.diagnostics.indicator import chains_disagree, probability_mcse
from tests.diagnostics.chains import two_state


@pytest.mark.parametrize("ones", [1, 2, 3])
def test_chains_stuck_apart_are_unconverged(ones):
    delta = np.zeros((4, 2000), dtype=np.int8)
    delta[:ones] = 1
    assert probability_mcse(delta) > 0.2
    assert chains_disagree(delta)


def test_chains_that_flicker_about_different_levels_are_unconverged():
    levels = np.array([0.3, 0.3, 0.7, 0.7])[:, None]
    delta = two_state(levels, 1, (4, 1000, 50), 1)
    assert (probability_mcse(delta) > 0.08).all()


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("value", [0, 1])
def test_a_constant_indicator_has_no_error(value):
    delta = np.full((4, 1003, 2), value, dtype=np.int8)
    assert probability_mcse(delta).tolist() == [0, 0]
    assert not chains_disagree(delta).any()


@pytest.mark.parametrize("length", [0, 1, 3])
def test_too_few_draws_are_unconverged(length):
    delta = np.zeros((4, length, 2), dtype=np.int8)
    assert probability_mcse(delta).tolist() == [0.5, 0.5]
    assert chains_disagree(delta).all()


@pytest.mark.parametrize("correlation_time", [1, 10])
def test_error_is_right_and_steadier_than_the_spread_of_chains(correlation_time):
    delta = two_state(0.4, correlation_time, (4, 1000, 300), 2)
    exact = np.sqrt(0.4 * 0.6 * (2 * correlation_time - 1) / 4000)
    errors = probability_mcse(delta)
    from_four_means = delta.mean(axis=1).std(axis=0, ddof=1) / 2
    assert errors.mean() == pytest.approx(exact, rel=0.1)
    assert errors.std() < from_four_means.std() / 3


def test_one_long_visit_to_a_mode_is_flagged_but_many_short_ones_are_not():
    delta = np.zeros((4, 1000, 2), dtype=np.int8)
    delta[0, 300:420, 0] = 1
    delta[:, ::33, 1] = 1
    assert chains_disagree(delta).tolist() == [True, False]


def test_flags_catch_the_differences_between_seeds():
    random = np.random.RandomState(3)
    probability = random.uniform(0.02, 0.98, 1500)
    correlation_time = np.exp(random.uniform(0, np.log(2000), 1500))
    first, second = (two_state(probability, correlation_time, (4, 1000, 1500), s) for s in (4, 5))
    differs = np.abs(first.mean(axis=(0, 1)) - second.mean(axis=(0, 1))) > 0.2
    flagged = chains_disagree(first)
    harmless = np.sqrt(probability * (1 - probability) * 2 * correlation_time / 4000) < 0.03
    assert differs.sum() > 100
    assert flagged[differs].mean() > 0.85
    assert (flagged | chains_disagree(second))[differs].mean() > 0.99
    assert flagged[harmless].mean() < 0.01
