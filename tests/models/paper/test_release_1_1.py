"""Runs of release 1.1.0 open whole, and go on from their checkpoints."""

import shutil

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import qfaray
from tests.fixtures.make_release_1_1 import DRAWS, FOLDER, TERMS


@pytest.mark.parametrize("name", TERMS)
def test_it_opens_whole_and_gains_draws(name, tmp_path):
    shutil.unpack_archive(FOLDER / f"{name}.zip", tmp_path)
    run, expected = qfaray.open_run(tmp_path / "run"), pd.read_csv(tmp_path / "run.tsv", sep="\t")
    before = run.posterior().load()
    assert ("plate_K" in before) == ("failed" in before) == bool(TERMS[name])
    summary = run.summary(parameters=list(before.data_vars))[expected.columns]
    pd.testing.assert_frame_equal(summary, expected, rtol=1e-6, check_dtype=False)

    after = qfaray.resume(tmp_path / "run", draws=3 * DRAWS, in_process=True).posterior().load()
    part = {at: slice(size) for at, size in before.sizes.items() if at.endswith("draw")}
    xr.testing.assert_equal(after.isel(part), before)
    assert after.sizes["draw"] == 3 * DRAWS
    assert all(np.isfinite(values).all() for values in after.values())
    assert (after["alpha"].isel(draw=slice(DRAWS, None)).std("draw") > 0).all()
