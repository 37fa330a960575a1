"""What the page of an analysis says about genes and queries, in Chromium."""

import pytest
from selenium.webdriver import Keys

from tests.report.analyses import COOL, LACKED, LINKED, UNPLACED, WARM

GENES = "#orfs tbody td:first-child"


@pytest.fixture
def page(browser, address):
    browser.open(address)
    return browser


@pytest.fixture(scope="module")
def hits(analysis):
    return analysis.runs[COOL].hits()


def search(page, text):
    page.find("#search").send_keys(Keys.CONTROL, "a", Keys.NULL, text)
    return page.texts(GENES), page.text("#missing")


def test_the_results_open_with_the_largest_of_each_direction(page, hits):
    for direction in ("suppressor", "enhancer"):
        own = hits[hits["direction"] == direction]
        own = own.sort_values("effect", ascending=direction == "enhancer").head(8)
        assert page.texts(f"#largest-{direction}s td button") == own["gene"].tolist() != []
        cell = page.texts(f"#largest-{direction}s td.number")[0]
        assert cell == "{effect:.2f} {effect_low:.2f} to {effect_high:.2f}".format(**own.iloc[0])


def test_names_are_found_as_people_write_them(page, hits):
    assert search(page, "hdf1") == (["YKU70"], "HDF1 is an alias of YKU70.")
    assert search(page, "rad9Δ") == search(page, "RAD9::kanMX") == (["RAD9"], "")
    genes, note = search(page, '"RAD9","EXO1","ARG5,6"')
    assert (set(genes), note) == ({"RAD9", "EXO1", "ARG5,6"}, "")
    genes, note = search(page, "RAD1")
    assert genes == ["RAD17"] and note.startswith("No screened gene is called RAD1.")

    search(page, "GEN")
    page.find('#orfs [data-key="control_fitness"]').click()
    page.find("#search").send_keys(Keys.ENTER)
    fittest = hits[hits["gene"].str.startswith("GEN")].nlargest(1, "control_fitness")["gene"].item()
    page.until(lambda: page.text("#gene-title").startswith(fittest))

    page.find('#kind [value="all"]').click()
    genes, note = search(page, LINKED[0])
    assert genes == [] and f"The filter hides {LINKED[0]}" in note
    page.find("#missing button").click()
    assert page.texts(GENES) == [LINKED[0]]


def test_linked_and_unplaced_orfs_are_shown_as_such(page):
    for key in ("#points-key", "#genome-key"):
        assert f"Set aside as linked ({len(LINKED)})" in page.text(key)
    assert f"want of a position: {UNPLACED} ORFs" in page.text("#genome-key")
    for _ in ("descending", "ascending"):
        page.find('#orfs [data-key="expected_fdr"]').click()
        assert not set(page.texts(GENES)) & set(LINKED)


def test_only_and_all_are_said_of_tested_genes(page, analysis, hits):
    warm = analysis.runs[WARM].hits()
    one, other = (set(table["gene"][table["type"] != "none"]) for table in (hits, warm))
    assert LACKED in one
    cells = page.texts("#patterns td")
    rows = {cells[at]: cells[at + 1 : at + 3] for at in range(0, len(cells), 5)}
    assert rows[f"In {COOL}"] == [WARM, "1"]
    assert rows["Shared by all"] == ["", str(len(one & other))]
    assert "no evidence that the two differ" in page.text("#shared")


def test_long_names_stay_apart_and_the_key_is_whole(page):
    page.resize(400)
    assert set(page.texts("#heat thead th")) == {COOL, WARM}
    cut = (
        "return [...document.querySelectorAll('#heat th')].some(e => e.scrollWidth > e.clientWidth)"
    )
    assert not page.script(cut) and "23C (query)" in page.text("#points")
    assert {"▲ Suppressor", "▼ Enhancer", "Not screened"} <= set(page.texts("#heat-key > span"))
    assert "readings of strains: GEN0030." in page.text("#methods")
