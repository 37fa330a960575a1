import numpy as np
import pytest
from scipy import special, stats

from qfaray.numerics.special import t3_cdf
from tests.numerics import lanewise
from tests.numerics.lanewise import applied


def test_exp():
    x = np.linspace(-700, 700, 80_000)
    np.testing.assert_allclose(applied(lanewise.EXP, x)[0], np.exp(x), rtol=1e-15)
    beyond = applied(lanewise.EXP, [-np.inf, -1e9, 1e9, np.inf, np.nan])[0]
    np.testing.assert_allclose(beyond, np.exp([-700, -700, 700, 700, np.nan]), rtol=1e-15)


def test_log():
    x = np.concatenate([np.geomspace(1e-306, 1e308, 80_000), np.linspace(0.5, 2, 8001)])
    np.testing.assert_allclose(applied(lanewise.LOG, x)[0], np.log(x), rtol=1e-15)
    edges = applied(lanewise.LOG, [0.0, -1.0, np.nan, np.inf])[0]
    np.testing.assert_array_equal(edges, [-np.inf, -np.inf, np.nan, np.nan])


def test_sine_and_cosine():
    x = np.linspace(-np.pi / 2, np.pi / 2, 8000)
    np.testing.assert_allclose(
        applied(lanewise.SINE, x), [np.sin(x), np.cos(x)], atol=1e-14, rtol=0
    )


@pytest.mark.parametrize("other", [-np.inf, -800.0, 0.3])
def test_log_sum(other):
    x = np.append(np.linspace(-900, 900, 999), -np.inf)
    ours = applied(lanewise.LOG_SUM, x, other)[0]
    np.testing.assert_allclose(ours, np.logaddexp(x, other), rtol=1e-14, atol=1e-15)


def test_decay_and_its_rest_keep_their_digits_at_both_ends():
    x = -np.concatenate([np.logspace(-280, 0, 2000), np.linspace(0, 700, 6000)])
    np.testing.assert_allclose(applied(lanewise.DECAY, x), [np.exp(x), -np.expm1(x)], rtol=2e-13)


def test_normal_tail():
    z = np.linspace(-36.9, 36.9, 8000)
    np.testing.assert_allclose(applied(lanewise.TAIL, z)[0], special.ndtr(-abs(z)), rtol=1e-11)


def test_the_rough_tail_gives_even_narrow_cells_their_mass():
    z = np.linspace(0, 36.9, 8000)
    ours, true = applied(lanewise.ROUGH_TAIL, z)[0], special.ndtr(-z)
    np.testing.assert_allclose(ours, true, rtol=0.003)
    np.testing.assert_allclose(np.diff(ours), np.diff(true), rtol=0.03)


def test_log_normal_cdf():
    z = np.concatenate([np.linspace(-60, 12, 2000), [-1e4, np.inf]])
    ours = applied(lanewise.LOG_CDF, z)[0]
    np.testing.assert_allclose(ours, special.log_ndtr(z), rtol=1e-13, atol=1e-16)


def test_t3_cdf():
    z = np.linspace(0, 200, 1000)
    np.testing.assert_allclose([t3_cdf(value) for value in z], stats.t.cdf(z, 3), rtol=1e-14)


@pytest.mark.parametrize("function", [lanewise.CARRIED, lanewise.QUANTILE])
@pytest.mark.parametrize("old", [(-3.0, 0.2), (-0.5, 1.0), (2.0, 0.7)])
@pytest.mark.parametrize("new", [(-6.0, 1.0), (-0.1, 0.5), (1.0, 2.0)])
def test_a_carried_value_stays_below_the_ceiling_and_comes_back(function, old, new):
    x = stats.truncnorm.ppf(np.linspace(0.01, 0.99, 64), -np.inf, -old[0] / old[1], *old)
    there, slope = applied(function, x, *old, *new, 0.0)
    assert (there < 0).all()
    np.testing.assert_allclose(applied(function, there, *new, *old, 0.0), [x, 1 / slope], rtol=1e-8)
    above, below = (applied(function, x + h, *old, *new, 0.0)[0] for h in (1e-7, -1e-7))
    np.testing.assert_allclose((above - below) / 2e-7, slope, rtol=1e-5)
