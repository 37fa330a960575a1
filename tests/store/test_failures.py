import contextlib
import errno
import itertools
import shutil
import threading

import pytest

import qfaray
from qfaray.store import files, lease
from qfaray.store.files import DamageError, Files, StoreError
from qfaray.store.lease import Lease, LeaseLostError
from qfaray.store.manifest import require_empty
from qfaray.store.writer import Writer
from tests.running import assert_same_draws, fit_toy

pytestmark = pytest.mark.usefixtures("toy")


@contextlib.contextmanager
def intercepted(before_write):
    """Call `before_write(name, content)` for all writes to memory:// but the heartbeat's."""
    write = files._Remote.write

    def replacement(self, name, content, exclusive):
        if not name.startswith("writers/"):
            before_write(name, content)
        write(self, name, content, exclusive)

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(files._Remote, "write", replacement)
        yield


@pytest.mark.slow
def test_the_store_fails_at_each_write_in_turn(tmp_path, monkeypatch):
    monkeypatch.setattr("qfaray.store.schema._CHUNK_WIDTH", 100)
    monkeypatch.setattr("qfaray.engine.monitoring.monitor._classical", lambda *_: {})
    expected, failed = fit_toy(tmp_path, draws=25, chains=2), set()
    for position in itertools.count():
        out, writes = f"memory://{tmp_path}/{position}", itertools.count()
        fit_toy(out, draws=5, chains=2)

        def fill_disk(name, _, writes=writes, position=position):
            if next(writes) >= position:
                failed.add(name.partition("/")[0])
                raise OSError(errno.ENOSPC, "No space left on device")

        with intercepted(fill_disk), contextlib.suppress(StoreError):
            qfaray.resume(out, draws=25, in_process=True)
            break
        run = qfaray.open_run(out)
        status, posterior = run.status(), run.posterior()
        assert status["state"] == "failed" and "No space left on device" in status["cause"]
        assert posterior["log_nu"].equals(expected.posterior()["log_nu"][:, : status["draws"]])
        assert_same_draws(qfaray.resume(out, in_process=True), expected)
    assert failed == {"draws", "checkpoints", "moments", "commits", "posterior"}


@pytest.mark.parametrize("folder", ["checkpoints", "moments", "commits"])
def test_after_damage_the_previous_checkpoint_is_used(tmp_path, folder, caplog):
    fit_toy(tmp_path / "run", draws=150)
    newest = max((tmp_path / "run" / folder).iterdir())
    newest.write_bytes(newest.read_bytes()[:-30])
    run = qfaray.resume(tmp_path / "run", draws=170, in_process=True)
    assert f"{newest.name} is damaged" in caplog.text
    assert_same_draws(run, fit_toy(tmp_path / "whole", draws=170))


def test_two_damaged_checkpoints_leave_the_draws_readable(tmp_path):
    run = fit_toy(tmp_path, draws=150)
    for path in (tmp_path / "checkpoints").iterdir():
        path.write_bytes(b"")
    with pytest.raises(DamageError, match="cannot be resumed"):
        qfaray.resume(tmp_path, draws=170, in_process=True)
    assert run.posterior().load().sizes["draw"] == 150


def test_a_second_writer_is_refused_but_a_copy_is_free(tmp_path):
    fit_toy(tmp_path / "run", draws=10)
    first = Lease(Files(tmp_path / "run"))
    try:
        with pytest.raises(qfaray.InputError, match="is being written by process"):
            qfaray.resume(tmp_path / "run", draws=20, in_process=True)
        (tmp_path / "run").rename(tmp_path / "moved")
        assert qfaray.resume(tmp_path / "moved", draws=20, in_process=True).status()["draws"] == 20
        with pytest.raises(LeaseLostError, match="moved or deleted"):
            first.verify()
    finally:
        first.release(lease.STOPPED)


def test_a_writer_on_another_machine_is_judged_by_its_heartbeat(tmp_path, monkeypatch):
    monkeypatch.setattr(lease, "HEARTBEAT_SECONDS", 0.05)
    with monkeypatch.context() as patch:
        patch.setattr(lease, "machine", lambda: "elsewhere")
        remote = Lease(Files(tmp_path))
    with pytest.raises(qfaray.InputError, match="is being written"):
        Lease(Files(tmp_path))
    remote._released.set()
    remote._thread.join()
    monkeypatch.setattr(lease, "EXPIRY_SECONDS", 0.3)
    Lease(Files(tmp_path)).release(lease.STOPPED)
    with pytest.raises(LeaseLostError, match="taken over"):
        remote.verify()


@pytest.mark.parametrize(
    "frozen_at", ["draws/", "commits/", "posterior/alpha/c.0.0", "posterior/alpha/c.0.1"]
)
def test_an_old_writer_that_comes_back_does_no_damage(tmp_path, monkeypatch, frozen_at):
    out, errors = f"memory://{tmp_path}", []
    frozen, thawed = threading.Event(), threading.Event()

    def freeze(name, _):
        if name.startswith(frozen_at) and not frozen.is_set():
            frozen.set()
            thawed.wait()

    def old_writer():
        try:
            fit_toy(out, draws=30)
        except LeaseLostError as error:
            errors.append(error)

    with intercepted(freeze):
        thread = threading.Thread(target=old_writer, daemon=True)
        thread.start()
        assert frozen.wait(60)
        with monkeypatch.context() as patch:
            patch.setattr(lease, "EXPIRY_SECONDS", 0)
            run = qfaray.resume(out, draws=170, in_process=True)
        thawed.set()
        thread.join()
    assert errors
    assert run.status()["state"] == "finished"
    assert_same_draws(run, fit_toy(tmp_path, draws=170))


def test_only_two_checkpoints_and_no_partial_files_remain(tmp_path):
    fit_toy(tmp_path, draws=150)
    (tmp_path / "checkpoints" / "000001-000000099.zarr.zip.1a2b.partial").write_bytes(b"half")
    holder = Lease(Files(tmp_path))
    Writer(Files(tmp_path), holder)
    holder.release(lease.STOPPED)
    assert len(list((tmp_path / "checkpoints").iterdir())) == 2


def test_a_two_stage_fit_that_was_killed_while_being_created_can_start_over(tmp_path):
    stage = tmp_path / "stages" / "control"
    stage.mkdir(parents=True)
    for name in ("observations.zarr.zip", "run.json"):
        (stage / name).touch()
    require_empty(Files(tmp_path))
    (stage / "commits").mkdir()
    with pytest.raises(qfaray.InputError, match="not empty"):
        require_empty(Files(tmp_path))


def test_the_folder_of_an_analysis_stands_for_its_only_run(tmp_path):
    (tmp_path / "settings.toml").write_text('control = "c.tsv"\n[queries]\none = "one.tsv"\n')
    fit_toy(tmp_path / "runs" / "one", draws=4)
    assert qfaray.open_run(tmp_path).status()["draws"] == 4
    shutil.copytree(tmp_path / "runs" / "one", tmp_path / "runs" / "two")
    with pytest.raises(qfaray.InputError, match=r"is an analysis. Its runs are .*one, .*two"):
        qfaray.open_run(tmp_path)
