import sys

import pandas as pd
import pytest

from qfaray import InputError
from qfaray.cli.tables import emit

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
