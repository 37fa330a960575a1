import dataclasses
import subprocess
import sys

from click.testing import CliRunner

from qfaray import InputError, import_screen
from qfaray.cli.importing import command
from qfaray.screens.options import ReadKeywords, ReadOptions
from tests.screens.examples import assert_same, tidy


def test_every_reading_keyword_is_a_flag():
    flags = {parameter.name for parameter in command.params} - {"paths", "output"}
    assert flags == {field.name for field in dataclasses.fields(ReadOptions)}
    assert flags == set(ReadKeywords.__annotations__)


def test_the_table_goes_to_the_pipe_and_the_findings_to_standard_error(tmp_path):
    tidy().assign(time=tidy()["time"] * 24).to_csv(path := tmp_path / "hours.csv")
    arguments = [sys.executable, "-m", "qfaray", "import", path]
    refusal = subprocess.run(arguments, capture_output=True, text=True, check=False)
    assert (refusal.returncode, refusal.stdout) == (2, "")
    assert "--time-unit" in refusal.stderr
    assert "Traceback" not in refusal.stderr
    done = subprocess.run([*arguments, "--time-unit", "hours"], capture_output=True, check=True)
    assert done.stdout.decode().split() == tidy().to_csv(sep="\t", index=False).split()
    assert b"4 ORFs, 8 cultures" in done.stderr


def test_several_files_make_one_screen_and_none_is_overwritten(tmp_path):
    names = [str(tmp_path / name) for name in ("a.csv", "b.csv")]
    for name, (_, plate) in zip(names, tidy().groupby("plate"), strict=True):
        plate.to_csv(name)
    assert CliRunner().invoke(command, [*names, "-o", str(tmp_path / "all.tsv")]).exit_code == 0
    assert isinstance(CliRunner().invoke(command, [*names, "-o", names[0]]).exception, InputError)
    assert_same(import_screen(tmp_path / "all.tsv"))
    assert_same(import_screen(names))
