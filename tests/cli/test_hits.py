import numpy as np
import pytest

from tests.analysis.commands import run_command, small_run


@pytest.mark.parametrize("model", ["jhm", "two-stage"])
def test_hits_prints_the_table_and_what_it_rests_on(model, tmp_path, tmp_path_factory):
    run = small_run(model, tmp_path_factory.getbasetemp())
    table, messages = run_command("hits", run.path, "--fdr", 0.3, "--gis", tmp_path / "GIS.txt")
    assert table["type"].tolist() == run.hits(fdr=0.3)["type"].tolist()
    probability = run.posterior()["delta"].mean(["chain", "draw"]).sel(orf=table["orf"].tolist())
    np.testing.assert_allclose(table["probability"], probability)
    assert "30 draws from each of 2 chains" in messages
    assert "has not converged" in messages
    assert len((tmp_path / "GIS.txt").read_text().splitlines()) == 29 + 10


def test_a_missing_run_is_bad_input(tmp_path):
    _, messages = run_command("hits", tmp_path / "absent", status=2)
    assert "absent" in messages
