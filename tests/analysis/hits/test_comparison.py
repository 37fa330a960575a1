import numpy as np
import pandas as pd
import pytest
from scipy.stats import spearmanr

import qfaray
from qfaray.api.comparing import hit_tables
from qfaray.workflow.results.runs import Run
from tests.analysis.synthetic import handmade_run

TYPES = {"s": "suppressor", "e": "enhancer", "-": "none"}


def result(calls, strengths):
    return pd.DataFrame(
        {
            "orf": list("ABCDEF")[: len(calls)],
            "type": [TYPES[call] for call in calls],
            "strength_fitness": strengths,
        }
    )


FIRST = result("sse--s", [5, 3, -4, 0, 0, 9])
SECOND = result("se-e-", [2, -1, -0.5, -3, 0.1]).iloc[::-1]


def test_pairs_are_compared_on_the_orfs_they_share(caplog):
    table = qfaray.compare(FIRST, SECOND, names=["one", "two"])
    rank = spearmanr([5, 3, -4, 0, 0], [2, -1, -0.5, -3, 0.1]).statistic
    assert table.iloc[0].tolist() == ["one", "two", 5, 3, 3, 2, 1, pytest.approx(rank)]
    assert "one: left out 1 ORFs" in caplog.text


def test_direction_counts_where_a_table_has_it(tmp_path):
    whole_curve = FIRST.assign(direction=["enhancer", "mixed", "enhancer", "none", "none", "up"])
    assert qfaray.compare(FIRST, whole_curve)["same_type"].item() == 2
    assert qfaray.compare(FIRST, whole_curve, paper_type=True)["same_type"].item() == 4
    (sets := tmp_path / "sets.gmt").write_text("set\t\tA\tB\tC\n")
    assert qfaray.enrich(whole_curve, sets)["genes"].item() == "A B C"
    assert qfaray.enrich(whole_curve, sets, type="enhancer")["genes"].item() == "A C"
    assert qfaray.enrich(whole_curve, sets, type="enhancer", paper_type=True)["genes"].item() == "C"


def test_patterns_count_each_combination():
    table = qfaray.compare(FIRST, SECOND, FIRST, by="patterns")
    assert list(table) == ["table (1)", "table (2)", "table (3)", "orfs"]
    counts = {tuple(row[:3]): row[3] for row in table.to_numpy().tolist()}
    assert counts == {(1, 1, 1): 2, (1, 0, 1): 1, (0, 1, 0): 1, (0, 0, 0): 1}


@pytest.mark.parametrize(
    "spelling", [{"sep": "\t"}, {"sep": ";", "decimal": ","}, {"encoding": "utf-16"}]
)
def test_a_saved_table_reads_as_it_was(tmp_path, spelling):
    table = Run.hits(handmade_run("jhm"), fdr=0.25)
    table.to_csv(tmp_path / "hits.csv", index=False, **spelling)
    pd.testing.assert_frame_equal(hit_tables(tmp_path / "hits.csv")[""], hit_tables(table)[""])


def test_our_gis_report_reads_back(tmp_path):
    table = Run.hits(handmade_run("ihm"), fdr=0.05, gis=tmp_path / "GIS.txt.gz")
    row = qfaray.compare(table, tmp_path / "GIS.txt.gz").iloc[0]
    assert row.tolist()[2:] == [5, 2, 2, 2, 2, pytest.approx(1)]


def test_hits_of_qfas_gis_report_have_q_below_five_percent(shared):
    table = hit_tables(shared / "data/genome-fitness/addinall_GIS.txt")[""]
    counts = table["type"].value_counts().to_dict()
    assert counts == {"none": 3785, "suppressor": 364, "enhancer": 145}


@pytest.mark.parametrize(
    ("table", "message"),
    [
        (FIRST.drop(columns="orf"), "no column orf"),
        (FIRST.drop(columns="type"), "not a hit table"),
        (FIRST.assign(orf=list("ABCDEa")), "'a' twice"),
        (FIRST.assign(orf=list("UVWXYZ")), "no ORF is in all"),
        (FIRST.assign(type="hit"), "type of A is 'hit'"),
        (FIRST.assign(strength_fitness="big"), "of A is 'big', which is not a number"),
        (FIRST.assign(probability=np.arange(6)), "of C is '2', which is not between"),
    ],
)
def test_unusable_tables_are_refused(table, message):
    with pytest.raises(qfaray.InputError, match=message):
        qfaray.compare(table, SECOND)
