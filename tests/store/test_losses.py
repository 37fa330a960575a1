"""Whatever file or folder is lost, each command gives the undisturbed result or names the file."""

import functools
import json
import shutil
from unittest import mock

import pytest
from click.testing import CliRunner

import qfaray
from qfaray.cli.main import cli
from qfaray.engine.workers.team import Team
from qfaray.store.files import DamageError
from qfaray.workflow.analyses.outputs import Outputs
from tests.fixtures.make_format_1 import RUN
from tests.running import assert_same_draws, screens

SHORT = {"warmup": 10, "thin": 1, "chains": 2, "in_process": True, "progress": False}


@pytest.fixture(autouse=True)
def quick(monkeypatch):
    """Chunks of 20 draws by 8 ORFs, and none of the work that these tests do not look at."""
    monkeypatch.setattr("qfaray.store.schema._MOST_DRAWS_A_CHUNK", 20)
    monkeypatch.setattr("qfaray.store.schema._CHUNK_WIDTH", 8)
    monkeypatch.setattr("qfaray.engine.monitoring.monitor._classical", lambda *_: {})
    monkeypatch.setattr("qfaray.store.lease.HEARTBEAT_SECONDS", 0.2)
    monkeypatch.setattr("os.fsync", lambda _: None)
    outputs = mock.Mock(return_value=Outputs("report.html", "profiles.tsv", "results.xlsx", {}))
    monkeypatch.setattr("qfaray.workflow.analyses.sampling.write_outputs", outputs)


@functools.cache
def fitnesses():
    peaks = (table.groupby(["orf", "culture"])["density"].max() * 300 for table in screens())
    return [each.reset_index(name="fitness") for each in peaks]


def fit(out, **options):
    return qfaray.fit_ihm(*fitnesses(), out=out, **SHORT | options)


def extended(out):
    fit(out, draws=25)
    return qfaray.resume(out, draws=45, in_process=True)


def interrupted(out, fit=fit, when=lambda: True):
    """Its newest commit holds draws, where that of a finished run only marks the end."""
    advance = Team.advance

    def until_ctrl_c(team, sweeps):
        if sweeps.start > 20 and when():
            raise KeyboardInterrupt
        return advance(team, sweeps)

    every_batch = mock.patch("qfaray.engine.committer.LONGEST_INTERVAL", 0)
    with mock.patch.object(Team, "advance", until_ctrl_c), every_batch:
        return fit(out=out, draws=50, **SHORT)


def analysis(out, **options):
    control, query = fitnesses()
    queries = {"a": query, "b": query.assign(fitness=query["fitness"] / 2)}
    return qfaray.analyse(control, queries, out=out, draws=25, **SHORT | options)


def contents(folder):
    return {p.relative_to(folder): p.read_bytes() for p in folder.rglob("*") if p.is_file()}


def run_command(*words):
    """What the command prints, or the error that it ends with. Any other exception is raised."""
    result = CliRunner().invoke(cli, list(map(str, words)), standalone_mode=False)
    if isinstance(result.exception, qfaray.QfarayError):
        return result.exception
    if result.exception:
        raise result.exception
    if words[0] != "status":
        return result.stdout if words[0] == "hits" else result.return_value
    statuses = map(json.loads, result.stdout.splitlines())
    return [[each[key] for key in ("state", "stage", "draws")] for each in statuses]


def harms(folder):
    """Each file and folder with each harm. One variable stands for the rest under posterior/."""
    for path in sorted(folder.rglob("*")):
        variable = path.as_posix().partition("/posterior/")[2].partition("/")[0]
        if variable in ("", "zarr.json", "delta"):
            kinds = ("remove", "empty", "truncate")[: 2 + path.is_file()]
            yield from ((path, kind) for kind in kinds)


