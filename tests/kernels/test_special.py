import numba
import numpy as np
from scipy import special, stats

from qfaray.kernels import lanes
from qfaray.kernels.special import exp_lanes, log_normal_cdf, normal_tail_lanes, t3_cdf


def applied(function, x):
    @numba.njit
    def loop(x, out):
        for start in range(0, len(x), lanes.WIDTH):
            lanes.store(out, start, function(lanes.load(x, start)))
        return out

    return loop(x, np.empty_like(x))


def test_exp():
    x = np.linspace(-700, 700, 80_000)
    np.testing.assert_allclose(applied(exp_lanes, x), np.exp(x), rtol=1e-15)


def test_normal_tail():
    z = np.linspace(-36.9, 36.9, 8000)
    np.testing.assert_allclose(applied(normal_tail_lanes, z), special.ndtr(-abs(z)), rtol=1e-11)


def test_log_normal_cdf():
    z = np.concatenate([np.linspace(-60, 12, 2000), [-1e4, np.inf]])
    ours = [log_normal_cdf(value) for value in z]
    np.testing.assert_allclose(ours, special.log_ndtr(z), rtol=1e-13, atol=1e-16)


def test_t3_cdf():
    z = np.linspace(0, 200, 1000)
    np.testing.assert_allclose([t3_cdf(value) for value in z], stats.t.cdf(z, 3), rtol=1e-14)
