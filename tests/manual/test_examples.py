"""The README's and the pages' examples run, in order, on stand-in files and with very short fits.

Those that `_ONLY_PARSED` lists cannot run here. Commands other than qfaray's, such as pip, make and
the benchmarks, are not run. The tutorials have tests of their own.
"""

import shutil

import pytest
import xarray
from click import Group
from click.testing import CliRunner
from matplotlib import pyplot

import qfaray
from qfaray.cli.main import cli
from tests.manual.pages import PAGES, PANEL_TUTORIAL, TUTORIAL, examples
from tests.manual.workspace import write_stand_ins

_ONLY_PARSED = {
    "s3://": "needs a bucket",
    "--address": "needs a cluster",
    "qfaray serve": "never ends",
    "--serve": "needs a free port",
}
_SHORT = {"chains": 2, "warmup": 20, "thin": 1, "draws": 40, "in_process": True, "progress": False}
_FITS = ("analyse", "fit_jhm", "fit_shm", "fit_ihm", "fit_two_stage", "fit_mhm")
_WITH_EXAMPLES = [page for page in PAGES if any(examples(page))]


@pytest.fixture(scope="module")
def stand_ins(shared, tmp_path_factory):
    folder = tmp_path_factory.mktemp("stand-ins")
    write_stand_ins(folder, shared / "data")
    screens = folder / "control.tsv", folder / "query.tsv"
    qfaray.fit_jhm(*screens, out=folder / "run", plate_effects=True, **_SHORT)
    return folder


@pytest.fixture
def workspace(stand_ins, tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(stand_ins, tmp_path / "work"))
    for name in _FITS:
        monkeypatch.setitem(vars(qfaray), name, _shortened(getattr(qfaray, name)))
    pyplot.switch_backend("agg")
    yield
    pyplot.close("all")


def _shortened(fit):
    def short_fit(*screens, out, **options):
        shutil.rmtree(out, ignore_errors=True)  # a page shows alternatives with the same folder
        return fit(*screens, out=out, **options | _SHORT)

    return short_fit


@pytest.mark.parametrize("page", _WITH_EXAMPLES, ids=lambda page: page.stem)
def test_every_command_and_flag_exists(page):
    for example in examples(page):
        if example.python:
            compile(example.text, page.name, "exec")
            continue
        command, words = cli, example.words[1:]
        while isinstance(command, Group):
            command = command.get_command(None, words.pop(0))
        assert command, example.text
        command.make_context(command.name, words)


@pytest.mark.slow
@pytest.mark.usefixtures("workspace")
@pytest.mark.parametrize(
    "page",
    [page for page in _WITH_EXAMPLES if page not in (TUTORIAL, PANEL_TUTORIAL)],
    ids=lambda page: page.stem,
)
def test_the_examples_run(page):
    names = {"qfaray": qfaray, "xarray": xarray, "run": qfaray.open_run("run")}
    names |= {"control": "control.tsv", "query": "query.tsv"}
    for example in examples(page):
        if any(sign in example.text for sign in _ONLY_PARSED):
            continue
        if example.python:
            exec(example.text, names)
            continue
        words = example.words[1:]
        result = CliRunner().invoke(cli, words, standalone_mode=False, catch_exceptions=False)
        assert not result.exit_code and not result.return_value, (example.text, result.output)
