import numpy as np
import pytest
from scipy import stats

from qfaray.numerics.lanes import WIDTH
from tests.numerics import lanewise
from tests.numerics.lanewise import applied


def test_each_lanes_bits_are_numpys():
    ours = applied(lanewise.UNIFORM, np.zeros(50 * WIDTH), seed=5, key=(1, 2))[0]
    sequences = np.random.SeedSequence(5, spawn_key=(1, 2)).spawn(WIDTH)
    bits = np.transpose([np.random.SFC64(each).random_raw(50) for each in sequences]).ravel()
    np.testing.assert_array_equal(ours, ((bits >> 12) + 0.5) * 2.0**-52)


def test_normal_down_to_its_tails():
    pairs = applied(lanewise.NORMAL, np.zeros(5_000_000))
    inside = np.histogram(pairs, 180, (-4.5, 4.5))[0]
    counts = np.r_[(pairs < -4.5).sum(), inside, (pairs > 4.5).sum()]
    expected = np.diff(stats.norm.cdf(np.r_[-np.inf, np.linspace(-4.5, 4.5, 181), np.inf]))
    assert stats.chisquare(counts, counts.sum() * expected).pvalue > 1e-3
    squares = np.histogram2d(*stats.norm.cdf(pairs[:, :200_000]), 12, [[0, 1], [0, 1]])[0]
    assert stats.chisquare(squares.ravel()).pvalue > 1e-3  # the two are independent


def test_student():
    draws = applied(lanewise.STUDENT, np.zeros(200_000))[0]
    assert stats.kstest(draws, stats.t(3).cdf).pvalue > 1e-3


def test_strides_are_symmetric():
    draws = applied(lanewise.STRIDE, np.zeros(100_000))[0]
    assert stats.ks_2samp(draws[::2], -draws[1::2]).pvalue > 1e-3


def test_normal_between():
    for low, high in [(-np.inf, -6), (-np.inf, 1), (-0.3, 0.2), (0.5, 3), (20, 20.05), (-2, 3)]:
        draws = applied(lanewise.BETWEEN, np.zeros(5000 * WIDTH), low, high)[0, ::WIDTH]
        assert stats.kstest(draws, stats.truncnorm(low, high).cdf).pvalue > 1e-3


@pytest.mark.parametrize("log_ratio", [-4.0, -0.7, 0.0, -np.inf, np.nan])
def test_accept(log_ratio):
    accepted = int(applied(lanewise.ACCEPT, np.full(200_000, log_ratio))[0].sum())
    assert stats.binomtest(accepted, 200_000, np.nan_to_num(np.exp(log_ratio))).pvalue > 1e-3
