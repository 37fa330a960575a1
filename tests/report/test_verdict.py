"""The opening words, for each way in which a run can stand."""

import copy
import shutil
from pathlib import Path

import pytest

import qfaray
from qfaray.report.status.verdict import describe
from qfaray.report.views.results import Results
from tests.report.runs import BAD_PLATE, SCRIPT

FIXTURES = Path(__file__).parents[1] / "fixtures"


def verdict(run, results=None, **changes):
    return describe(results or Results(run), run.status() | changes)["verdict"]


def converged(run, **thresholds):
    check = copy.deepcopy(run.status()["check"]) | {"probability_mcse": 0.01, "plates": None}
    check["thresholds"] |= thresholds
    for statistics in check["globals"].values():
        statistics.update(r_hat=1.001, ess_bulk=900)
    return {"thresholds_met": True, "check": check}


@pytest.fixture
def agreeing(run):
    results = Results(run)
    results.hits["chains_disagree"] = False
    results.concerns = []
    return results


def test_a_short_run_is_not_trusted_and_says_how_to_go_on(run):
    found = verdict(run)
    few = sum(run.summary()["ess_bulk"] < 400)
    assert found["level"] == "untrusted" and found["headline"].startswith("Do not rely")
    assert any(f"independent for {few} of the 19 parameters" in line for line in found["details"])
    assert found["command"] == f"qfaray resume {run.path} --max-draws 10000"


def test_a_converged_run_is_trusted(run, agreeing):
    found = verdict(run, agreeing, **converged(run))
    assert (found["level"], found["command"]) == ("trusted", None)


def test_an_odd_plate_keeps_a_converged_run_from_being_trusted(run, agreeing):
    del agreeing.concerns
    found = verdict(run, agreeing, **converged(run))
    assert found["level"] == "caution" and "check the experiment" in found["headline"]
    assert any(f"--drop-plate '{BAD_PLATE}'" in line for line in found["details"])


def test_what_calls_for_care(run, agreeing):
    assert "looser" in verdict(run, agreeing, **converged(run, max_r_hat=2))["details"][1]
    assert "one chain" in verdict(run, agreeing, **converged(run), chains=1)["details"][1]
    agreeing.hits["chains_disagree"] = agreeing.hits["gene"] == SCRIPT
    found = verdict(run, agreeing, **converged(run))
    assert found["level"] == "caution" and SCRIPT in found["details"][1]


def test_a_stuck_run_says_why_and_is_not_told_to_sample_more(run, monkeypatch):
    apart = {"name": "alpha", "chains": [1], "in_spread": False, "medians": [-0.5, 0.5]}
    status = run.status()
    status["check"] |= {"stuck": True, "apart": [apart]}
    monkeypatch.setattr(run, "status", lambda: status)
    found = verdict(run)
    assert (found["level"], found["command"]) == ("untrusted", None)
    assert "Chain 1 stands apart" in found["details"][1]
    assert not any("With more draws" in line for line in found["details"])


def test_an_unconverged_early_stage_spoils_a_converged_last_one(run_of):
    run = run_of("two-stage")
    found = verdict(run, **converged(run))
    assert found["level"] == "untrusted"
    assert any(line.startswith("In the control stage") for line in found["details"])


@pytest.mark.parametrize(
    ("state", "draws", "level", "words"),
    [
        ("warming up", 0, "wait", "warming up"),
        ("sampling", 40, "wait", "40 draws in each of 2 chains so far"),
        ("waiting", 0, "wait", "once the queries before it end"),
        ("died", 0, "untrusted", "died before its first draw"),
        ("stopped", 40, "untrusted", "stopped with 40 draws"),
    ],
)
def test_unfinished_runs(run, state, draws, level, words):
    found = verdict(run, state=state, draws=draws, check=None)
    assert found["level"] == level and words in found["details"][0]
    assert (found["command"] is None) == (level == "wait")


def test_a_good_verdict_names_only_the_checks_that_were_made(run, agreeing):
    found = verdict(run, agreeing, **converged(run))
    assert found["headline"] == "The sampler has converged" and "odd plates" in found["details"][0]
    assert "linkage" not in found["details"][0] and "failed spots" not in found["details"][0]


def test_a_run_that_died_after_meeting_the_thresholds_says_so(run, agreeing):
    goal = run.status()["goal"] | {"draws": 1500}
    found = verdict(run, agreeing, **converged(run), state="died", goal=goal)
    assert (found["level"], found["headline"]) == ("caution", "The run died before it had finished")
    assert "of the 1,500 asked for" in found["details"][0]
    assert found["command"] == f"qfaray resume {run.path}"


@pytest.mark.parametrize(
    ("name", "terms", "outdated"),
    [("jhm-all", {}, True), ("jhm-all", {"revision": 2}, False), ("jhm-paper", {}, False)],
)
def test_release_1_1s_added_terms_call_for_a_new_fit(name, terms, outdated, tmp_path, caplog):
    shutil.unpack_archive(FIXTURES / "release_1_1" / f"{name}.zip", tmp_path)
    run = qfaray.open_run(next(tmp_path.rglob("run.json")).parent)
    run.settings["terms"] |= terms
    run.hits()
    assert ("undercounts enhancers" in caplog.text) == outdated
    assert ("undercounts enhancers" in " ".join(verdict(run)["details"])) == outdated
    settled = converged(run) | {"state": "finished"}
    assert verdict(run, **settled)["headline"].startswith("Fit this run again") == outdated
