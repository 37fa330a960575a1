"""The report, opened from a file in Chromium."""

from importlib import resources
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from selenium.webdriver import ActionChains, Keys

import qfaray
from qfaray.screens.growth import logistic
from tests.report.runs import BAD_PLATE, MATHS, QUICK, SCRIPT, screens

GENES = "#orfs tbody td:first-child"


@pytest.fixture(scope="module")
def report(run, gene_sets, positions, tmp_path_factory):
    path = tmp_path_factory.mktemp("report") / "report.html"
    qfaray.write_report(run, path, annotation=gene_sets, gene_names=positions)
    return path


@pytest.fixture
def page(browser, report):
    browser.open(report.as_uri())
    return browser


def wait_for_gene(page, gene):
    page.until(lambda: page.text("#gene-title").startswith(f"{gene} ("))


def test_it_opens_with_the_verdict_and_has_every_part(page, run):
    hits = run.hits()
    assert page.texts("#verdict h2, #count") == [
        "Do not rely on these results yet",
        f"{(hits['type'] != 'none').sum()} hits among 20 ORFs",
    ]
    assert page.texts(GENES) == hits["gene"].head(15).tolist()
    assert page.texts("#traces b") == run.summary()["parameter"].tolist()
    assert run.settings["versions"]["numba"] in page.texts("#options dd")
    loaded = "return [...document.images].filter((image) => image.naturalWidth).length"
    page.until(lambda: page.driver.execute_script(loaded) == 4)
    assert page.driver.execute_script("return performance.getEntriesByType('resource')") == []


def test_names_stay_text(page, report):
    assert {SCRIPT, MATHS} <= set(page.texts(GENES)) and page.texts("#terms td")[0] == SCRIPT
    page.find("#search").send_keys("</script", Keys.ENTER)
    wait_for_gene(page, SCRIPT)
    assert page.text("#points .name") == SCRIPT and not page.texts("img[onerror]")
    assert report.read_text(encoding="utf-8").count("</script>") == 2


def test_searching_leads_to_a_genes_curves_and_the_address_remembers_it(page):
    page.find("#search").send_keys("sim0001")
    assert page.texts(GENES) == ["GEN0001"]
    page.find(f"{GENES} button").click()
    wait_for_gene(page, "GEN0001")
    assert len(page.texts("#gene-chart .thin.query")) == 6
    assert len(page.texts("#gene-chart .band")) == 2 and page.texts("#gene-chart .expected")
    page.open(page.driver.current_url)
    wait_for_gene(page, "GEN0001")


def test_hovering_over_a_point_and_clicking_it(page, run):
    page.find("#search").send_keys("sim0001", Keys.ENTER)
    wait_for_gene(page, "GEN0001")
    page.find("#measures button:last-child").click()
    strongest = run.hits().iloc[0]
    page.point_at(f"#points .{strongest['direction']}").perform()
    assert page.text("#tooltip").startswith(strongest["gene"])
    page.point_at(f"#points .{strongest['direction']}").click().perform()
    wait_for_gene(page, strongest["gene"])


def test_sorting_paging_and_filtering(page, run):
    hits = run.hits()
    ascending = hits.sort_values("query_fitness")["gene"].tolist()
    page.find('#orfs [data-key="query_fitness"]').click()
    assert page.texts(GENES) == ascending[::-1][:15]
    page.find('#orfs [data-key="query_fitness"]').click()
    page.find('#orfs [data-key="Next"]').click()
    assert page.texts(GENES) == ascending[15:]
    page.find('#kind [value="all"]').click()
    assert set(page.texts(GENES)) == set(hits["gene"][hits["type"] != "none"])


def test_a_term_lists_its_hits(page, run, gene_sets):
    page.find("#terms td button").click()
    assert len(page.texts(GENES)) == qfaray.enrich(run, gene_sets)["hits"][0] > 0
    page.find("#term").click()
    assert len(page.texts(GENES)) == 15


def downloaded(page):
    return pd.read_csv(page.fetch("#download", "hits.csv"))


