"""Tables, plots and the page of a real fit with plate effects, failed spots and a learnt p."""

import shutil

import numpy as np
import pytest
from matplotlib.figure import Figure

import qfaray
from qfaray import plots
from qfaray.report.pages.methods import methods
from qfaray.report.plots.predictive import Simulation
from qfaray.report.views.genes import describe_genes
from qfaray.report.views.results import Results
from qfaray.screens.growth import logistic
from tests.report.runs import QUICK
from tests.report.test_verdict import FIXTURES


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    planted = {"plate_effects": 0.15, "inoculum_spread": 1.0, "failed_spots": 0.04}
    control, query, _ = qfaray.simulate(orfs=24, replicates=6, seed=2, **planted)
    terms = {"plate_effects": True, "failed_spots": True, "p": "learn"}
    out = tmp_path_factory.mktemp("terms") / "run"
    return qfaray.fit_jhm(control, query, out=out, draws=60, **terms, **QUICK | {"warmup": 150})


def test_each_cultures_curve_starts_from_its_plates_inoculum(run):
    errors = {"own": [], "screen": []}
    for gene in describe_genes(Results(run), range(24)):
        for screen in gene["screens"]:
            for one in screen["cultures"]:
                for name, P in (("own", one["P"]), ("screen", screen["P"])):
                    curve = logistic(one["time"], one["K"], one["r"], P)
                    errors[name].append(np.mean((curve - one["density"]) ** 2))
    assert np.mean(errors["own"]) < np.mean(errors["screen"]) / 2


def test_the_predictive_check_passes(run):
    for fit in Results(run).fits():
        _, observed, simulated = Simulation(fit, None).quantiles(residuals=True)
        low, high = np.quantile(simulated, [0.025, 0.975], axis=1)
        assert np.mean((low < observed.mean(axis=1)) & (observed.mean(axis=1) < high)) > 0.8


def test_every_parameter_is_described(run):
    names = run.summary(parameters=list(run.posterior().drop_dims(["orf", "culture"])))
    assert names["description"].all() and set(names["parameter"]) == set(run.summary()["parameter"])


def test_the_stored_estimates_are_drawn_and_named(run, tmp_path):
    stored, axes = run.observations(), plots.estimates(run, output=tmp_path / "estimates.svg")
    (ax,) = (ax for ax in axes if ax.get_title("left") == "Noise of log r in the query")
    measured, expected = (line.get_ydata() for line in ax.lines)
    trend = stored["estimated_noise_trend"].values[:, 1, 1]
    np.testing.assert_allclose(expected * np.exp(trend / 2), np.median(expected), rtol=0.05)
    assert 0.5 < np.median(measured / expected) < 2
    failed = int(stored["estimated_failed"].sum())
    assert failed and axes[-1].get_legend().get_texts()[1].get_text() == f"Set aside ({failed})"
    text = methods(Results(run), run.status())
    assert f"were empty ({failed} cultures" in text and "in the control alone" in text
    assert "learnt rate" not in text and "vigour" not in text  # too few strains for slopes


def test_a_run_of_release_1_1_is_described_as_it_was_fitted(tmp_path):
    shutil.unpack_archive(FIXTURES / "release_1_1" / "jhm-all.zip", tmp_path)
    old = qfaray.open_run(next(tmp_path.rglob("run.json")).parent)
    text = methods(Results(old), old.status())
    assert "learnt rate of failed spots" in text and "in both screens" in text
    assert "set aside" not in text and "widened" not in text
    with pytest.raises(qfaray.InputError, match="stores no estimates"):
        plots.estimates(old)


@pytest.mark.slow
def test_failed_spots_show_in_the_plots_and_the_page(run, browser, tmp_path):
    cultures = run.fitness()
    orf = cultures.loc[cultures["failed"].idxmax(), "orf"]
    ax = plots.curves(run, orf, ax=Figure().add_subplot())
    assert any("taken as failed" in text.get_text() for text in ax.get_legend().get_texts())
    assert plots.hierarchy(run, orf, measure="r", ax=Figure().add_subplot()).has_data()
    qfaray.write_report(run, tmp_path / "report.html")
    browser.open(f"{(tmp_path / 'report.html').as_uri()}#orf={orf}")
    assert browser.texts("#gene-chart .crossed") and "--plate-effects" not in browser.text(
        "#verdict"
    )
    assert {"Effect K", "Inoculum", "Failed"} <= set(browser.texts("#plate-table th"))
    assert browser.find("#masters-absorbed").is_displayed()
    assert not any(name.startswith("plate_") for name in browser.texts("#traces b"))
    assert "random effects of plates" in browser.text("#methods")
    assert browser.texts('[data-route="files/estimates.png"] img')
