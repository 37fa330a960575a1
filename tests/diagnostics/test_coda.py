import json
import math

import numpy as np
import pytest

from qfaray.diagnostics.heidelberger_welch import heidelberger_welch
from qfaray.diagnostics.raftery_lewis import raftery_lewis
from tests.diagnostics.chains import coda_chains
from tests.diagnostics.record_coda import RECORD

CHAINS = coda_chains()
CODA = json.loads(RECORD.read_text())


@pytest.mark.parametrize("name", CHAINS)
def test_heidelberger_welch_matches_coda(name):
    result, coda = heidelberger_welch(CHAINS[name]), CODA[name]
    assert result.stationary == coda["stest"]
    # coda cuts its series for the p-value off at terms of 1e-5.
    assert result.p_value == pytest.approx(coda["pvalue"], abs=1e-5)
    if result.stationary:
        assert result.start + 1 == coda["start"]
        assert result.halfwidth_passed == coda["htest"]
        assert (result.mean, result.halfwidth) == pytest.approx((coda["mean"], coda["halfwidth"]))


@pytest.mark.parametrize("name", CHAINS)
def test_raftery_lewis_matches_coda(name):
    result, coda = raftery_lewis(CHAINS[name]), CODA[name]
    if "N" not in coda:
        assert math.isnan(result.required)
        return
    assert result[:3] == (coda["M"], coda["N"], coda["Nmin"])
    assert result.dependence == pytest.approx(coda["I"], rel=0.005)


def test_a_huge_early_shift_is_never_called_stationary():
    chain = CHAINS["independent"] + 1000 * (np.arange(5000) < 2400)
    assert heidelberger_welch(chain)[:3] == (False, None, 0.0)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("chain", [[], [1.0], [1.0, 2.0, 3.0], [0.1] * 5000, [np.nan] * 5000])
def test_useless_chains_give_no_verdict(chain):
    assert not heidelberger_welch(chain).stationary
    assert math.isnan(raftery_lewis(chain).required)
