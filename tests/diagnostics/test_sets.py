import numpy as np
import pytest
from scipy.signal import lfilter

from qfaray.diagnostics.convergence import convergence
from qfaray.diagnostics.sets import judge_set


def plates(seed, count=300, correlation=0.5, draws=400):
    """Four chains whose ESS is about 530, a third more than the threshold."""
    noise = np.random.default_rng(seed).standard_normal((4, draws + 50, count))
    return lfilter([np.sqrt(1 - correlation**2)], [1, -correlation], noise, axis=1)[:, 50:]


def failures(values):
    ranks = judge_set(*convergence(values, tails=False).values(), 4, 1.01, 400)
    return [name for name, rank in ranks.items() if not rank.met]


@pytest.mark.parametrize("seed", range(8))
def test_many_plates_do_not_fail_by_chance(seed):
    values = plates(seed)
    assert (convergence(values, tails=False)["r_hat"] > 1.01).sum() > 20
    assert failures(values) == []


def test_one_plate_on_which_the_chains_differ_fails_the_set():
    values = plates(0)
    values[2, :, 17] += 1
    assert failures(values) == ["worst"]


def test_a_slow_minority_fails_the_set():
    values = plates(0)
    values[:, :, :75] = plates(1, 75, correlation=0.85)
    assert "90th percentile" in failures(values)


def test_slow_plates_and_unknown_statistics_fail():
    assert "median" in failures(plates(0, correlation=0.7))
    assert len(failures(plates(0, draws=3))) == 3
