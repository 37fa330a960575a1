import numpy as np

import qfaray
from tests.analysis.commands import run_command, small_run


def test_the_ihm_reads_what_is_exported(tmp_path, tmp_path_factory):
    run = small_run("two-stage", tmp_path_factory.getbasetemp())
    paths = [tmp_path / "control.tsv", tmp_path / "query.csv"]
    for path in paths:
        run_command("fitness", run.path, "--condition", path.stem, "-o", path)
    ihm = qfaray.fit_ihm(*paths, out=tmp_path / "ihm", warmup=5, draws=4, in_process=True)
    np.testing.assert_allclose(ihm.observations()["fitness"], run.observations()["fitness"])


def test_the_orfs_of_a_jhm_run_have_the_fitnesses_of_its_hits(tmp_path_factory):
    run = small_run("jhm", tmp_path_factory.getbasetemp())
    table, messages = run_command("fitness", run.path, "--level", "orf")
    hits = run.hits().sort_values("orf")[["control_fitness", "query_fitness"]]
    np.testing.assert_allclose(table["fitness"], hits.to_numpy().ravel(), rtol=1e-5)
    assert "30 draws" in messages
