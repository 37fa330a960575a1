"""An analysis has one control and one writer, and never drops a query in silence."""

import contextlib
import json
import shutil
import threading
from unittest import mock

import pandas as pd
import pytest

import qfaray
from qfaray.api import analysing
from qfaray.store.files import DamageError
from qfaray.workflow.analyses import batch
from qfaray.workflow.analyses.folder import AnalysisFolder
from qfaray.workflow.analyses.outputs import Finding, Outputs
from qfaray.workflow.analyses.states import is_running, query_states
from tests.cli.test_analyse import SHORT, here
from tests.running import PATIENCE, screens, wait_until


@pytest.fixture(autouse=True)
def write_outputs():
    """The report has its own tests, and takes longer than these fits."""
    outputs = Outputs("report.html", "profiles.tsv", "results.xlsx", {})
    with mock.patch(
        "qfaray.workflow.analyses.sampling.write_outputs", return_value=outputs
    ) as write:
        yield write


@pytest.fixture(autouse=True)
def tables(tmp_path, monkeypatch):
    """The control c.tsv and the queries a.tsv and b.tsv, as fitnesses, which are quick to fit."""
    monkeypatch.chdir(tmp_path)
    c, a = (table.groupby(["orf", "culture"])["density"].max() * 300 for table in screens())
    tables = {"c": c, "a": a, "b": a / 2}
    tables = {name: peaks.reset_index(name="fitness") for name, peaks in tables.items()}
    for name, table in tables.items():
        table.to_csv(f"{name}.tsv", sep="\t", index=False)
    return tables


def analyse(*names, **options):
    return qfaray.analyse(*(f"{name}.tsv" for name in names), out="out", **SHORT | options)


def states():
    return {name: query.state for name, query in query_states(AnalysisFolder("out")).items()}


@contextlib.contextmanager
def paused_analysis(*names, **options):
    """An analysis in another thread, which holds back its first run until the event is set."""
    paused, go_on, drive = threading.Event(), threading.Event(), batch.drive_with

    def held_back(*arguments):
        paused.set()
        go_on.wait(PATIENCE)
        return drive(*arguments)

    with mock.patch.object(batch, "drive_with", held_back):
        (thread := threading.Thread(target=analyse, args=names, kwargs=options)).start()
        try:
            assert paused.wait(PATIENCE)
            yield go_on
        finally:
            go_on.set()
            thread.join()


def test_the_control_is_judged_by_its_contents_and_not_its_path(tables):
    control = tables["c"]
    analyse("c", "a")
    changed = control.assign(fitness=control["fitness"].where(control.index != 5, 1.0))
    for other in (changed, control[control["orf"] != control["orf"][0]]):
        other.to_csv("c.tsv", sep="\t", index=False)
        with pytest.raises(qfaray.InputError, match="a fit of a against another control"):
            analyse("c", "b")
    control[::-1].to_csv("moved.tsv", sep="\t", index=False)
    tables["b"][6:].to_csv("b.tsv", sep="\t", index=False)  # it lacks two of the control's ORFs
    assert list(analyse("moved", "b").runs) == ["a", "b"]


def test_a_table_of_all_screens_may_move_but_not_change(tables):
    table = pd.concat([rows.assign(screen=name) for name, rows in tables.items()])
    options = SHORT | {"by": "screen", "control": "c", "out": "out"}
    qfaray.analyse(table[table["screen"] != "b"], **options)
    changed = table.assign(fitness=table["fitness"] + (table["screen"] == "a"))
    with pytest.raises(qfaray.InputError, match="a fit of a from other data"):
        qfaray.analyse(changed, query="b", **options)
    assert list(qfaray.analyse(table, query="b", **options).runs) == ["a", "b"]


def test_queries_wait_their_turn_and_a_second_command_changes_nothing(tmp_path, capsys):
    with paused_analysis("c", "a", "b"):
        settings = (tmp_path / "out/settings.toml").read_text()
        assert states() == {"a": "waiting", "b": "waiting"} and is_running(AnalysisFolder("out"))
        here("status", "out")
        assert "waiting" in (printed := capsys.readouterr().out) and "to continue" not in printed
        with pytest.raises(qfaray.InputError, match="waiting its turn"):
            qfaray.resume("out/runs/b", in_process=True)
        with pytest.raises(qfaray.InputError, match="out is being written by process"):
            analyse("c", "a", draws=5)
        assert (tmp_path / "out/settings.toml").read_text() == settings
    assert states() == {"a": "finished", "b": "finished"} and not is_running(AnalysisFolder("out"))


