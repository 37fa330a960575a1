import subprocess
import sys

import pytest

import qfaray
from tests.analysis.commands import run_command
from tests.analysis.synthetic import fitness_screens


def test_curves_give_a_planted_interaction(tmp_path):
    control, query, _ = qfaray.simulate(orfs=20, interactions=0, seed=2)
    query.loc[query["gene"] == "GEN0007", "time"] *= 2
    control.to_csv(tmp_path / "control.csv", index=False)
    query.to_csv(tmp_path / "query.csv", index=False)
    table, messages = run_command(
        "baseline", tmp_path / "control.csv", tmp_path / "query.csv", "--method", "rem",
        "--measure", "r", "--drop", "GEN0001", "--gis", tmp_path / "GIS.txt",
    )  # fmt: skip
    assert table.loc[0, ["gene", "type"]].tolist() == ["GEN0007", "enhancer"]
    assert len(table) == 19
    assert "with P = " in messages
    assert "x-axis fitness definition: r\n" in (tmp_path / "GIS.txt").read_text()


def test_curves_need_neither_numba_nor_ray():
    program = (
        "import sys, qfaray; qfaray.baseline(*qfaray.simulate(orfs=5)[:2]);"
        "assert not {'numba', 'ray'} & set(sys.modules)"
    )
    assert subprocess.run([sys.executable, "-c", program]).returncode == 0


def test_fitnesses_are_taken_as_they_are():
    table = qfaray.baseline(*fitness_screens().values()).set_index("gene")
    assert table.loc[["GEN0", "GEN1"], "type"].tolist() == ["suppressor", "enhancer"]


@pytest.mark.parametrize(
    ("options", "message"),
    [({"method": "t"}, "addinall, rem"), ({"inoculum": 1e-4}, "curves"), ({"fdr": 0}, "fdr")],
)
def test_bad_options_are_refused(options, message):
    with pytest.raises(qfaray.InputError, match=message):
        qfaray.baseline(*fitness_screens().values(), **options)
