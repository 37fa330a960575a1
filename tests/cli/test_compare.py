import pytest

from tests.analysis.commands import run_command, small_run


def test_a_run_agrees_with_its_own_saved_table(tmp_path, tmp_path_factory):
    run = small_run("jhm", tmp_path_factory.getbasetemp())
    run.hits().to_csv(tmp_path / "hits.csv", index=False)
    table, _ = run_command("compare", run.path, tmp_path / "hits.csv", "--names", "run, table")
    count = (run.hits()["probability"] > 0.5).sum()
    assert table.iloc[0].tolist() == ["run", "table", 10, *[count] * 4, pytest.approx(1)]


def test_one_result_is_not_enough(tmp_path):
    (table := tmp_path / "hits.tsv").write_text("orf\ttype\nYAL002W\tnone\n")
    _, messages = run_command("compare", table, status=2)
    assert "at least two" in messages
