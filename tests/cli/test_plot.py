import pytest
from click.testing import CliRunner

import qfaray
from qfaray.cli import plates, plot
from tests.report.runs import fitted


@pytest.fixture
def run(tmp_path_factory):
    return fitted("jhm", tmp_path_factory.getbasetemp())


def invoke(command, *arguments):
    return CliRunner().invoke(command, list(map(str, arguments)), catch_exceptions=False)


def test_every_plot_is_reached():
    assert sorted(kind.replace("-", "_") for kind in plot.KINDS) == qfaray.plots.__all__


def test_several_genes_share_a_figure(run, tmp_path):
    invoke(plot.command, "curves", run.path, "--gene", "sim0001,SIM0002", "-o", tmp_path / "a.svg")
    assert all(name in (tmp_path / "a.svg").read_text() for name in ("SIM0001", "SIM0002"))


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["curves"], "needs a gene"),
        (["plate_map", "--labels", 0], "takes no --labels"),
        (["hierarchy", "--gene", "sim0001,sim0002"], "one gene"),
    ],
)
def test_refusals(run, arguments, message):
    with pytest.raises(qfaray.InputError, match=message):
        invoke(plot.command, arguments[0], run.path, *arguments[1:])


def test_plates_prints_a_row_for_each(run):
    lines = invoke(plates.command, run.path).stdout.splitlines()
    assert lines[0].split("\t") == list(run.plates())
    assert len(lines) == 1 + run.observations().sizes["physical_plate"]
