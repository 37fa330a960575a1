"""The reader's place: the address, the history, the scroll and the keyboard's focus."""

import pytest
from selenium.webdriver import ActionChains, Keys

from tests.report.analyses import COOL, LACKED, WARM

GENES = "#orfs tbody td:first-child"


def view(page):
    return {
        "query": page.find("body").get_attribute("data-query"),
        "texts": page.texts(f"#gene-title, {GENES}, #points .title, #heat tbody th"),
        "controls": [page.find(c).get_attribute("value") for c in ("#search", "#kind", "#query")],
        "scroll": round(page.script("return scrollY")),
    }


@pytest.mark.slow
def test_reload_back_and_forward_keep_the_whole_view(browser, address):
    browser.open(address)
    first = view(browser)
    browser.find("#query-table tbody tr:last-child button").click()
    browser.until(lambda: view(browser)["query"] == WARM)
    browser.find("#search").send_keys("rad9", Keys.ENTER)
    browser.until(lambda: browser.text("#gene-title").startswith("RAD9"))
    browser.find("#search").send_keys(Keys.BACKSPACE * 4, "gen")
    for control in ('#kind [value="all"]', '#orfs [data-key="effect"]', '[data-key="measured"]'):
        browser.find(control).click()
    browser.find('nav [data-section="plates"]').click()
    browser.script("scrollBy(0, 123)")
    last = view(browser)
    assert last["scroll"] > 1000 and "median" in browser.text("#points .title")

    browser.driver.refresh()
    browser.until(lambda: view(browser) == last)
    steps = 0
    while "#" in browser.driver.current_url:
        browser.driver.back()
        steps += 1
    assert 7 <= steps <= 9  # A typed word is one step.
    browser.until(lambda: view(browser) == first)
    for _ in range(steps):
        browser.driver.forward()
    browser.until(lambda: view(browser) == last)
    browser.open(browser.driver.current_url)  # A colleague who is sent the address
    assert view(browser) | {"scroll": last["scroll"]} == last
    assert browser.in_window(browser.find("#plates h2"))


def test_what_the_address_names_is_never_replaced_in_silence(browser, address):
    browser.open(f"{address}#query={COOL}&orf={LACKED}")
    assert browser.texts("#gene-chart .band")
    browser.find(f'#query [value="{WARM}"]').click()
    browser.until(lambda: f"was not screened in {WARM}" in browser.text("#gene-chart"))
    assert browser.text("#gene-title").startswith(LACKED) and not browser.texts("#points .chosen")
    browser.open(f"{address}#query=37C")
    assert "no query called 37C" in browser.text("#no-query")
    assert not browser.find("#results").is_displayed()
    browser.find(f'#query [value="{COOL}"]').click()
    browser.until(browser.find("#results").is_displayed)


def test_the_focus_is_kept_and_stays_in_sight(browser, address):
    browser.resize(400, 500)
    browser.open(address)
    browser.find('#orfs [data-key="Next"]').send_keys(Keys.ENTER)
    ActionChains(browser.driver).send_keys(Keys.ENTER * 3).perform()
    focused = browser.driver.switch_to.active_element
    assert browser.text("#orfs .pager").startswith("31 to 39 of 39")
    assert focused.text == "Next" and browser.in_window(focused)
    last = browser.find("#orfs tbody tr:last-child button")
    gene = last.text
    last.send_keys(Keys.ENTER)
    browser.until(lambda: browser.text("#gene-title").startswith(gene))
    focused = browser.driver.switch_to.active_element
    assert focused.tag_name != "body" and browser.in_window(focused)


def test_a_tooltip_stays_in_the_window(browser, address):
    browser.resize(400, 500)
    browser.open(address)
    canvas = browser.find("#maps canvas")
    browser.script("arguments[0].scrollIntoView({block: 'end'})", canvas)
    corner = 4 - canvas.size["width"] / 2, canvas.size["height"] / 2 - 2
    ActionChains(browser.driver, duration=0).move_to_element_with_offset(canvas, *corner).perform()
    assert "Row" in browser.find("#tooltip").text and browser.in_window(browser.find("#tooltip"))
    assert browser.script("return document.body.scrollWidth") <= 400
