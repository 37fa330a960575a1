import subprocess
import sys

import pytest

from tests.analysis.commands import run_command
from tests.report.runs import fitted, write_gene_sets


@pytest.fixture
def folder(tmp_path_factory):
    return tmp_path_factory.getbasetemp()


def test_a_report_is_written_without_ray_or_numba(folder, tmp_path):
    arguments = ["report", fitted("ihm", folder).path, "--annotation", write_gene_sets(tmp_path)]
    command = [sys.executable, "-X", "importtime", "-m", "qfaray", *arguments]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, timeout=300)
    assert done.returncode == 0, done.stderr
    assert "Wrote report.html" in done.stderr and "Do not rely" in done.stderr
    assert b'"api/enrichment"' in (tmp_path / "report.html").read_bytes()
    imported = {line.rpartition("|")[2].strip() for line in done.stderr.splitlines()}
    assert "xarray" in imported and not imported & {"ray", "numba"}


def test_a_file_that_is_not_html_is_not_replaced(folder, tmp_path):
    (data := tmp_path / "control.tsv").write_text("precious")
    _, message = run_command("report", fitted("ihm", folder).path, "-o", data, status=2)
    assert "must end in .html" in message and data.read_text() == "precious"
