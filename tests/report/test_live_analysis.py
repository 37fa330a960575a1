"""The page of a whole analysis, from before its folder exists until it has ended."""

import shutil
import threading

import numpy as np
import pytest

import qfaray
from qfaray.api.reports import serving_analysis
from tests.models.mhm.experiments import experiment
from tests.report.analyses import COOL, WARM
from tests.report.runs import QUICK, screens
from tests.report.test_server import ask

STATES, HEADINGS = "#query-table td.state", "#heat thead th"


@pytest.mark.slow
def test_each_query_has_its_state_and_the_heat_map_fills(browser, tmp_path):
    out, (control, query, _) = tmp_path / "results", screens()
    options = QUICK | {"thin": 20, "draws": 10**6, "plate_effects": False, "failed_spots": False}
    work = threading.Thread(
        target=qfaray.analyse,
        args=(control, {"a": query, "b": query}),
        kwargs={"out": out} | options,
    )
    with serving_analysis(out, 0) as server:
        browser.open(server.url)
        assert browser.text("h1").endswith("reading the screens")
        work.start()
        try:
            browser.until(lambda: browser.texts(STATES) == ["sampling", "waiting"])
            browser.until(lambda: browser.texts(HEADINGS) == ["a"] and browser.texts("#orfs td"))
            browser.find('#query [value="b"]').click()
            browser.until(lambda: "waiting its turn" in browser.text("#verdict"))
            assert "resume" not in browser.text("#report")
        finally:
            qfaray.open_run(out / "runs" / "a").stop()
            work.join()
        browser.until(lambda: browser.texts(STATES) == ["stopped", "stopped"])
        browser.until(lambda: browser.texts("#verdict code") == [f"qfaray resume {out}"])
        qfaray.analyse(
            out=out, draws=ask(server, "/api/status")[1]["draws"] + 1, **QUICK | {"thin": None}
        )
        browser.until(lambda: browser.texts(STATES) == ["finished", "finished"])
        browser.until(lambda: set(browser.texts(HEADINGS)) == {"a", "b"})
        browser.driver.get("about:blank")


@pytest.mark.slow
def test_the_conditions_of_an_mhm_sample_together(browser, tmp_path):
    out, effects = tmp_path / "results", np.ones((30, 3))
    effects[0, 1] = 0.4
    options = QUICK | {"out": out, "by": "condition", "control": "C0", "contrast": "C1:C2"}
    options |= {"thin": 200, "draws": 10**6}
    work = threading.Thread(target=qfaray.analyse, args=[experiment(effects)], kwargs=options)
    with serving_analysis(out, 0) as server:
        browser.open(server.url)
        work.start()
        try:
            browser.until(lambda: browser.texts(STATES) == ["sampling"] * 3)
            browser.until(lambda: browser.texts(HEADINGS) == ["C1", "C2", "C1:C2"])
            browser.until(lambda: browser.texts("#orfs td:first-child")[:1] == ["S0000"])
        finally:
            qfaray.open_run(out / "runs" / "C1").stop()
            work.join()
        browser.until(lambda: browser.texts(STATES) == ["stopped"] * 3)
        browser.until(lambda: browser.texts("#verdict code") == [f"qfaray resume {out}"])
        browser.driver.get("about:blank")


def test_a_query_whose_run_is_lost_leaves_the_others(analysis, browser, tmp_path):
    copy = shutil.copytree(analysis.path, tmp_path / "results")
    (copy / "runs" / COOL / "run.json").unlink()
    with qfaray.serve(copy, port=0, background=True) as server:
        browser.open(server.url)
        assert browser.texts(STATES) == ["failed", "finished"] and browser.texts(HEADINGS) == [WARM]
        assert "run.json is missing" in browser.text("#query-table") and browser.texts("#orfs td")
        assert not any(
            name.startswith(("Only", "Shared")) for name in browser.texts("#patterns td")
        )
        browser.driver.get("about:blank")