def test_a_list_of_genes_is_found_and_the_download_follows(page, run, positions):
    hits = run.hits(gene_names=positions)
    pd.testing.assert_frame_equal(downloaded(page), hits, check_dtype=False)
    page.find("#search").send_keys("sim0003, SIM0001;sim0002 absent")
    wanted = hits[hits["orf"].isin(["SIM0001", "SIM0002", "SIM0003"])].reset_index(drop=True)
    assert page.texts(GENES) == wanted["gene"].tolist() and "ABSENT" in page.text("#missing")
    pd.testing.assert_frame_equal(downloaded(page), wanted, check_dtype=False)


def test_a_gene_has_its_context(page):
    page.find("#search").send_keys("sim0002", Keys.ENTER)
    page.until(lambda: page.text("#gene-context").startswith('About "SIM0002". Chromosome IV'))
    link = page.find("#gene-context a").get_attribute("href")
    assert link.startswith("https://www.yeastgenome.org/locus/S0") and page.texts("#genome .chosen")


def test_the_odd_plate_is_named_and_its_map_names_the_gene_under_the_pointer(page):
    assert f"Control plate {BAD_PLATE} is far from" in page.text("#verdict")
    assert page.texts("#plate-table td")[0] == f"control {BAD_PLATE}"
    control = screens()[0]
    spot = control[control["plate"] == BAD_PLATE].iloc[-1]
    canvas = page.find("#maps canvas")
    page.driver.execute_script("arguments[0].scrollIntoView({block: 'center'})", canvas)
    x, y = (
        ((spot[name] - control[name].min() + 0.5) / (np.ptp(control[name]) + 1) - 0.5)
        * canvas.size[side]
        for name, side in (("column", "width"), ("row", "height"))
    )
    pointer = ActionChains(page.driver, duration=0).move_to_element_with_offset(canvas, x, y)
    pointer.click().perform()
    wait_for_gene(page, spot["gene"])


def test_the_methods_paragraph(page, run):
    text = page.text("#methods-text")
    assert "20 strains" in text and "joint hierarchical model" in text and "Heydari J" in text
    assert "120 draws from each of 2 chains, without thinning" in text
    assert "75% of the area between" in text and "NOT been shown to converge" in text


def test_the_pages_growth_curve_is_numpys(browser):
    script = resources.files("qfaray.report").joinpath("assets", "growth.js").read_text()
    cases = np.random.default_rng(0).uniform([0, 1e-6, 0, 1e-9], [9, 1, 200, 1e-2], (50, 4))
    call = "return arguments[0].map(([time, K, r, P]) => logistic(time, { K, r, P }))"
    found = browser.driver.execute_script(script + call, cases.tolist())
    np.testing.assert_allclose(found, logistic(*cases.T), rtol=1e-12)


def test_a_run_of_the_first_release(browser, tmp_path):
    qfaray.write_report(Path(__file__).parents[1] / "fixtures" / "format_1", tmp_path / "old.html")
    browser.open((tmp_path / "old.html").as_uri())
    assert "before qfaray recorded" in browser.text("#inputs") and browser.texts(GENES)
    assert "qfaray 1.0.0" in browser.text("#methods")  # the release that fitted it
    assert not browser.text("#problem")


def test_it_fits_a_phone(page):
    page.resize(360)
    page.until(lambda: page.driver.execute_script("return document.body.scrollWidth") <= 360)
    assert 300 < page.find("#points svg").size["width"] < 360


def test_a_run_of_one_draw_in_one_chain(browser, tmp_path):
    options = QUICK | {"chains": 1, "draws": 1}
    run = qfaray.fit_jhm(*screens()[:2], out=tmp_path / "run", **options)
    qfaray.write_report(run, tmp_path / "report.html")
    browser.open((tmp_path / "report.html").as_uri())
    assert browser.text("#verdict h2").startswith("Do not rely") and len(browser.texts(GENES)) == 15


@pytest.mark.parametrize(
    ("model", "heading", "mark"),
    [("shm", "MDR", ".band"), ("ihm", "Query", ".expected"), ("two-stage", "Query", ".band")],
)
def test_the_other_models(browser, run_of, tmp_path, model, heading, mark):
    qfaray.write_report(run_of(model).path, tmp_path / "report.html")
    browser.open((tmp_path / "report.html").as_uri())
    assert heading in browser.texts("#orfs th") and browser.texts(f"#gene-chart {mark}")
    assert not browser.find("#problem").is_displayed()
    assert not browser.find("#enrichment").is_displayed()
