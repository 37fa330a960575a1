"""The tutorials' commands, as they are written, give what the pages say they give."""

import re
import shutil
import subprocess
import sys

import pandas as pd
import pytest

import qfaray
from tests.manual.pages import PANEL_TUTORIAL, TUTORIAL, blocks, examples
from tests.running import COMMAND


def follow(page, folder):
    """Run the page's examples, check the output that it quotes, and return all that they print."""
    printed = ""
    for example in examples(page):
        if example.python:
            words = [sys.executable, "-c", example.text]
        else:
            words = [*COMMAND, *example.words[1:]]
        result = subprocess.run(words, cwd=folder, capture_output=True, text=True, timeout=1800)
        assert result.returncode == 0, (example.text, result.stderr)
        printed += result.stdout + result.stderr

    quoted = [text for language, text in blocks(page) if language == "text"]
    assert quoted and all(text.strip() in printed for text in quoted), printed
    return printed


@pytest.mark.slow
def test_the_tutorial(shared, tmp_path):
    page = TUTORIAL.read_text("utf-8")
    for name in re.findall(r"^- `(.+\.RData)`$", page, re.M):
        shutil.copy(shared / "data" / "plate15" / name, tmp_path)

    printed = follow(TUTORIAL, tmp_path)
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


@pytest.mark.slow
def test_the_drug_panel(shared, tmp_path):
    shutil.copy(shared / "data/drug-panel/colonies.tsv.gz", tmp_path)
    (tmp_path / "doses.csv").write_text(dict(blocks(PANEL_TUTORIAL))["csv"])
    follow(PANEL_TUTORIAL, tmp_path)
    assert (tmp_path / "doses.pdf").stat().st_size and not (tmp_path / "panel/runs/_mhm2").exists()

    resistant = pd.read_csv(tmp_path / "resistant.tsv", sep="\t", index_col="orf")
    assert (resistant["direction"] == "suppressor").mean() > 0.9
    assert 1.7 < resistant["effect"].median() < 2.3
    profiles = pd.read_csv(tmp_path / "panel/profiles.tsv", sep="\t")
    odd = profiles[profiles["orf"].isin(["MUTANT_B16", "MUTANT_C16"])]
    assert (odd["direction"] == "enhancer").mean() > 0.7
    assert set(odd.loc[odd["query"] == "SD", "direction"]) == {"enhancer"}
    assert pd.read_csv(tmp_path / "verdicts.tsv", sep="\t")["series"].nunique() == 4

    authors = pd.read_csv(shared / "data/drug-panel/authors.tsv", sep="\t")
    authors = authors.pivot(index="orf", columns="treatment", values="relative_fitness")
    ratios = authors.rename(index=str.upper).div(authors["YPD"].to_numpy(), axis=0)
    effects = profiles.pivot(index="orf", columns="query", values="effect")
    assert effects.corrwith(ratios, method="spearman").median() > 0.9
