from pathlib import Path

import matplotlib as mpl
import pytest

import qfaray
from tests.report.analyses import analysed
from tests.report.browser import Browser
from tests.report.runs import fitted, write_gene_sets, write_positions

mpl.use("agg")


@pytest.fixture(scope="session")
def run_of(tmp_path_factory):
    return lambda model: fitted(model, tmp_path_factory.getbasetemp())


@pytest.fixture(scope="session")
def run(run_of):
    return run_of("jhm")


@pytest.fixture(scope="session")
def analysis(tmp_path_factory):
    return analysed(tmp_path_factory.getbasetemp())


@pytest.fixture(scope="session")
def gene_sets(tmp_path_factory):
    return write_gene_sets(tmp_path_factory.mktemp("sets"))


@pytest.fixture(scope="session")
def positions(tmp_path_factory):
    return write_positions(tmp_path_factory.mktemp("positions"))


@pytest.fixture(scope="package")
def chromium(tmp_path_factory):
    browser = Browser(tmp_path_factory.mktemp("downloads"))
    yield browser
    browser.driver.quit()


@pytest.fixture(scope="package")
def served(analysis):
    with qfaray.serve(analysis.path, port=0, background=True) as server:
        yield server


@pytest.fixture(params=["file", "live"])
def address(request, analysis):
    """The analysis's page, as its report and as served."""
    is_file = request.param == "file"
    return Path(analysis.report).as_uri() if is_file else request.getfixturevalue("served").url


@pytest.fixture
def browser(chromium):
    """Every test that uses it also checks that the console stays clean."""
    chromium.resize(1280)
    yield chromium
    complaints = chromium.complaints()
    chromium.driver.get("about:blank")
    chromium.complaints()
    assert complaints == []
