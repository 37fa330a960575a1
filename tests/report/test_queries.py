"""The outputs for several queries: the page in Chromium, the profiles and the workbook."""

import openpyxl
import pandas as pd
import pytest
from selenium.webdriver import Keys

from qfaray.analysis.hits.calls import EFFECT
from qfaray.analysis.hits.counts import counted
from qfaray.analysis.hits.criteria import Criteria
from qfaray.report.views.profiles import profiles
from qfaray.report.workbook import workbook
from qfaray.workflow.analyses.outputs import write_outputs
from tests.report.runs import MATHS, SCRIPT

FORMULA, REASON = "=1+1 [x]", "<b>no rows</b> are left"
HEAT = "#heat tbody th"


@pytest.fixture(scope="module")
def outputs(run_of, tmp_path_factory):
    queries = {SCRIPT: run_of("jhm"), "broken": REASON, FORMULA: run_of("ihm")}
    return write_outputs(queries, tmp_path_factory.mktemp("analysis"), control=MATHS)


@pytest.fixture
def page(browser, outputs):
    browser.open(f"file://{outputs.report}")
    return browser


def hit_genes(outputs, query):
    table = outputs.findings[query].hits
    return set(table["gene"][table["type"] != "none"])


def test_the_findings_and_the_profiles(outputs, run):
    assert [one.level for one in outputs.findings.values()] == ["untrusted", "failed", "untrusted"]
    lines, hits = outputs.findings[SCRIPT].lines(top=2), run.hits()
    assert f"{counted(run.hits())}." in lines and any(line.startswith("Largest") for line in lines)
    table = pd.read_csv(outputs.profiles, sep="\t")
    assert table["query"].tolist() == [SCRIPT] * 20 + [f"'{FORMULA}"] * 20
    pd.testing.assert_frame_equal(table[:20].drop(columns="query"), hits, check_dtype=False)


def test_names_stay_text_in_the_workbook(outputs, run, tmp_path):
    book = openpyxl.load_workbook(outputs.workbook)
    assert len(book.sheetnames) == 6 and book.sheetnames[3] == "=1+1 _x_"
    assert [cell.value for cell in book["Summary"]["A"]] == ["query", SCRIPT, "broken", FORMULA]
    sheet = pd.read_excel(outputs.workbook, sheet_name=2, engine="openpyxl")
    pd.testing.assert_frame_equal(sheet, run.hits()[list(sheet)], check_dtype=False)
    wide = pd.read_excel(outputs.workbook, "Profiles", engine="openpyxl").set_index("orf")
    for column in (*EFFECT, "strength"):
        assert wide.loc[sheet["orf"], f"{SCRIPT}: {column}"].tolist() == sheet[column].tolist()
    names = ["OCT1", "=A1", "007", "http://a.b", "{=A1}"]
    sheets = [(title, pd.DataFrame({"gene": names})) for title in ("History", "a" * 40, "A" * 41)]
    (tmp_path / "book.xlsx").write_bytes(workbook(sheets))
    cells = openpyxl.load_workbook(tmp_path / "book.xlsx").worksheets[2]["A"][1:]
    assert [(c.value, c.data_type, c.number_format) for c in cells] == [
        (n, "s", "@") for n in names
    ]


def test_alike_genes_and_queries_lie_together():
    def table(strengths):
        ends = dict.fromkeys(EFFECT, strengths)
        names = list("abcde")
        return pd.DataFrame({"orf": names, "gene": names, "probability": 1, **ends}).assign(
            direction=["enhancer"] * 4 + ["none"]
        )

    tables = {
        "x": table([4, 0.2, 3, 0.3, 1]),
        "y": table([1.0] * 5),
        "z": table([5, 0.2, 3, 0.2, 1]),
    }
    found = profiles(tables, Criteria())
    assert {frozenset(found["hits"][:2]), frozenset(found["hits"][2:])} == {
        frozenset({0, 2}),
        frozenset({1, 3}),
    }
    assert found["columns"][1]["name"] != "y"


def test_the_page_opens_with_the_profiles(page, outputs):
    assert page.text("h1") == f"3 queries against {MATHS}" and not page.texts("img[onerror]")
    assert page.texts("#query-table td.name") == [SCRIPT, "broken", FORMULA]
    assert REASON in page.text("#query-table")
    one, other = hit_genes(outputs, SCRIPT), hit_genes(outputs, FORMULA)
    assert set(page.texts(HEAT)) == one | other
    page.find("#profile-search").send_keys("sim0001 GEN0002,nothing", Keys.ENTER)
    assert "GEN0001" in page.texts(HEAT) and "NOTHING" in page.text("#heat-note")
    assert page.text("#profile-title").startswith("GEN000")
    assert len(page.texts("#profile-chart .mark")) == 2
    assert "Shared by all" not in page.text("#patterns") and "broken" in page.texts("#patterns td")
    page.driver.find_element("xpath", "//button[starts-with(text(), 'Shared by')]").click()
    assert set(page.texts(HEAT)) == one & other
    page.resize(360)
    page.until(lambda: page.driver.execute_script("return document.body.scrollWidth") <= 360)


def test_each_querys_report_is_within_reach(page):
    assert page.texts("#gene-chart .band") and SCRIPT in page.text("#points")
    page.find("#query-table tbody tr:last-child button").click()
    page.until(lambda: page.find("body").get_attribute("data-query") == FORMULA)
    assert "IHM" in page.text("#model") and not page.texts("#gene-chart .band")
    page.open(page.driver.current_url)
    assert "IHM" in page.text("#model")


def test_when_every_query_failed(browser, tmp_path):
    found = write_outputs({"only": REASON}, tmp_path)
    browser.open(f"file://{found.report}")
    assert REASON in browser.text("#query-table") and pd.read_csv(found.profiles, sep="\t").empty
