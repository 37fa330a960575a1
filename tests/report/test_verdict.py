"""The opening words, for each way in which a run can stand."""

import copy

import pytest

from qfaray.api.verdict import describe
from qfaray.report.results import Results
from tests.report.runs import BAD_PLATE, SCRIPT


def verdict(run, results=None, **changes):
    return describe(results or Results(run), run.status() | changes)["verdict"]


def converged(run, **thresholds):
    check = copy.deepcopy(run.status()["check"]) | {"probability_mcse": 0.01}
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
        ("died", 0, "untrusted", "died before its first draw"),
        ("stopped", 40, "untrusted", "stopped with 40 draws"),
    ],
)
def test_unfinished_runs(run, state, draws, level, words):
    found = verdict(run, state=state, draws=draws, check=None)
    assert found["level"] == level and words in found["details"][0]
    assert (found["command"] is None) == (level == "wait")
