"""An analysis whose queries are the conditions of one run of the MHM."""

import logging
import shutil
from unittest import mock

import numpy as np
import pandas as pd
import pytest

import qfaray
from qfaray.store.files import DamageError
from qfaray.workflow.analyses.outputs import Outputs
from tests.cli.test_analyse import SHORT, here
from tests.models.mhm.experiments import QUICK, experiment, hits_of


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch, caplog):
    """C0 is the control. C1 has two enhancers, C2 a suppressor, and C3 is dead but for one."""
    monkeypatch.chdir(tmp_path)
    caplog.set_level(logging.INFO, "qfaray")
    effects = np.ones((30, 4))
    effects[:2, 1], effects[2, 2], effects[1:, 3] = 0.4, 2, 0
    for name, rows in experiment(effects).groupby("condition"):
        rows.drop(columns="condition").to_csv(f"{name}.csv", index=False)
    outputs = Outputs("report.html", "profiles.tsv", "results.xlsx", {})
    with mock.patch("qfaray.workflow.analyses.sampling.write_outputs", return_value=outputs):
        yield


def analyse(*numbers, **options):
    return qfaray.analyse(*(f"C{n}.csv" for n in numbers), out="out", **QUICK | options)


def test_each_query_opens_as_a_run_and_the_folder_as_all(capsys):
    analysis = analyse(0, 1, 2, model="mhm", contrast="C2:C1")
    assert hits_of(analysis.runs["C1"].hits()) == [0, 1]
    assert analysis.runs["C2"].hits().equals(qfaray.open_run("out/runs/C2").hits())
    assert analysis.runs["C2"].path == "out/runs/C2"
    assert list(qfaray.open_run("out").hits()["condition"].unique()) == ["C1", "C2", "C2:C1"]
    assert here("resume", "out", "--draws", 110, "--in-process") == 0
    capsys.readouterr()
    for command in ("status", "verify", "stop"):
        here(command, "out")
    printed = "".join(capsys.readouterr())
    assert printed.count("110 draws in each") == 2 and "out is complete" in printed


def test_a_further_query_refits_all_and_the_earlier_fit_stays(tmp_path):
    analyse(0, 1, model="mhm")
    again = analyse(0, 1)
    assert again.runs["C1"].model == "mhm" and not (tmp_path / "out/runs/_mhm2").exists()
    runs = analyse(0, 2).runs
    assert list(runs) == ["C1", "C2"] and hits_of(runs["C2"].hits()) == [2]
    assert list(runs["C1"].observations()["condition"]) == ["C0", "C1", "C2"]
    assert qfaray.open_run("out/runs/_mhm1").status()["draws"] == 100
    shutil.rmtree("out/runs/C1")
    assert list(analyse(0, 2).runs) == ["C2"] and hits_of(qfaray.open_run("out").hits()) == [2]


def test_other_data_and_choices_are_refused_and_damage_is_named(tmp_path):
    analyse(0, 1, model="mhm")
    for screens, options, words in (
        (["C2.csv", "C1.csv"], {}, "another control"),
        (["C0.csv", {"C1": "C2.csv"}], {}, "other data"),
        (["C0.csv", "C1.csv"], {"seed": 1}, "--seed"),
        (["C0.csv", "C1.csv"], {"model": "ihm"}, "--model"),
        (["C0.csv", "C1.csv"], {"contrast": "C1:C9"}, "no condition 'C9'"),
        (["C0.csv", "C1.csv"], {"reference": "WT"}, "--reference: no screened"),
    ):
        with pytest.raises(qfaray.InputError, match=words):
            qfaray.analyse(*screens, out="out", **QUICK | options)
    for lost in (tmp_path / "out/runs/_mhm1/run.json", tmp_path / "out/runs/C1/condition.json"):
        lost.write_text("")
        for command in ("verify", "status", "resume"):
            with pytest.raises(DamageError, match=f"{lost.name} is damaged"):
                here(command, "out")


def test_a_dead_query_chooses_it_only_in_a_new_folder(caplog):
    analyse(0, 1, **SHORT)
    assert {run.model for run in analyse(0, 3, **SHORT).runs.values()} == {"ihm"}
    shutil.rmtree("out")
    assert hits_of(analyse(0, 1, 3).runs["C3"].hits(), "suppressor") == [0]
    assert "The model for C1, C3 is the MHM, since C3 is mostly dead" in caplog.text


def test_contrasts_doses_and_pinned_colonies_choose_it(caplog):
    analyse(0, 1, 2, contrast="C1:C2", draws=5)
    table = pd.concat(pd.read_csv(f"C{n}.csv").assign(series="NaCl", dose=n) for n in range(3))
    qfaray.analyse(table, by="condition", control=0, out="doses", **SHORT)
    assert list(qfaray.open_run("doses").doses()["series"].unique()) == ["NaCl"]
    curves = table.drop(columns=["series"]).rename(columns={"dose": "drug"})
    curves = curves.merge(pd.DataFrame({"time": np.linspace(0, 1, 5)}), "cross")
    curves["density"] = curves.pop("fitness") / 2000 * (1 + 3 * curves["time"])
    qfaray.analyse(curves, by="drug", control=0, out="pinned", **SHORT)
    for reason in ("only it gives contrasts", "the queries have doses", "only 4.0 times"):
        assert reason in caplog.text
