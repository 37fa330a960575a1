from pathlib import Path

import numpy as np
import pytest

import qfaray
from qfaray.store.commits import Commit
from qfaray.store.files import Files
from tests.engine.toy import STEPS
from tests.running import fit_toy, toy_model


def test_rates_cover_every_sweep_after_warm_up_whatever_the_shards_and_resumes(tmp_path):
    with toy_model():
        rates = fit_toy(tmp_path / "whole", draws=200).status()["acceptance"]
        parts = fit_toy(tmp_path / "parts", draws=70, shards=3)
        assert (
            qfaray.resume(parts, draws=200, shards=2, in_process=True).status()["acceptance"]
            == rates
        )
    counts = Commit.latest(Files(tmp_path / "parts")).checkpoints[0]["acceptance"]
    tried = {"ORF walk": 4 * 400 * 13, "global walk": 4 * 400}  # chains, sweeps and ORFs
    assert {move: total for move, (_, total) in counts.items()} == tried
    for move, step in STEPS.items():
        exact = 2 / np.pi * np.arctan(2 / step)  # for a random walk on a standard Normal
        error = np.sqrt(exact * (1 - exact) / tried[move])
        assert rates[move] == pytest.approx(exact, abs=4 * error)


def test_a_run_of_an_earlier_release_has_no_rates():
    run = qfaray.open_run(Path(__file__).parents[1] / "fixtures" / "format_1")
    assert run.status()["acceptance"] == {}
