import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.special import logsumexp

from qfaray.kernels.logistic import evaluate
from qfaray.kernels.records import POPULATION, WORK
from qfaray.models.layout import Layout

cultures = st.tuples(
    st.floats(-500, 0) | st.floats(-15, 0),
    st.floats(-800, 3.5) | st.floats(-5, 3.5),
    st.lists(
        st.tuples(st.floats(0, 100) | st.floats(0, 7), st.floats(-0.1, 1)), min_size=1, max_size=20
    ),
)


def compiled_squares(curves, log_P):
    time, density = np.concatenate([points for *_, points in curves]).T.copy()
    counts = np.array([len(points) for *_, points in curves])
    arrays = Layout(np.array([[len(curves)]]), counts, time, density).curves()
    arrays.cultures["next_value"] = [curve[:2] for curve in curves]
    population = np.zeros(1, POPULATION)
    population["log_P"], population["P"] = log_P, np.exp(log_P)
    evaluate(arrays, 0, len(curves), population[0], np.zeros(1, WORK)[0])
    return arrays.cultures["next_squares"]


@settings(max_examples=150)
@given(st.lists(cultures, min_size=1, max_size=40), st.floats(-25, 0))
def test_the_kernel_agrees_with_numpy(curves, log_P):
    for (log_K, log_r, points), squares in zip(
        curves, compiled_squares(curves, log_P), strict=True
    ):
        time, density = np.array(points).T
        elapsed = np.exp(log_r) * time
        with np.errstate(divide="ignore"):
            terms = [-log_P - elapsed, -log_K + np.log(-np.expm1(-elapsed))]
        fitted = np.exp(-logsumexp(terms, axis=0))
        # Where 1 - exp(-r t) is tiny it keeps eight digits, and a huge P / K exposes that.
        slack = fitted * (1e-12 + min(3e-8, 1e-15 * np.exp(log_P - log_K)))
        tolerance = np.sum(slack * (2 * np.abs(density - fitted) + slack))
        expected = np.sum((density - fitted) ** 2)
        assert abs(squares - expected) <= tolerance + 1e-14 * expected + 1e-300


def test_dead_cultures_do_not_overflow():
    points = [(0.0, 0.001), (1.0, 0.002), (400.0, -0.001)]
    squares = compiled_squares([(-1e6, 3.5, points), (0.0, -1e6, points)], -9.0)
    P = np.exp(-9.0)
    expected = [(0.001 - P) ** 2 + 5e-6, sum((density - P) ** 2 for _, density in points)]
    np.testing.assert_allclose(squares, expected, rtol=1e-13)
