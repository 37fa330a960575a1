import pandas as pd
from click.testing import CliRunner

from qfaray import InputError, simulate
from qfaray.cli.simulate import command
from qfaray.simulation.planting import TYPICAL


def test_the_truth_is_written_beside_the_screens(tmp_path):
    result = CliRunner().invoke(command, ["--out", str(tmp_path / "new"), "--interactions", "0"])
    assert "60 ORFs, of which 0 interact" in result.output
    tables = {path.stem: pd.read_csv(path, sep="\t") for path in (tmp_path / "new").iterdir()}
    assert sorted(tables) == ["control", "globals", "query", "truth"]
    expected = simulate(interactions=0).truth
    pd.testing.assert_frame_equal(tables["truth"], expected)
    assert list(tables["globals"]["parameter"]) == list(expected.attrs["globals"])
    assert len(tables["globals"]) == 19


def test_nothing_is_overwritten(tmp_path):
    (tmp_path / "truth.tsv").write_text("mine")
    assert isinstance(CliRunner().invoke(command, ["--out", str(tmp_path)]).exception, InputError)
    assert [path.read_text() for path in tmp_path.iterdir()] == ["mine"]


def test_an_effect_without_a_value_has_its_typical_size(tmp_path):
    flags = ["--" + name.replace("_", "-") for name in TYPICAL]
    assert "cultures.tsv" in CliRunner().invoke(command, [*flags, "--out", str(tmp_path)]).output
    values = pd.read_csv(tmp_path / "globals.tsv", sep="\t", index_col=0)["value"]
    assert values[list(TYPICAL)].to_dict() == TYPICAL
