import shutil
import threading
import tomllib
from unittest import mock

import pandas as pd
import pytest

import qfaray
from qfaray.cli.main import cli
from qfaray.engine.coordinator import Coordinator
from qfaray.engine.ray.private_ray import private_ray
from qfaray.screens.observations import to_observations
from qfaray.store.files import Files
from qfaray.store.lease import Lease
from qfaray.workflow.analyses import outputs
from qfaray.workflow.analyses.folder import AnalysisFolder
from qfaray.workflow.analyses.queries import separate_screens
from qfaray.workflow.analyses.recommendation import recommend
from qfaray.workflow.fits import stages
from qfaray.workflow.options import TermOptions
from tests.running import PATIENCE, assert_same_draws

SHORT = {"warmup": 20, "thin": 1, "chains": 2, "draws": 10, "in_process": True}
FLAGS = ["--warmup", 20, "--thin", 1, "--chains", 2, "--in-process"]


def here(*arguments):
    return cli.main(list(map(str, arguments)), standalone_mode=False)


@pytest.fixture(autouse=True)
def no_figures():
    """The pages have their own tests, and take longer than these fits."""
    with mock.patch.object(outputs, "report_page", return_value=b"page"):
        yield


@pytest.fixture(scope="module")
def screens():
    control, query, _ = qfaray.simulate(orfs=8, replicates=3, time_points=6)
    return {"23": control, "27": query, "36": query.assign(density=query["density"] / 2)}


@pytest.fixture
def files(screens, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name, table in screens.items():
        table.to_csv(f"{name}C.tsv", sep="\t", index=False)
    return [f"{name}C.tsv" for name in screens]


def queries_in(folder):
    return pd.read_csv(f"{folder}/profiles.tsv", sep="\t", dtype=str)["query"].unique().tolist()


def test_the_report_of_an_unfinished_analysis_resumes_all_of_it(files):
    assert here("analyse", *files[:2], "--out", "out", *FLAGS, "--max-draws", 5) == 3
    content = outputs.report_page.call_args.args[0].only
    overview = content.overview(content.status)
    assert overview["verdict"]["command"] == "qfaray resume out --max-draws 10"
    assert overview["progress"]["to continue"].split()[:3] == ["qfaray", "resume", "out"]


def test_an_analysis_resumes_gains_a_query_and_repeats(files, tmp_path, monkeypatch, capsys):
    assert here("analyse", *files[:2], "--out", "out", *FLAGS, "--max-draws", 5) == 3
    assert here("analyze", files[0], f"hot={files[2]}", "--out", "out", *FLAGS, "--draws", 10) == 0
    printed = capsys.readouterr().out
    assert "hot against 23C" in printed and printed.endswith("Report: out/report.html\n")
    assert queries_in("out") == ["27C", "hot"]
    (tmp_path / "elsewhere").mkdir()
    monkeypatch.chdir(tmp_path / "elsewhere")
    again = qfaray.analyse(settings="../out/settings.toml", out="again", in_process=True)
    for name, run in again.runs.items():
        assert_same_draws(run, qfaray.open_run(f"../out/runs/{name}"))
    terms = {name: again.runs["hot"].settings["terms"][name] for name in vars(TermOptions())}
    alone = qfaray.fit_jhm(f"../{files[0]}", f"../{files[2]}", out="alone", **terms, **SHORT)
    assert_same_draws(alone, again.runs["hot"])
    for name in files:
        (tmp_path / name).unlink()
    assert here("resume", "again", "--draws", 12, "--in-process") == 0
    here("status", "again")
    assert capsys.readouterr().out.count("draws               12 draws in each") == 2


def test_one_table_is_split_by_a_column(screens, tmp_path):
    table = pd.concat([rows.assign(Heat=name) for name, rows in screens.items()])
    with pytest.raises(qfaray.InputError, match="'24' is not among the values of Heat"):
        qfaray.analyse(table, by="Heat", control=24, out=tmp_path, **SHORT)
    first = qfaray.analyse(table, by="Heat", control=23, query=36, out=tmp_path, **SHORT)
    assert (
        list(first.runs) == ["36"] and first.runs["36"].settings["inputs"]["query"]["name"] == "36"
    )
    saved = tomllib.loads((tmp_path / "settings.toml").read_text())
    assert (saved["control"], saved["source"][:7]) == (["23"], "inputs/")
    with mock.patch.object(stages, "model_of", side_effect=AssertionError("nothing is left to do")):
        again = qfaray.analyse(settings=tmp_path / "settings.toml", out=tmp_path)
    assert not again.failures and queries_in(tmp_path) == ["36"]


def test_all_inputs_are_checked_before_anything_is_written(files, tmp_path):
    (tmp_path / "empty.tsv").write_text("")
    with pytest.raises(qfaray.InputError, match=r"(?s)nothing was fitted.*absent: .*empty: "):
        qfaray.analyse(*files, "absent.tsv", "empty.tsv", out="out", **SHORT)
    bad = [{"fdr": 2}, {"p": 2}, {"annotation": "absent.gaf"}, {"drop_plate": "X"}, {"seeed": 1}]
    for options in (*bad, {"model": "ihm"}, {"measure": "K"}, {"settings": files[0]}):
        with pytest.raises(qfaray.InputError):
            qfaray.analyse(*files[:2], out="out", **SHORT, **options)
    assert not (tmp_path / "out").exists()
    with pytest.raises(qfaray.InputError, match="not empty"):
        qfaray.analyse(*files, out=".", **SHORT)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("", "names no query"),
        ('q = "q"\n[options]\nfdr = "low"', "fdr must be a number"),
        ('q = "q"\n[options]\npriors = 3', "priors must be text"),
        ('q = "q"\n[options]\nchanes = 3', "Did you mean chains"),
        ("q = ", "not valid TOML"),
    ],
)
def test_a_mistake_in_the_settings_is_named(tmp_path, text, words):
    (tmp_path / "mine.toml").write_text(f'control = "c"\n[queries]\n{text}')
    with pytest.raises(qfaray.InputError, match=f"mine.toml: .*{words}"):
        qfaray.analyse(settings=tmp_path / "mine.toml", out=tmp_path / "out")


