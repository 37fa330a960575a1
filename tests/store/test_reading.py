import json
import shutil
import subprocess
import sys

import numpy as np
import pytest
import xarray as xr

import qfaray
from qfaray.store.files import DamageError
from qfaray.store.reader import NoDrawsError
from tests.running import fit_toy

pytestmark = pytest.mark.usefixtures("toy")


def test_a_finished_run_opens_in_plain_xarray(tmp_path):
    run = fit_toy(tmp_path, draws=110)
    plain = xr.open_zarr(tmp_path / "posterior").load()
    xr.testing.assert_equal(plain, run.posterior().load())
    assert plain["log_K"].dims == ("chain", "culture_draw", "culture")
    assert plain["culture_draw"].values.tolist() == [0, 20, 40, 60, 80, 100]
    assert (plain["delta"].dtype, plain["log_K"].dtype, plain["alpha"].dtype) == ("i1", "f4", "f8")
    # The toy's cultures copy their ORF, so this shows that the two kinds of draw line up.
    same = plain["log_nu"].sel(draw=plain["culture_draw"], condition="control")
    np.testing.assert_array_equal(plain["log_K"][..., ::6], same)


def test_lazy_selections_equal_eager_ones(tmp_path):
    run = fit_toy(tmp_path, draws=110)
    whole = run.posterior().load()
    for selection in (
        {"draw": -1},
        {"draw": slice(None, None, -7), "orf": [12, 3, 3], "chain": 2},
        {"draw": slice(15, 105), "orf": slice(4, 11), "condition": 1},
        {"draw": slice(0, 0), "culture_draw": [5, 0], "culture": 41},
    ):
        xr.testing.assert_identical(run.posterior().isel(selection).load(), whole.isel(selection))


def test_moments_cover_every_draw_even_of_cultures(tmp_path):
    run = fit_toy(tmp_path, draws=50)
    posterior, moments = run.posterior().load(), run.moments()
    np.testing.assert_allclose(moments["alpha_mean"], posterior["alpha"].mean("draw"))
    np.testing.assert_allclose(moments["tau_K_p_variance"], posterior["tau_K_p"].var("draw"))
    orfs = posterior["log_nu"].sel(condition="control")
    np.testing.assert_allclose(moments["log_K_mean"][:, ::6], orfs.mean("draw"), atol=1e-6)


def test_a_lazy_posterior_outlives_the_files_of_its_commit(tmp_path):
    early = fit_toy(tmp_path, draws=100).posterior()
    segments = set((tmp_path / "draws").iterdir())
    later = qfaray.resume(tmp_path, draws=170, in_process=True).posterior()
    assert not segments & set((tmp_path / "draws").iterdir())
    np.testing.assert_array_equal(early["log_nu"], later["log_nu"][:, :100])


@pytest.mark.parametrize("harm", ["delete", "truncate", "flip"])
@pytest.mark.parametrize("victim", ["posterior/log_nu/c.0.1.2.0", "draws/*"])
def test_damaged_draws_are_an_error(tmp_path, victim, harm):
    run = fit_toy(tmp_path, draws=150)
    for path in tmp_path.glob(victim):
        content = path.read_bytes()
        path.unlink()
        if harm != "delete":
            flipped = bytes(byte ^ (at % 50 == 49) for at, byte in enumerate(content))
            path.write_bytes(content[:-9] if harm == "truncate" else flipped)
    with pytest.raises(DamageError, match="missing" if harm == "delete" else "damaged"):
        run.posterior().load()


def test_readers_say_that_warm_up_is_not_over(tmp_path):
    run = fit_toy(tmp_path, warmup=10**7, max_minutes=1e-3)
    for read in (run.posterior, run.moments, run.summary, run.hits, run.to_arviz):
        with pytest.raises(NoDrawsError, match="warm-up"):
            read()
    assert run.history().empty
    assert run.observations().sizes["orf"] == 13


def test_a_newer_format_and_a_stranger_are_refused(tmp_path):
    with pytest.raises(qfaray.InputError, match="not a qfaray run"):
        qfaray.open_run(tmp_path)
    (tmp_path / "run.json").write_text(json.dumps({"format": 2}))
    with pytest.raises(qfaray.InputError, match=r"format 2.*newer qfaray"):
        qfaray.open_run(tmp_path)


def test_reading_writes_nothing_and_loads_neither_ray_nor_numba(tmp_path):
    fit_toy(tmp_path / "run", draws=30)
    moved = shutil.move(tmp_path / "run", tmp_path / "moved")
    before = {path: path.stat().st_mtime_ns for path in moved.rglob("*")}
    script = (
        "import sys, qfaray; run = qfaray.open_run(sys.argv[1]); run.status()\n"
        "assert not {'pandas', 'xarray', 'scipy'} & set(sys.modules)\n"
        "run.posterior().load(); run.moments(); run.summary(); run.history()\n"
        "assert not {'ray', 'numba'} & set(sys.modules)"
    )
    subprocess.run([sys.executable, "-c", script, moved], check=True)
    assert before == {path: path.stat().st_mtime_ns for path in moved.rglob("*")}


def test_arviz_takes_the_run(tmp_path):
    data = fit_toy(tmp_path, draws=50).to_arviz()
    import arviz

    assert "tau_K_p[query]" in arviz.summary(data, var_names=["tau_K_p"]).index
    assert data["posterior_culture"]["log_K"].shape == (4, 3, 78)


def test_users_text_stays_text_in_a_notebook(tmp_path):
    page = fit_toy(tmp_path / "<b>&run", draws=10)._repr_html_()
    assert "&lt;b&gt;&amp;run" in page and "<b>" not in page and "finished" in page
