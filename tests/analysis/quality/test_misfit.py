import numpy as np
import pandas as pd
import pytest

import qfaray
from qfaray.analysis.quality.misfit import misfits
from qfaray.screens.growth import logistic
from tests.screens.examples import CASES

pytestmark = pytest.mark.slow
SHORT = {"in_process": True, "progress": False, "chains": 1, "warmup": 150, "thin": 1, "draws": 20}


def assert_only(run, words):
    found = misfits(run)
    assert len(found) == bool(words) and all(words in sentence for sentence in found), found


@pytest.mark.parametrize(
    ("case", "file", "words"),
    [
        ("blank-offset", "plate.csv", "background of about 0.09"),
        ("blank-offset", "plate_subtracted.csv", ""),
        ("identical-replicates-stall", "plate.csv", ""),
        ("lag-read-as-rate", "plate.csv", "different lags"),
        ("rate-cap", "plate.csv", "cap on r, 33.1 a day"),
    ],
)
def test_plate_reader_cases(tmp_path, case, file, words):
    layout = CASES / case / "layout.csv"
    assert_only(qfaray.fit_shm(CASES / case / file, layout=layout, out=tmp_path, **SHORT), words)


@pytest.mark.parametrize(
    ("change", "noise", "words"),
    [
        (lambda t, y: y * np.exp(-0.4 * np.maximum(t - 1, 0)), 0.003, "decline"),
        (lambda t, y: y + logistic(t, 0.25, 8, 1e-6), 0.003, "second time"),
        (lambda t, y: np.minimum(3 * y, 0.995), 0.001, "cap on K"),
        (lambda t, y: y, 0.04, ""),
    ],
)
def test_other_shapes(tmp_path, change, noise, words):
    random, time = np.random.default_rng(0), np.linspace(0, 2, 30)
    curves = pd.concat(
        pd.DataFrame({"orf": f"S{index // 3}", "culture": index, "time": time}).assign(
            density=change(time, logistic(time, K, (9 + index // 3) * K * 2, 0.002))
            + random.normal(0, noise, len(time))
        )
        for index, K in enumerate(random.normal(0.5, 0.02, 15))
    )
    assert_only(qfaray.fit_shm(curves, out=tmp_path, **SHORT), words)


@pytest.mark.parametrize("fit", [qfaray.fit_jhm, qfaray.fit_two_stage])
def test_a_query_that_is_mostly_dead(tmp_path, fit, caplog):
    screens = (CASES / "mostly-dead-query" / f"{name}.tsv" for name in ("control", "query"))
    assert_only(fit(*screens, out=tmp_path, **SHORT), "80% of the 80 query cultures hardly grew")
    said = [
        message for message in caplog.messages if "hardly grew" in message or "draws" in message
    ]
    assert said[0].startswith("80% of the 80 query cultures hardly grew. Such a fit is slow")


@pytest.mark.parametrize(
    ("files", "options"),
    [
        (["plate15/eight-replicates/control.tsv", "plate15/eight-replicates/query.tsv"], {}),
        (["rad9/23C.tsv.gz", "rad9/27C.tsv.gz"], {"plate": 2}),
    ],
)
def test_ordinary_measured_screens_have_none(tmp_path, shared, files, options):
    screens = (shared / "data" / name for name in files)
    assert_only(qfaray.fit_jhm(*screens, out=tmp_path, **SHORT, **options), "")
