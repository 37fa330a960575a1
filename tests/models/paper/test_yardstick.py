"""The default terms find real enhancers as well as real suppressors."""

import subprocess
import sys

import pytest

import qfaray
from benchmarks.accuracy.yardsticks import BOTH, FDR, SHORT, against_truth, ranking


@pytest.mark.slow
def test_transplanted_suppressors_and_enhancers_are_found(shared, tmp_path):
    """Four master plates hold about 60 of each. Release 1.1.0 took the enhancers for noise."""
    tool = [sys.executable, "-B", shared / "tools/transplanted_screen.py", tmp_path]
    subprocess.run([*tool, "--master-plates", "4", "--seed", "9"], check=True)
    screens = [tmp_path / f"{name}.tsv" for name in ("control", "query")]
    run = qfaray.fit_jhm(*screens, out=tmp_path / "run", **SHORT, **BOTH)
    found = against_truth(ranking(run.hits(fdr=FDR)), tmp_path)
    # Pro rata, the whole screen's requirement of 80 and 80 is 23 of each.
    assert found["Suppressors"] >= 20 and found["Enhancers"] >= 20
    assert found["False"] <= 0.15 * (found["Suppressors"] + found["Enhancers"])
