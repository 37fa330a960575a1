"""The README, the manual and the release's files agree with each other and with the code."""

import inspect
import re
import tomllib

import yaml

import qfaray
from tests.manual.pages import PAGES, ROOT


def _text(name):
    return (ROOT / name).read_text("utf-8")


def test_one_version_stands_everywhere():
    version = tomllib.loads(_text("pyproject.toml"))["project"]["version"]
    assert yaml.safe_load(_text("CITATION.cff"))["version"] == version
    assert re.findall(r"^## (.+)", _text("CHANGELOG.md"), re.M)[0] == version


def test_the_readme_lists_every_page():
    table = _text("README.md").partition("## Manual")[2]
    listed = {ROOT / link for link in re.findall(r"\]\((.+?)\)", table)}
    only_in_the_built_manual = {ROOT / "docs" / name for name in ("index.md", "changelog.md")}
    assert all(path.exists() for path in listed)
    assert set(PAGES[1:]) - only_in_the_built_manual <= listed


def test_the_reference_has_every_public_name_and_plot():
    plots = {
        f"plots.{name}"
        for name, function in inspect.getmembers(qfaray.plots, inspect.isfunction)
        if function.__module__ == qfaray.plots.__name__ and not name.startswith("_")
    }
    pattern = r"^\.\. \w*(?:function|class|exception):: (?:qfaray::)?([\w.]+)"
    described = set(re.findall(pattern, _text("docs/api.rst"), re.M))
    assert plots and (set(qfaray.__all__) - {"plots"}) | plots <= described
