"""Whatever reads an analysis again agrees with its report, unless an option says otherwise."""

import shutil

import pandas as pd
import pytest
from click.testing import CliRunner

import qfaray
from qfaray import plots
from qfaray.cli import hits as hits_command
from tests.report.analyses import COOL, LINKED, WARM
from tests.report.test_server import ask


def linked(table):
    return set(table["gene"][table["linked_to"] != ""])


def test_hits_are_those_of_the_report(analysis):
    reported = pd.read_csv(analysis.profiles, sep="\t").query("query == @WARM")
    run = qfaray.open_run(analysis.runs[WARM].path)
    table = run.hits()
    assert table["type"].tolist() == reported["type"].tolist() and linked(table) == set(LINKED)
    assert table["probability_effect"].tolist() == pytest.approx(reported["probability_effect"])
    printed = CliRunner().invoke(hits_command.command, [run.path]).stdout
    assert printed.count(f"\t{LINKED[1]}\t") == 1 + len(LINKED)  # its own name, and in linked_to


def test_an_option_overrides_only_its_own_saved_value(analysis):
    run = analysis.runs[COOL]
    saved, strict = run.hits(), run.hits(fdr=0.001)
    assert (strict["type"] != "none").sum() < (saved["type"] != "none").sum()
    assert linked(strict) == set(LINKED) and linked(run.hits(linked_kb=1)) == {LINKED[1]}
    assert run.hits(gene="hdf1, rad9Δ")["gene"].sort_values().tolist() == ["RAD9", "YKU70"]


def test_plots_follow_too(analysis, tmp_path):
    run = analysis.runs[COOL]
    hits = run.hits()
    for draw, rows in ((plots.fitness, hits), (plots.chromosomes, hits.dropna(subset="position"))):
        count = (rows["direction"] == "suppressor").sum()
        ax = draw(run.path, output=tmp_path / "plot.svg")
        entries = {text.get_text() for text in ax.get_legend().get_texts()}
        assert {f"Suppressors ({count})", "Set aside as linked (3)"} <= entries
    assert "want of a position: 2" in ax.get_xlabel()


def test_the_report_and_the_server_take_the_whole_analysis(analysis, served, browser, tmp_path):
    overview = ask(served, f"/api/overview?query={WARM}")[1]
    assert overview["title"] == f"{WARM} against wild type" and "10%" in overview["rule"]
    assert overview["verdict"]["command"].startswith(f"qfaray resume {analysis.path} ")
    assert "api/enrichment" in overview["routes"] and ask(served, "/api/hits?query=no")[0] == 404
    qfaray.write_report(analysis.path, tmp_path / "again.html", fdr=0.02)
    browser.open((tmp_path / "again.html").as_uri())
    assert browser.text("h1") == "2 queries against wild type"
    assert "1.2-fold" in browser.text("#heat-rule") and "2%" in browser.text("#heat-rule")


def test_a_copy_without_the_saved_files_still_opens(analysis, tmp_path, caplog):
    copy = shutil.copytree(analysis.path, tmp_path / "copy")
    settings = copy / "settings.toml"
    settings.write_text(settings.read_text().replace("features.tab", "gone.tab"))
    table = qfaray.open_run(copy / "runs" / COOL).hits()
    assert "probability_effect" in table and "linked_to" not in table
    assert "gone.tab, which the analysis used, is missing" in caplog.text
