"""The tutorial's commands, as they are written, give what it says they give."""

import re
import shutil
import subprocess
import sys

import pandas as pd
import pytest

import qfaray
from tests.manual.pages import TUTORIAL, blocks, examples
from tests.running import COMMAND


@pytest.mark.slow
def test_the_tutorial(shared, tmp_path):
    page = TUTORIAL.read_text("utf-8")
    for name in re.findall(r"^- `(.+\.RData)`$", page, re.M):
        shutil.copy(shared / "data" / "plate15" / name, tmp_path)

    printed = ""
    for example in examples(TUTORIAL):
        if example.python:
            words = [sys.executable, "-c", example.text]
        else:
            words = [*COMMAND, *example.words[1:]]
        result = subprocess.run(words, cwd=tmp_path, capture_output=True, text=True, timeout=1800)
        assert result.returncode == 0, (example.text, result.stderr)
        printed += result.stdout + result.stderr

    quoted = [text for language, text in blocks(TUTORIAL) if language == "text"]
    assert quoted and all(text.strip() in printed for text in quoted), printed
    for name in ("plate15/report.html", "plate15/results.xlsx", "fitness.pdf", "curves.pdf"):
        assert (tmp_path / name).stat().st_size

    run = qfaray.open_run(tmp_path / "plate15")
    assert run.status()["thresholds_met"]
    hits = run.hits().set_index("gene")
    named = dict(re.findall(r"^\| (\w+) \| (suppressor|enhancer) \|", page, re.M))
    assert named and hits.loc[list(named), "direction"].to_dict() == named
    assert hits.loc["EXO1", "strength_r"] > 1.5
    assert "plate DLR00013888 is far from the other plates" in printed
    large = pd.read_csv(tmp_path / "large.tsv", sep="\t")
    assert 0 < (large["type"] != "none").sum() < (hits["type"] != "none").sum()
