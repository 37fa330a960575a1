"""An analysis by the MHM, with doses, a contrast and a reference: its pages, plots and files."""

import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner
from selenium.webdriver import Keys

import qfaray
from qfaray import plots
from qfaray.cli import plot as plot_command
from qfaray.report.pages import queries
from tests.models.mhm.experiments import QUICK, experiment
from tests.report.runs import MATHS, SCRIPT
from tests.report.test_server import ask

DOSES = {"C0": 0, "high": 9, "low": 1, "mid": 3}
STATES = "#query-table td.state"


@pytest.fixture(scope="module")
def panel(tmp_path_factory):
    """The drug halves S0001 at a dose of 1.7, others at 30. MATHS helps SCRIPT and lacks S0003."""
    halves = np.r_[30, 1.7, np.full(28, 30)]
    effects = np.column_stack([*(1 / (1 + dose / halves) for dose in DOSES.values()), np.ones(30)])
    effects[2, 4] = 2
    conditions = dict(zip(["C1", "C2", "C3", "C4"], ["high", "low", "mid", MATHS], strict=True))
    table = experiment(effects).query("not (orf == 'S0003' and condition == 'C4')")
    table = table.replace({"condition": conditions, "orf": {"S0000": "WT"}})
    table["gene"] = table["orf"].replace({"S0002": SCRIPT})
    table["dose"] = table["condition"].map(DOSES)
    table["series"] = np.where(table["dose"].notna(), "drug", "")
    out = tmp_path_factory.mktemp("panel") / "results"
    options = {"by": "condition", "control": "C0", "reference": "WT", "contrast": "high:low"}
    return qfaray.analyse(table, out=out, **options, **QUICK)


@pytest.fixture(scope="module")
def whole(panel):
    return qfaray.open_run(panel.path)


@pytest.fixture(scope="module")
def server(panel):
    with qfaray.serve(panel.path, port=0, background=True) as server:
        yield server


@pytest.fixture(params=["file", "live"])
def page(request, browser, panel):
    is_file = request.param == "file"
    browser.open(Path(panel.report).as_uri() if is_file else request.getfixturevalue("server").url)
    return browser


def test_the_page_has_each_condition_in_order_of_dose_and_then_the_contrast(page, panel, whole):
    headings = page.texts("#heat thead th")
    names = [name for name in panel.runs if name not in DOSES]
    assert [name for name in headings if name not in names] == ["low", "mid", "high", "high:low"]
    assert "against the reference strain WT" in page.text("#heat-rule")
    assert "high:low" not in page.text("#patterns") and not page.texts("img[onerror]")

    page.find("#profile-search").send_keys("s0001", Keys.ENTER)
    page.until(lambda: page.text("#dose-title") == "S0001")
    half = whole.doses(gene="S0001")["half_dose"].item()
    assert 1.3 < half < 2.2 and f"halved at {half:.2f}" in page.text("#dose-charts")
    assert len(page.texts("#dose-charts .crossed")) == 1 and "WT" in page.text("#dose-key")
    assert page.texts("#dose-table td")[0] == "S0001"

    page.find('#query [value="high:low"]').click()
    page.until(lambda: "high (query)" in page.text("#points") and page.texts("#maps canvas"))
    table = whole.hits(contrast="high:low")
    assert page.texts("#orfs tbody td:first-child") == table["gene"].head(15).tolist()
    page.until(lambda: "log_noise[low]" in page.texts("#traces b"))
    assert "log_noise[C0]" not in page.texts("#traces b")
    assert page.text("#gene-key").startswith("low (4 cultures)high (4 cultures)")
    for words in ("multi-condition", "held it fixed", "halving dose", "reference strain WT"):
        assert words in page.text("#methods")
    page.resize(360)
    page.until(lambda: page.script("return document.body.scrollWidth") <= 360)


def test_the_probability_of_a_difference_is_that_of_the_contrast(server, whole):
    found = ask(server, "/api/profiles")[1]["profiles"]
    at, columns = found["orf"].index("S0001"), {own["name"]: own for own in found["columns"]}
    strongest = found["strongest"][at]
    assert strongest == "high" and columns[strongest]["difference"][at] is None
    for name in columns.keys() - {strongest, "high:low"}:
        wanted = whole.hits(contrast=[(strongest, name)], gene="S0001")["probability"].item()
        assert columns[name]["difference"][at] == pytest.approx(wanted, abs=1e-3)


