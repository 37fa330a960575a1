import io
import json
import shlex
import signal
import socket
from unittest import mock

import pandas as pd
import pytest

import qfaray
from qfaray.cli.main import cli
from tests.running import (
    ENDLESS,
    PATIENCE,
    assert_same_draws,
    command,
    started,
    wait_for_draws,
    wait_until,
    write_screens,
)

SHORT = ["--warmup", 40, "--thin", 20, "--chains", 2, "--in-process"]


@pytest.fixture(scope="module")
def paths(tmp_path_factory):
    return write_screens(tmp_path_factory.mktemp("screens"))


def here(*arguments):
    """Run a command in this process, and return its exit status."""
    return cli.main(list(map(str, arguments)), standalone_mode=False)


def test_exit_statuses_and_the_readers(paths, tmp_path, capsys):
    assert here("fit", "jhm", *paths, "--out", tmp_path, *SHORT, "--max-draws", 10) == 3
    assert here("resume", tmp_path, "--draws", 15, "--in-process") == 0
    here("status", tmp_path, "--json", "--watch")
    status = json.loads(capsys.readouterr().out)
    assert (status["state"], status["draws"], status["thresholds_met"]) == ("finished", 15, False)
    here("status", tmp_path)
    assert "15 draws in each of 2 chains" in capsys.readouterr().out
    here("summary", tmp_path)
    summary = pd.read_csv(io.StringIO(capsys.readouterr().out), sep="\t")
    assert len(summary) == 19
    assert list(summary)[:5] == ["parameter", "mean", "sd", "ess_bulk", "r_hat"]
    here("stop", tmp_path)
    assert "Nothing was writing" in capsys.readouterr().err


def test_a_fit_that_was_killed_while_creating_its_run_can_start_again(paths, tmp_path):
    options = {"out": tmp_path, "warmup": 5, "draws": 2, "in_process": True}
    dying = mock.patch("qfaray.store.manifest.write_manifest", side_effect=MemoryError)
    with dying, pytest.raises(MemoryError):
        qfaray.fit_jhm(*paths, **options)
    assert {path.name for path in tmp_path.iterdir()} == {"writers", "observations.zarr.zip"}
    assert qfaray.fit_jhm(*paths, **options).status()["state"] == "finished"


def test_an_occupied_out_is_refused_untouched(paths, tmp_path):
    (tmp_path / "notes.txt").write_text("mine")
    result = command("fit", "jhm", *paths, "--out", tmp_path)
    assert result.returncode == 2 and "not empty" in result.stderr
    with pytest.raises(qfaray.InputError, match="cannot hold a run"):
        here("fit", "jhm", *paths, "--out", tmp_path / "notes.txt")
    assert [path.read_text() for path in tmp_path.iterdir()] == ["mine"]


def test_bad_input_creates_no_run(paths, tmp_path):
    for arguments in (["jhm", paths[0], "absent.tsv"], ["ihm", *paths], ["jhm", *paths, "--p", 2]):
        with pytest.raises(qfaray.InputError):
            here("fit", *arguments, "--out", tmp_path / "run")
    assert not (tmp_path / "run").exists()


def test_an_unreachable_address_is_an_error(paths, tmp_path):
    with socket.socket() as unused:
        unused.bind(("127.0.0.1", 0))
        address = f"127.0.0.1:{unused.getsockname()[1]}"
        with pytest.raises(qfaray.QfarayError, match=f"cannot join the Ray cluster at {address}"):
            here("fit", "jhm", *paths, "--out", tmp_path, "--address", address)


@pytest.mark.parametrize(
    ("model", "ending", "code"),
    [
        ("jhm", signal.SIGINT, 130),
        ("shm", signal.SIGTERM, 143),
        ("jhm", "stop", 3),
        ("shm", signal.SIGKILL, -9),
        ("ihm", signal.SIGKILL, -9),
    ],
)
def test_an_ended_fit_resumes_to_the_same_draws(paths, tmp_path, model, ending, code):
    out, inputs = tmp_path / "my run", paths[:1] if model == "shm" else paths
    if model == "ihm":
        inputs = [tmp_path / path.name for path in paths]
        for path, fitnesses in zip(paths, inputs, strict=True):
            peaks = pd.read_csv(path, sep="\t").groupby(["orf", "culture"])["density"].max()
            (300 * peaks).rename("fitness").to_csv(fitnesses, sep="\t")
    with started("fit", model, *inputs, "--out", out, *SHORT, "--draws", ENDLESS) as process:
        seen = wait_for_draws(out)
        here("stop", out) if ending == "stop" else process.send_signal(ending)
        messages = process.communicate(timeout=PATIENCE)[1]
    status = qfaray.open_run(out).status()
    assert process.returncode == code and "Traceback" not in messages
    assert status["state"] == ("died" if code == -9 else "stopped") and status["draws"] >= seen
    assert code == -9 or f"qfaray resume {shlex.quote(str(out))}" in messages
    draws = status["draws"] + 5
    assert here("resume", out, "--draws", draws, "--in-process", "--shards", 2) == 0
    here("fit", model, *inputs, "--out", tmp_path / "whole", *SHORT, "--draws", draws)
    assert_same_draws(qfaray.open_run(out), qfaray.open_run(tmp_path / "whole"))


def test_a_stop_during_warm_up_is_checkpointed(paths, tmp_path):
    options = ["--out", tmp_path, "--warmup", 10 * ENDLESS, "--in-process"]
    with started("fit", "jhm", *paths, *options) as process:
        seen = wait_until(lambda: qfaray.open_run(tmp_path).status()["sweeps"])
        run = qfaray.open_run(tmp_path)
        assert run.status()["state"] == "warming up"
        assert run.stop() and process.wait(PATIENCE) == 3
    assert run.status()["sweeps"] >= seen