def test_a_failing_query_leaves_the_others_and_other_choices_are_refused(files, screens):
    remaining = stages.remaining_stages

    def broken(place):
        if place.label.endswith("27C"):
            raise qfaray.QfarayError("the disk is full")
        return remaining(place)

    with mock.patch.object(stages, "remaining_stages", broken):
        assert here("analyse", *files, "--out", "out", *FLAGS, "--draws", 10) == 1
    assert queries_in("out") == ["36C"]
    for given, options, words in (
        (files, {"seed": 1}, "--seed"),
        (files, {"warmup": 21}, "--warmup"),
        (files, {"failed_spots": False}, "--failed-spots"),
        (files[:2], {"drop": screens["23"]["orf"][0]}, "--drop"),
        ([files[1], files[2]], {}, "another control"),
        ([files[0], {"27C": files[2]}], {}, "other data"),
    ):
        with pytest.raises(qfaray.InputError, match=f"already holds a fit of .*{words}"):
            qfaray.analyse(*given, out="out", **SHORT | options)
    other = Lease(Files("out/runs/27C"))
    with pytest.raises(qfaray.InputError, match="is being written by"):
        qfaray.analyse(*files, out="out", **SHORT)
    other.release("stopped")
    shutil.rmtree("out/runs/36C")
    assert not qfaray.analyse(*files[:2], out="out", **SHORT).failures
    assert queries_in("out") == ["27C"]


@pytest.mark.slow
def test_queries_run_side_by_side_where_there_is_room(files, monkeypatch):
    expected = qfaray.analyse(*files, out="in-turn", **SHORT | {"chains": 1})
    both, sample = threading.Barrier(2), Coordinator._sample

    def together(coordinator, team):
        both.wait(PATIENCE)  # each has its actors while the other has too
        sample(coordinator, team)

    monkeypatch.setattr(Coordinator, "_sample", together)
    with private_ray(cpus=2):
        analysis = qfaray.analyse(*files, out="out", **SHORT | {"chains": 1, "in_process": False})
    assert not analysis.failures
    for name, run in analysis.runs.items():
        assert_same_draws(run, expected.runs[name])


@pytest.mark.parametrize(
    ("value", "plate", "replicates", "expected"),
    [
        ("density", "{repeat}", 3, ("jhm", True, True)),
        ("fitness", "{repeat}", 2, ("ihm", True, False)),
        ("density", "", 1, ("jhm", False, False)),
        ("fitness", "{orf}", 4, ("ihm", False, True)),
    ],
)
def test_the_model_follows_from_the_data(value, plate, replicates, expected):
    table = pd.DataFrame(
        {"orf": orf, "gene": orf, "culture": f"{orf}{repeat}", value: 0.1}
        | {"plate": plate.format(orf=orf, repeat=repeat)}
        | ({"time": 1.0} if value == "density" else {})
        for orf in "ABCDE"
        for repeat in range(replicates)
    )
    observations = to_observations({"control": table, "query": table})
    choice = recommend(observations, None, TermOptions(), learn_p=False)
    assert (choice.model, choice.terms.plate_effects, choice.terms.failed_spots) == expected
    asked = recommend(observations, None, TermOptions(False, not expected[2]), learn_p=False)
    assert (asked.terms.plate_effects, asked.terms.failed_spots) == (False, not expected[2])


def test_queries_get_names_and_folders_that_tell_them_apart(tmp_path):
    paths = ["a/query.tsv.gz", "b/query.tsv", "HU 0.5.csv", "s3://key:secret@bucket/x/"]
    assert list(separate_screens("c", paths, {}).queries) == ["a-query", "b-query", "HU 0.5", "x"]
    assert separate_screens({"wild": "c"}, paths, {}).control_name == "wild"
    with pytest.raises(qfaray.InputError, match="two queries are called q"):
        separate_screens("c", ["q.tsv", "q.tsv"], {})
    places = [AnalysisFolder(tmp_path).run(name) for name in ("..", "a/b", "a b", "é", "x" * 300)]
    assert len({place.location for place in places}) == 5
    assert {place.parent().location for place in places} == {str(tmp_path / "runs")}