def test_the_files_have_the_contrast_and_the_doses(panel, whole):
    profiles = pd.read_csv(panel.profiles, sep="\t").query("query == 'high:low'")
    assert profiles["effect"].tolist() == pytest.approx(whole.hits(contrast="high:low")["effect"])
    doses = pd.read_csv(Path(panel.path, "doses.tsv"), sep="\t")
    pd.testing.assert_frame_equal(doses, whole.doses(), check_dtype=False)
    book = pd.read_excel(panel.workbook, None, engine="openpyxl")
    assert {"Doses", "Dose curves", "high vs low", "mid"} < book.keys() and len(
        book["Methods"]
    ) == 1
    assert set(book["Summary"]["measured against"]) == {"the reference strain WT"}
    assert len(book["Plates"]) == len(whole.plates()) == 20
    assert "\nhigh:low: " in panel.summary


def test_a_plates_effect_is_its_factor(whole):
    plates = whole.plates()
    assert np.corrcoef(plates["effect_fitness"], plates["shift_fitness"])[0, 1] > 0.9


def test_a_lone_run_and_an_abridged_report(whole, browser, tmp_path, monkeypatch):
    monkeypatch.setattr(queries, "LARGE", 100)
    run = shutil.copytree(whole._files.location, tmp_path / "run")
    qfaray.write_report(run, tmp_path / "report.html")
    browser.open(f"{(tmp_path / 'report.html').as_uri()}#orf=S0003")
    assert browser.text("h1") == "4 queries against C0" and browser.find("#abridged").is_displayed()
    assert not browser.find("#workbook").is_displayed() and browser.texts("#orfs td")
    assert "typical strain" in browser.text("#largest-note")
    assert browser.text("#profile-facts").count("not screened") == 1


def test_plots_take_one_comparison(panel, whole, tmp_path):
    output = tmp_path / "plot.svg"
    for source, choice, table in (
        (panel.runs["mid"], {}, whole.hits(condition="mid")),
        (panel.profiles, {"condition": "MID"}, whole.hits(condition="mid")),
        (panel.path, {"contrast": "low:high"}, whole.hits(contrast="low:high")),
    ):
        ax = plots.fitness(source, **choice, output=output)
        drawn = np.concatenate([marks.get_offsets() for marks in ax.collections])
        np.testing.assert_allclose(np.sort(drawn[:, 1]), np.sort(table["query_fitness"]))
    assert plots.cutoffs(whole, condition="low", output=output).has_data()
    assert len(plots.plate_map(whole, condition="c0", output=output).images) == 4
    assert len(plots.estimates(whole, output=output)) == 2
    for draw, words in ((plots.fitness, "one comparison"), (plots.chromosomes, "one comparison")):
        with pytest.raises(qfaray.InputError, match=words):
            draw(whole)
    with pytest.raises(qfaray.InputError, match="MHM run, which has no growth curves"):
        plots.curves(whole, "WT")


def test_dose_curves(panel, whole, tmp_path):
    (ax,) = plots.doses(whole, ["S0001", SCRIPT], output=tmp_path / "doses.svg")
    profiles = whole.doses(profiles=True).set_index("orf")
    reference, _, first, *_ = ax.lines
    for line, orf in ((reference, "WT"), (first, "S0001")):
        np.testing.assert_allclose(line.get_xydata(), profiles.loc[orf, ["dose", "growth"]])
    arguments = ["doses", panel.path, "--gene", "WT", "--series", "salt", "-o", "unused.png"]
    assert "one of 'drug'" in str(CliRunner().invoke(plot_command.command, arguments).exception)


def test_a_run_without_draws_lists_its_conditions(browser, tmp_path):
    options = QUICK | {"warmup": 10**6, "max_minutes": 0.001, "control": "C0"}
    run = qfaray.fit_mhm(experiment(np.ones((12, 3))), out=tmp_path / "run", **options)
    with pytest.raises(qfaray.InputError, match="no condition 'C7'"):
        qfaray.serve(run, port=0, background=True, contrast="C1:C7")
    with qfaray.serve(run, port=0, background=True, contrast="C1:C2") as server:
        browser.open(server.url)
        assert browser.texts(STATES) == ["stopped"] * 3 and not browser.texts("#heat th")
        browser.driver.get("about:blank")
