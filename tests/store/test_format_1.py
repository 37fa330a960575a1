import shutil

import numpy as np
import pandas as pd
import xarray as xr

import qfaray
from tests.fixtures.make_format_1 import RUN, SUMMARY


def test_format_1_opens_whole():
    run, expected = qfaray.open_run(RUN), pd.read_csv(SUMMARY, sep="\t")
    summary = run.summary(parameters=list(run.posterior().data_vars))
    pd.testing.assert_frame_equal(summary[expected.columns], expected, rtol=1e-6, check_dtype=False)
    xr.testing.assert_equal(xr.open_zarr(RUN / "posterior").load(), run.posterior().load())
    assert (run.status()["state"], run.status()["draws"]) == ("finished", 130)
    assert run.history()["draws"].tolist() == [100, 120, 130]
    assert (len(run.hits()), len(run.fitness())) == (4, 24)


def test_format_1_resumes(tmp_path):
    """Another processor may give other draws, so the new ones need only follow on."""
    before = qfaray.open_run(RUN).posterior().load()
    run = qfaray.resume(shutil.copytree(RUN, tmp_path / "run"), draws=160, in_process=True)
    after = run.posterior().load()
    xr.testing.assert_equal(after.isel(draw=slice(130), culture_draw=slice(7)), before)
    old, new = before["log_K_p"], after["log_K_p"][:, 130:]
    assert new.shape == (2, 30) and np.ptp(new.values, axis=1).all()  # each chain moves
    assert abs(new.mean() - old.mean()) < 4 * old.std()
