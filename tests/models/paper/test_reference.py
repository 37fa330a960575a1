"""Real screens against posteriors from a separate sampler, and against the paper's table."""

import numpy as np
import pandas as pd
import pytest

import qfaray
from tests.models.paper.reference import misses

pytestmark = pytest.mark.slow


def posterior(run):
    assert run.status()["thresholds_met"]
    return run.posterior().drop_dims("culture", errors="ignore").load()


def test_jhm_on_eight_replicates(shared, tmp_path):
    folder = shared / "data" / "plate15" / "eight-replicates"
    run = qfaray.fit_jhm(
        folder / "control.tsv", folder / "query.tsv", out=tmp_path / "run", in_process=True, seed=1
    )
    draws = posterior(run)
    assert misses(shared, "jhm_eight", draws, draws["orf"].values) == []


@pytest.mark.parametrize("screen", ["control", "query"])
def test_shm_on_eight_replicates(shared, tmp_path, screen):
    path = shared / "data" / "plate15" / "eight-replicates" / f"{screen}.tsv"
    draws = posterior(qfaray.fit_shm(path, out=tmp_path / "run", in_process=True, seed=1))
    assert misses(shared, f"shm_eight_{screen}", draws, draws["orf"].values) == []


def test_ihm_on_the_genome(shared, tmp_path):
    screens = [shared / "data" / "genome-fitness" / f"{c}.tsv.gz" for c in ("control", "query")]
    run = qfaray.fit_ihm(*screens, out=tmp_path / "run", in_process=True, seed=1)
    assert misses(shared, "ihm_genome", posterior(run), None) == []
    hits = run.hits().set_index("orf")
    assert 585 <= (hits["probability"] > 0.5).sum() <= 615
    top = pd.read_csv(shared / "reference" / "ihm_paper_top40.tsv", sep="\t", index_col="orf")
    columns = ["probability", "strength"]
    np.testing.assert_allclose(hits.loc[top.index, columns], top[columns], rtol=0, atol=0.05)
