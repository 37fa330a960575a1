import sys

import pandas as pd
import pytest

from qfaray import InputError
from qfaray.cli.main import cli
from qfaray.cli.printing import emit

TABLE = pd.DataFrame({"gene": ["[bold]x", "=SUM(A1)"], "strength": [-1 / 3, float("nan")]})


def test_a_pipe_gets_tsv_and_a_csv_file_commas(capsys, tmp_path):
    emit(TABLE, None)
    emit(TABLE, str(tmp_path / "a.csv"))
    expected = "gene\tstrength\n[bold]x\t-0.3333333333333333\n'=SUM(A1)\t\n"
    assert capsys.readouterr().out == expected
    assert (tmp_path / "a.csv").read_text() == expected.replace("\t", ",")


def test_a_terminal_gets_what_fits_with_names_as_typed(capsys, monkeypatch):
    monkeypatch.setattr(sys.stdout, "isatty", lambda: True)
    monkeypatch.setenv("COLUMNS", "30")
    emit(pd.concat([TABLE] * 50).assign(remark="much too long to fit"), None)
    shown = capsys.readouterr()
    assert all(text in shown.out for text in ("[bold]x", "=SUM(A1)", "-0.3333"))
    assert "Not shown: 40 more rows, remark" in shown.err


@pytest.mark.parametrize("name", ["absent/a.tsv", "a.xlsx", "."])
def test_a_place_that_cannot_be_written(tmp_path, name):
    with pytest.raises(InputError, match=r"cannot write|written as"):
        emit(TABLE, str(tmp_path / name))
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    "words",
    [
        "baseline a.tsv b.tsv -o ./a.tsv",
        "baseline a.tsv b.tsv --gis a.tsv",
        "baseline b.tsv c.tsv --drop-file query:a.tsv -o a.tsv",
        "compare run a.tsv -o a.tsv",
        "enrich run a.tsv -o a.tsv",
    ],
)
def test_no_command_writes_over_its_input(tmp_path, monkeypatch, words):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "a.tsv").write_text("mine")
    with pytest.raises(InputError, match="one of the inputs"):
        cli.main(words.split(), standalone_mode=False)
    assert (tmp_path / "a.tsv").read_text() == "mine"
