import numpy as np
import pytest
from scipy.signal import lfilter

from qfaray.diagnostics.convergence import convergence
from qfaray.engine.monitoring.forecast import final_draws
from qfaray.engine.monitoring.monitor import next_check
from qfaray.engine.settings import Goal

CHECK = {"draws": 200, "max_r_hat": 1.01, "min_ess_bulk": 100, "probability_mcse": None}


def forecasts_and_end(generator, time_scale, parameters):
    """Follow four autoregressive chains through the scheduled checks until they converge."""
    memory = (time_scale - 1) / (time_scale + 1)
    noise = generator.standard_normal((4, 700 * time_scale, parameters))
    chains, forecasts, draws = lfilter([1], [1, -memory], noise, axis=1)[:, 200:], [], 0
    while True:
        found = convergence(chains[:, : (draws := next_check(draws))], tails=False)
        r_hat, ess = found["r_hat"].max(), found["ess_bulk"].min()
        if r_hat <= Goal.max_r_hat and ess >= Goal.min_ess:
            return list(filter(None, forecasts)), draws
        check = CHECK | {"draws": draws, "max_r_hat": r_hat, "min_ess_bulk": ess}
        forecasts.append(final_draws(Goal(), check, draws))


def test_nine_ranges_in_ten_hold_the_true_end():
    generator, held = np.random.default_rng(1), []
    for time_scale, parameters in [(3, 10), (6, 1), (6, 3), (12, 2)] * 10:
        forecasts, end = forecasts_and_end(generator, time_scale, parameters)
        held += [each.earliest <= end <= each.latest for each in forecasts]
    assert len(held) > 300 and np.mean(held) > 0.9


@pytest.mark.parametrize(
    "check",
    [
        None,
        CHECK | {"min_ess_bulk": 30},
        CHECK | {"min_ess_bulk": None},
        CHECK | {"apart": [{"name": "alpha"}]},
    ],
)
def test_nothing_is_promised_without_evidence_unless_the_draws_are_given(check):
    assert final_draws(Goal(), check, 200) is None
    assert final_draws(Goal(draws=500), check, 200) == (500, 500, 500)


def test_the_slowest_statistic_decides_within_the_cap():
    assert final_draws(Goal(), CHECK, 200).likely == next_check(800)
    assert final_draws(Goal(), CHECK | {"probability_mcse": 0.15}, 200).likely == next_check(1800)
    median = {"r_hat": 1.1, "max_r_hat": 1.01, "ess_bulk": 300, "min_ess": 400}
    plates = {"draws": 150, "variables": {"plate_K": {"median": median}}}
    assert final_draws(Goal(), CHECK | {"plates": plates}, 200).likely == next_check(1500)
    assert final_draws(Goal(max_draws=333), CHECK, 200) == (333, 333, 333)
