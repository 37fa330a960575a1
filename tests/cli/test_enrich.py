from math import comb

import pytest

from tests.analysis.commands import run_command, small_run


def test_a_set_of_a_runs_hits_is_enriched(tmp_path, tmp_path_factory):
    run = small_run("jhm", tmp_path_factory.getbasetemp())
    genes = run.hits().query("type != 'none'")["gene"].tolist()
    assert 0 < len(genes) < 10
    (tmp_path / "sets.gmt").write_text("\t".join(["ours", "our hits", *genes, "UNSCREENED"]))
    table, _ = run_command("enrich", run.path, tmp_path / "sets.gmt")
    assert table.loc[0, ["term", "name", "size"]].tolist() == ["ours", "our hits", len(genes)]
    assert table["p_value"][0] == pytest.approx(1 / comb(10, len(genes)))