def harm(path, kind):
    if path.is_dir():
        shutil.rmtree(path)
        if kind == "empty":
            path.mkdir()
    elif kind == "remove":
        path.unlink()
    else:
        path.write_bytes(path.read_bytes()[: path.stat().st_size // 2 * (kind == "truncate")])


def check_every_loss(out, runs, skip=lambda path: False):
    pristine = shutil.copytree(out, out.with_name("pristine"))
    reads = [("status", out, "--json"), *(("hits", run) for run in runs)]
    resume = ("resume", out, "--draws", 50, "--in-process")
    before = [run_command(*words) for words in reads]
    assert run_command(*resume) == 0
    after = [run_command(*words) for words in reads]
    longer = shutil.copytree(out, out.with_name("longer"))
    assert not any(isinstance(result, Exception) for result in before + after)
    for original, kind in harms(pristine):
        path = out / original.relative_to(pristine)
        if skip(path):
            continue
        shutil.rmtree(out)
        shutil.copytree(pristine, out)
        harm(path, kind)
        harmed = contents(out)
        for words, expected in [*zip(reads, before, strict=True), (resume, 0)]:
            result = run_command(*words)
            assert result == expected or str(path) in str(result), (path, kind, words, result)
        if result != 0:
            assert contents(out) == harmed, (path, kind)  # so putting it back restores everything
            assert str(path) in str(run_command("verify", out)), (path, kind)
            continue
        if original.is_dir():
            shutil.copytree(original, path, dirs_exist_ok=True)
        else:
            shutil.copy(original, path)
        assert run_command(*reads[0]) == after[0], (path, kind)
        for run in runs:
            assert_same_draws(qfaray.open_run(run), qfaray.open_run(longer / run.relative_to(out)))


@pytest.mark.slow
@pytest.mark.parametrize("make", [extended, interrupted])
def test_every_loss_in_a_run(tmp_path, make):
    make(out := tmp_path / "run")
    check_every_loss(out, [out])


@pytest.mark.slow
def test_every_loss_in_an_analysis(tmp_path):
    analysis(out := tmp_path / "out")
    a, b = out / "runs" / "a", out / "runs" / "b"
    # Removing a query's folder is how it is removed, and one run stands for the other.
    check_every_loss(out, [b], lambda path: path == b or path.is_relative_to(a))


@pytest.mark.slow
def test_every_loss_in_an_analysis_whose_queries_share_a_run(tmp_path):
    analysis(out := tmp_path / "out", model="mhm")
    a, b = out / "runs" / "a", out / "runs" / "b"
    # The files within the shared run's folders are like those of any run.
    check_every_loss(out, [b, out], lambda at: at in (a, b) or len(at.relative_to(out).parts) > 3)


@pytest.mark.slow
def test_every_loss_in_the_stages_of_a_run(tmp_path):
    out = tmp_path / "run"
    two_stage = functools.partial(qfaray.fit_two_stage, *screens())
    interrupted(out, two_stage, when=(out / "stages" / "ihm").exists)
    # The files within a stage's folders are like those of any run.
    check_every_loss(out, [out], lambda path: len(path.relative_to(out).parts) > 3)


@pytest.mark.parametrize("lost", ["writers/000002.json", "writers"])
def test_a_writers_number_is_never_used_again(tmp_path, lost):
    run = extended(out := tmp_path / "run")
    harm(out / lost, "remove")
    assert run.status()["state"] == "damaged" and "000002.json is missing" in run.status()["cause"]
    with pytest.raises(DamageError, match="give --draws"):
        qfaray.resume(out, in_process=True)
    qfaray.resume(out, draws=70, in_process=True)
    assert (out / "writers" / "000003.json").exists()
    assert_same_draws(run, fit(tmp_path / "whole", draws=70))


@pytest.mark.parametrize("lost", [["commits"], ["commits", "draws", "checkpoints", "posterior"]])
def test_a_run_without_its_records_is_not_begun_again(tmp_path, lost):
    run = fit(tmp_path, draws=25)
    for name in lost:
        shutil.rmtree(tmp_path / name)
    left = contents(tmp_path)
    assert run.status()["state"] == "damaged"
    for call in (run.posterior, lambda: qfaray.resume(run, in_process=True)):
        with pytest.raises(DamageError, match=f"{tmp_path}/commits"):
            call()
    assert contents(tmp_path) == left


def test_a_run_that_has_committed_nothing_names_its_lost_manifest(tmp_path):
    fit(tmp_path / "whole", draws=5)
    (out := tmp_path / "run").mkdir()
    shutil.copy(tmp_path / "whole/observations.zarr.zip", out)
    assert f"{out}/run.json is missing" in str(run_command("resume", out))
    assert fit(out, draws=5).status()["state"] == "finished"


def test_records_from_an_earlier_sync_do_not_outrank_later_draws(tmp_path):
    fit(out := tmp_path / "run", draws=25)
    early = shutil.copytree(out, tmp_path / "early")
    qfaray.resume(out, draws=70, in_process=True)
    shutil.copytree(out, early, dirs_exist_ok=True, ignore=shutil.ignore_patterns("commits"))
    with pytest.raises(DamageError, match="or a later record, is missing"):
        qfaray.resume(early, in_process=True)


@pytest.mark.parametrize("folder", ["commits", "checkpoints"])
def test_a_file_that_is_lost_for_good_can_be_got_over(tmp_path, folder):
    run = interrupted(out := tmp_path / "run")
    segment = max((out / "draws").iterdir())
    draws = segment.read_bytes()
    (newest := max((out / folder).iterdir())).unlink()
    with pytest.raises(DamageError, match=f"{newest} is missing.*create an empty file"):
        qfaray.resume(out, in_process=True)
    newest.touch()
    qfaray.resume(out, in_process=True)
    assert_same_draws(run, fit(tmp_path / "whole", draws=50))
    assert (out / "superseded" / segment.name).read_bytes() == draws


def test_the_runs_of_earlier_releases_are_whole(tmp_path):
    archives = sorted(RUN.parent.glob("release_*/*.zip"))
    for number, archive in enumerate(archives):
        shutil.unpack_archive(archive, tmp_path / str(number))
    runs = list(tmp_path.glob("*/run"))
    assert len(runs) == len(archives) > 0
    assert [run_command("verify", run) for run in (RUN, *runs)] == [None] * (len(runs) + 1)


def test_verify_lists_every_problem_and_changes_nothing(tmp_path):
    fit(out := tmp_path / "run", draws=25)
    short = (out / "posterior/delta/c.0.1.0").read_bytes()
    qfaray.resume(out, draws=70, in_process=True)
    assert run_command("verify", out) is None
    (out / "posterior/delta/c.0.1.0").write_bytes(short)
    (out / "posterior/zarr.json").unlink()
    message = str(run_command("verify", out))
    assert "delta/c.0.1.0 is out of date" in message and "posterior/zarr.json is missing" in message
    harm(older := min((out / "moments").iterdir()), "truncate")
    harm(chunk := out / "posterior/delta/c.0.0.1", "remove")
    left, message = contents(out), str(run_command("verify", out))
    assert f"{older} is damaged" in message and f"{chunk} is missing" in message
    assert contents(out) == left
    assert isinstance(run_command("verify", tmp_path / "absent"), qfaray.InputError)
