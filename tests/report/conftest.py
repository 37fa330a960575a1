import matplotlib as mpl
import pytest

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


@pytest.fixture
def browser(chromium):
    """Every test that uses it also checks that the console stays clean."""
    chromium.resize(1280)
    yield chromium
    complaints = chromium.complaints()
    chromium.driver.get("about:blank")
    chromium.complaints()
    assert complaints == []
