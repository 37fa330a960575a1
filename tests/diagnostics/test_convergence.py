import subprocess
import sys

import numpy as np
import pytest

from qfaray.diagnostics.convergence import STATISTICS, convergence
from tests.diagnostics.chains import autoregressive


def varied_draws(chains, length):
    shape = (chains, length)
    chain = np.arange(chains)[:, None]
    kinds = [autoregressive(rho, shape, seed) for seed, rho in enumerate([0, 0.6, 0.98, -0.7])]
    plain = kinds[1]
    trend = np.linspace(0, 2, length)
    kinds += [plain + chain, plain * (1 + 2 * chain), plain + trend, np.exp(3 * plain)]
    return np.stack(kinds, axis=-1)


@pytest.mark.parametrize(("chains", "length"), [(4, 500), (2, 101), (3, 14), (4, 9), (2, 4)])
def test_matches_arviz(chains, length):
    import arviz

    draws = varied_draws(chains, length)
    ours = convergence(draws)
    for index in range(draws.shape[2]):
        one = draws[:, :, index]
        theirs = [
            arviz.rhat(one),
            arviz.ess(one, method="bulk"),
            arviz.ess(one, method="tail", prob=(0.05, 0.95)),
            arviz.mcse(one, method="mean"),
        ]
        assert [ours[name][index] for name in STATISTICS] == pytest.approx(np.hstack(theirs))


def test_ties_share_a_rank_as_in_arviz():
    import arviz

    draws = np.round(autoregressive(0.7, (4, 300), 1)).astype(np.int8)
    ours = convergence(draws)
    assert ours["r_hat"] == pytest.approx(arviz.rhat(draws))
    assert ours["ess_bulk"] == pytest.approx(arviz.ess(draws))


def test_many_parameters_equal_one_at_a_time():
    draws = autoregressive(0.5, (4, 200, 350, 2), 2)
    together = convergence(draws)
    for place in [(0, 0), (163, 1), (349, 1)]:
        alone = convergence(draws[:, :, place[0], place[1]])
        for name in STATISTICS:
            assert together[name][place] == pytest.approx(alone[name])


def test_one_drifting_chain_is_unconverged():
    assert convergence(autoregressive(0, (1, 400), 3) + np.linspace(0, 3, 400))["r_hat"] > 1.1


@pytest.mark.filterwarnings("error")
def test_degenerate_parameters_do_not_disturb_the_others():
    draws = autoregressive(0, (4, 100, 4), 4)
    draws[:, :, 0] = 0.1
    draws[:, :, 1] = np.arange(4)[:, None]
    draws[2, 5, 2] = np.inf
    result = convergence(draws)
    np.testing.assert_allclose(result["r_hat"], [np.nan, np.inf, np.nan, 1], atol=0.02)
    assert result["ess_bulk"][0] == 400
    assert result["ess_bulk"][1] < 5


@pytest.mark.parametrize("length", [0, 1, 3])
def test_too_few_draws_give_nan(length):
    for values in convergence(np.zeros((4, length, 3))).values():
        np.testing.assert_array_equal(values, [np.nan] * 3)


def test_nothing_heavy_is_imported():
    program = (
        "import sys, qfaray.diagnostics.convergence, qfaray.diagnostics.indicator;"
        "assert not {'arviz', 'pandas', 'numba', 'scipy.stats'} & set(sys.modules)"
    )
    assert subprocess.run([sys.executable, "-c", program]).returncode == 0
