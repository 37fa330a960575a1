"""What releases 1.1.0 and 1.2.0 stored opens whole, and goes on from its checkpoints."""

import shutil

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import qfaray
from tests.fixtures import make_release_1_1, make_release_1_2
from tests.fixtures.make_release_1_1 import DRAWS

OLDER, NEWER = make_release_1_1.FOLDER, make_release_1_2.FOLDER
RUNS = [OLDER / "jhm-paper.zip", OLDER / "jhm-all.zip", NEWER / "jhm-all.zip", NEWER / "mhm.zip"]
ANALYSES = [OLDER / "analysis.zip", NEWER / "analysis.zip", NEWER / "analysis-mhm.zip"]


def label(archive):
    return f"{archive.parent.name}-{archive.stem}"


def opened_whole(path, summary):
    """The run's draws, once they have given the summary that their release wrote."""
    run, expected = qfaray.open_run(path), pd.read_csv(summary, sep="\t")
    draws = run.posterior().load()
    found = run.summary(parameters=list(draws.data_vars))[expected.columns]
    pd.testing.assert_frame_equal(found, expected, rtol=1e-6, check_dtype=False)
    return draws


def assert_extended(run, before):
    after = run.posterior().load()
    part = {at: slice(size) for at, size in before.sizes.items() if at.endswith("draw")}
    xr.testing.assert_equal(after.isel(part), before)
    assert after.sizes["draw"] == 3 * DRAWS
    assert all(np.isfinite(values).all() for values in after.values())
    moving = after["alpha" if "alpha" in after else "p"]
    assert (moving.isel(draw=slice(DRAWS, None)).std("draw") > 0).all()


@pytest.mark.parametrize("archive", RUNS, ids=label)
def test_a_run_opens_whole_and_gains_draws(archive, tmp_path):
    shutil.unpack_archive(archive, tmp_path)
    before = opened_whole(tmp_path / "run", tmp_path / "run.tsv")
    assert ("plate_K" in before) == ("failed" in before) == (archive.stem == "jhm-all")
    assert_extended(qfaray.resume(tmp_path / "run", draws=3 * DRAWS, in_process=True), before)


@pytest.mark.parametrize("archive", ANALYSES, ids=label)
def test_an_analysis_opens_whole_and_its_command_continues_it(archive, tmp_path):
    shutil.unpack_archive(archive, tmp_path)
    out = tmp_path / "run"
    before = {
        summary.stem: opened_whole(out / "runs" / summary.stem, summary)
        for summary in tmp_path.glob("*.tsv")
    }
    columns = pd.read_csv(out / "profiles.tsv", sep="\t").columns
    # With its settings named, an analysis reads its screens again and compares them with its runs.
    again = qfaray.analyse(
        settings=out / "settings.toml", out=out, draws=3 * DRAWS, in_process=True
    )
    assert again.runs.keys() == before.keys()
    for name, run in again.runs.items():
        assert_extended(run, before[name])
    assert set(columns) <= set(pd.read_csv(again.profiles, sep="\t"))
    with pytest.raises(qfaray.InputError, match="another choice of --priors"):
        qfaray.analyse(settings=out / "settings.toml", out=out, p=0.2)