def test_an_analysis_is_stopped_between_its_runs(tmp_path):
    with paused_analysis("c", "a", "b", draws=10**6) as go_on:
        (stop := threading.Thread(target=here, args=("stop", "out"))).start()
        wait_until((tmp_path / "out/writers/000001.stop.json").exists)
        go_on.set()
        stop.join()
        assert states() == {"a": "stopped", "b": "stopped"}


def test_a_command_that_was_overtaken_loses_no_query():
    plan = analysing.plan_runs

    def overtaken(*arguments):
        with mock.patch.object(analysing, "plan_runs", plan):
            analyse("c", "b")
        return plan(*arguments)

    slow = mock.patch.object(analysing, "plan_runs", overtaken)
    with slow, pytest.raises(qfaray.InputError, match="another command has just changed out"):
        analyse("c", "a")
    assert list(analyse("c", "a").runs) == ["b", "a"]


def test_no_query_is_dropped_in_silence(tmp_path, caplog, capsys, write_outputs):
    def reported():
        assert here("resume", "out", "--in-process") == 0
        return list(write_outputs.call_args.args[0])

    analyse("c", "a", "b")
    runs, aside = tmp_path / "out/runs", tmp_path / "aside"
    (runs / "notes.txt").write_text("stray")
    for lost in (runs / "b/run.json", max((runs / "b/draws").iterdir())):
        lost.rename(aside)
        with pytest.raises(qfaray.QfarayError, match=f"runs/b/.*{lost.name} is missing"):
            here("resume", "out", "--in-process")
        aside.rename(lost)
    (runs / "b").rename(aside)
    assert reported() == ["a"]
    assert "out/runs/b is missing" in caplog.text and states()["b"] == "removed"
    with pytest.raises(DamageError, match="out/runs/b is missing"):
        here("verify", "out")
    aside.rename(runs / "b")
    assert reported() == ["a", "b"]
    capsys.readouterr()
    here("status", "out", "--json")
    assert [json.loads(line)["draws"] for line in capsys.readouterr().out.splitlines()] == [10, 10]


def test_the_only_run_that_has_arrived_does_not_pass_for_the_analysis(tmp_path, caplog):
    analyse("c", "a", "b")
    shutil.rmtree(tmp_path / "out/runs/b")
    assert qfaray.open_run("out").path == "out/runs/a" and "out/runs/b is missing" in caplog.text
    (tmp_path / "out/runs/b").mkdir()
    with pytest.raises(DamageError, match="out/runs/b is not a qfaray run"):
        here("hits", "out")


def test_a_finished_query_without_results_is_a_failure(write_outputs):
    write_outputs.return_value.findings["a"] = Finding("failed", "No results", ["it is damaged"])
    assert analyse("c", "a").failures == {"a": "it is damaged"}


def test_settings_that_are_cut_short_or_lost_are_noticed(tmp_path):
    analyse("c", "a", "b")
    settings = tmp_path / "out/settings.toml"
    settings.write_text(settings.read_text().partition("draws =")[0])
    with pytest.raises(qfaray.InputError, match=r"settings\.toml is cut short"):
        here("resume", "out", "--in-process")
    settings.unlink()
    with pytest.raises(qfaray.InputError, match=r"settings\.toml is missing.*queries: a, b"):
        analyse("c", "a")
    assert list(analyse("c", "a", "b").runs) == ["a", "b"]


def test_an_analysis_without_a_lease_or_a_marked_end_goes_on(tmp_path):
    """Release 1.1.0 wrote neither."""
    analyse("c", "a")
    shutil.rmtree("out/writers")
    lines = (settings := tmp_path / "out/settings.toml").read_text().splitlines(keepends=True)
    settings.write_text("".join(line for line in lines if not line.startswith("#")))
    assert here("verify", "out") is None and states() == {"a": "finished"}
    assert list(analyse("c", "b", draws=12).runs) == ["a", "b"]
