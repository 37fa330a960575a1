"""Tables, plots and the page of a real fit with plate effects, failed spots and a learnt p."""

import numpy as np
import pytest
from matplotlib.figure import Figure

import qfaray
from qfaray import plots
from qfaray.report.plots.predictive import predictive_quantiles
from qfaray.report.views.genes import describe_genes
from qfaray.report.views.results import Results
from qfaray.screens.growth import logistic
from tests.report.runs import QUICK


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
        _, observed, simulated = predictive_quantiles(fit, None, residuals=True)
        low, high = np.quantile(simulated, [0.025, 0.975], axis=1)
        assert np.mean((low < observed.mean(axis=1)) & (observed.mean(axis=1) < high)) > 0.8


def test_every_parameter_is_described(run):
    names = run.summary(parameters=list(run.posterior().drop_dims(["orf", "culture"])))
    assert names["description"].all() and set(names["parameter"]) == set(run.summary()["parameter"])


@pytest.mark.slow
def test_failed_spots_show_in_the_plots_and_the_page(run, browser, tmp_path):
    cultures = run.fitness()
    orf = cultures.loc[cultures["failed"].idxmax(), "orf"]
    ax = plots.curves(run, orf, ax=Figure().add_subplot())
    assert any("probably failed" in text.get_text() for text in ax.get_legend().get_texts())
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
