import numpy as np
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.special import logsumexp

from qfaray import vocabulary
from qfaray.models.paper.data.layout import Layout
from qfaray.models.paper.data.memory import Memory
from qfaray.models.paper.kernels.records import CONTROL, QUERY, K, R
from qfaray.models.paper.kernels.starting import follow_globals
from qfaray.models.paper.priors import DEFAULT_PRIORS
from qfaray.models.paper.structure import STRUCTURES
from qfaray.screens.growth import logistic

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
    ones = {"culture_orf": np.arange(len(curves)), "culture_condition": 0 * counts}
    variables = {name: ("culture", x) for name, x in (ones | {"time_points": counts}).items()}
    variables |= {"time": ("observation", time), "density": ("observation", density)}
    layout = Layout.of(xr.Dataset(variables, {"orf": ones["culture_orf"], "condition": [0]}))
    design = STRUCTURES["shm"].design(DEFAULT_PRIORS["shm"], layout.group_sizes)
    memory = Memory(layout, np.array([0, len(curves)]), design, 1)
    row, lane = memory.bundling.culture_place
    memory.cultures["value"][0][row, :, lane] = [curve[:2] for curve in curves]
    memory.messages["population"]["log_P"] = log_P
    follow_globals(memory.chains[0])
    return memory.by_culture("squares")[0]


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


def test_the_kernels_curve_is_the_one_that_plots_and_simulations_use():
    rng, time = np.random.default_rng(0), np.linspace(0, 6, 12)
    values = rng.uniform([-10, -3], [0, 3.5], (50, 2))
    fitted = [logistic(time, *np.exp(own), np.exp(-9.0)) for own in values]
    curves = [(*own, np.c_[time, 1.5 * y]) for own, y in zip(values, fitted, strict=True)]
    expected = np.sum(np.square(fitted), axis=1) / 4
    np.testing.assert_allclose(compiled_squares(curves, -9.0), expected, rtol=1e-10)


def test_the_kernels_bounds_are_the_vocabularys():
    design = STRUCTURES["jhm"].design(DEFAULT_PRIORS["jhm"], np.ones((1, 2), int))[0]
    for bounds in (design["ceiling"], design["truncation"]):
        assert (bounds[K], bounds[R]) == (vocabulary.LOG_K_MAX, vocabulary.LOG_R_MAX) == (0, 3.5)
    for condition in (CONTROL, QUERY):
        floors = design["floor"][design["family"][condition]]
        assert floors.tolist() == [vocabulary.LOG_TAU_K_MIN, -np.inf, -np.inf]
