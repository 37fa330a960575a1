import numba
import numpy as np
import pytest
from scipy import stats

from qfaray.kernels import streams


def sample(function, count, *arguments):
    @numba.njit
    def loop(stream, out, *arguments):
        for index in range(len(out)):
            out[index] = function(stream, *arguments)
        return out

    return loop(streams.new_streams(1, [(0,)])[0], np.empty(count), *arguments)


def test_bits_are_numpys():
    stream = streams.new_streams(5, [(1, 2)])[0]
    expected = np.random.SFC64(np.random.SeedSequence(5, spawn_key=(1, 2))).random_raw(50)
    assert [streams.bits(stream) for _ in range(50)] == expected.tolist()


def test_normal_down_to_its_tails():
    edges = np.concatenate([[-np.inf], np.linspace(-4.5, 4.5, 181), [np.inf]])
    counts, _ = np.histogram(sample(streams.normal, 10_000_000), edges)
    assert stats.chisquare(counts, counts.sum() * np.diff(stats.norm.cdf(edges))).pvalue > 1e-3


@pytest.mark.parametrize("degrees", [3, 7])
def test_student(degrees):
    draws = sample(streams.student, 200_000, degrees)
    assert stats.kstest(draws, stats.t(degrees).cdf).pvalue > 1e-3


def test_normal_between():
    stream = streams.new_streams(1, [(0,)])[0]
    for low, high in [(-np.inf, -6), (-np.inf, 1), (-0.3, 0.2), (0.5, 3), (20, 20.05), (-2, 3)]:
        draws = [streams.normal_between(stream, float(low), float(high)) for _ in range(5000)]
        assert stats.kstest(draws, stats.truncnorm(low, high).cdf).pvalue > 1e-3


@pytest.mark.parametrize("log_ratio", [-4.0, -0.7, 0.0, -np.inf, np.nan])
def test_accept(log_ratio):
    accepted = int(sample(streams.accept, 200_000, log_ratio).sum())
    assert stats.binomtest(accepted, 200_000, np.nan_to_num(np.exp(log_ratio))).pvalue > 1e-3
