"""A stuck run ends early and explains itself."""

from unittest import mock

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import qfaray
from qfaray.analysis.quality.stuck_causes import likely_causes
from qfaray.cli.main import cli
from qfaray.engine.progress import Progress
from qfaray.report.status.stuck import explain_stuck
from qfaray.screens.observations import to_observations
from tests.running import fit_toy, toy_model

QUICK = {"thin": 1, "chains": 2}


def here(*arguments):
    return cli.main(list(map(str, arguments)), standalone_mode=False)


def test_a_stuck_run_ends_early_and_stays_ended_until_told_otherwise(tmp_path, caplog, capsys):
    shown = mock.patch.object(Progress, "show", autospec=True)
    with toy_model(stuck="alpha"), shown as show:
        run = fit_toy(tmp_path, max_draws=930, **QUICK)
        assert run.status()["cause"] == "reached the cap on draws" and not explain_stuck(run)
        assert {call.args[3] for call in show.call_args_list} == {None}  # no end is forecast
        assert show.call_args.args[1].endswith("the chains disagree")
        for _ in range(2):
            assert here("resume", tmp_path, "--max-draws", 10_000, "--in-process") == 3
            status = run.status()
            assert (status["cause"], status["draws"]) == ("the chains are stuck", 1000)
        here("status", tmp_path)
        for text in (caplog.text, capsys.readouterr().out):
            assert "Chain 1 stands apart from chain 0 in alpha" in text and "--keep-going" in text
        status = qfaray.resume(run, keep_going=True, max_draws=1200, in_process=True).status()
    assert (status["cause"], status["draws"]) == ("reached the cap on draws", 1200)


def test_orfs_that_divide_the_chains_end_a_run_and_are_named(tmp_path):
    with toy_model(stuck="delta"):
        run = fit_toy(tmp_path, **QUICK)
    assert (run.status()["cause"], run.status()["draws"]) == ("the chains are stuck", 1000)
    genes = ", ".join(run.observations()["gene"].values)
    assert f"The verdict depends on the chain for 13 of 13 ORFs: {genes}." in explain_stuck(run)


def causes(replicates=4, spread=0.1, dead=0, change=lambda log_K, log_r: None):
    rng, orfs = np.random.default_rng(0), np.repeat([f"G{n:02d}" for n in range(20)], replicates)
    tables = {}
    for screen in ("control", "query"):
        size = 0.2 * np.exp(spread * rng.standard_normal(len(orfs)))
        size[: dead * replicates * (screen == "query")] *= 0.01
        columns = {"orf": orfs, "gene": orfs, "culture": range(len(orfs)), "density": size}
        tables[screen] = pd.DataFrame(columns | {"time": 1.0})
    log_K, log_r = np.full((2, 2, 2 * len(orfs)), [[[-1.6]], [[1.5]]])
    change(log_K, log_r)
    means = {"log_K_mean": log_K, "log_r_mean": log_r}
    moments = xr.Dataset({name: (("chain", "culture"), each) for name, each in means.items()})
    found = likely_causes(to_observations(tables), moments, {"priors": {}})
    return [cause.finding for cause in found]


def small_or_slow(log_K, log_r):
    log_K[0, 0], log_r[1, 0] = -6, -2


@pytest.mark.parametrize(
    ("design", "words"),
    [
        ({"dead": 16}, "80% of the 80 query cultures hardly grew"),
        ({"dead": 9}, "45% of the 80 query cultures hardly grew"),
        ({"spread": 0.002}, "all but identical"),
        ({"replicates": 1}, "one culture in the control and the query"),
        ({"change": lambda log_K, log_r: log_r.fill(3.49)}, "highest growth rate, 33.1 a day"),
        ({"change": lambda log_K, log_r: log_K.fill(-0.01)}, "highest density"),
        ({"change": small_or_slow}, "cultures of G00."),
    ],
)
def test_each_cause_is_named_alone(design, words):
    (finding,) = causes(**design)
    assert words in finding


def test_an_ordinary_screen_shows_no_cause():
    assert causes() == []
