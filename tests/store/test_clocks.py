"""A writer on another machine is judged by its heartbeat, whatever its clock says."""

import pathlib
import threading
import time
import uuid

import psutil
import pytest

import qfaray
from qfaray.store import lease, liveness
from qfaray.store.documents import write_document
from qfaray.store.files import Files
from qfaray.store.lease import Lease
from tests.running import fit_toy

pytestmark = pytest.mark.usefixtures("toy")


@pytest.fixture(params=[-3600, -45, 45, 3600])
def remote(request, tmp_path, monkeypatch):
    """The live writer of a run, with a clock that is wrong by so many seconds."""

    class Skewed(Lease):
        def _write(self, *, exclusive=False):
            record = self._record | {"machine": "elsewhere", "time": time.time() + request.param}
            write_document(self._files, self._name, record, exclusive=exclusive)

    fit_toy(tmp_path, draws=4, chains=2)
    monkeypatch.setattr(lease, "HEARTBEAT_SECONDS", 0.02)
    writer = Skewed(Files(tmp_path))
    yield writer
    writer.release(lease.STOPPED)


def test_a_healthy_writer_is_shown_kept_and_stopped(remote, tmp_path):
    run = qfaray.open_run(tmp_path)
    assert run.status()["state"] == "sampling"
    liveness._sightings.clear()
    with pytest.raises(qfaray.InputError, match="is being written"):
        qfaray.resume(run, draws=8, in_process=True)
    liveness._sightings.clear()

    def obey():
        while not remote.stop_requested:
            time.sleep(0.01)
        remote.release(lease.STOPPED)

    threading.Thread(target=obey, daemon=True).start()
    assert run.stop()
    assert run.status()["state"] == "stopped"


def test_a_silent_writer_is_dead_until_it_is_heard_again(remote, tmp_path, monkeypatch):
    remote._released.set()
    remote._thread.join()
    monkeypatch.setattr(lease, "EXPIRY_SECONDS", 0.1)
    run = qfaray.open_run(tmp_path)
    assert run.status()["state"] == "died" and "silent" in run.status()["cause"]
    assert not run.stop()
    remote._write()
    monkeypatch.setattr(lease, "_watch", lambda _, record, __: record)
    assert run.status()["state"] == "sampling"


def test_setting_the_clock_does_not_make_a_local_writer_dead(tmp_path, monkeypatch):
    """On Windows and macOS the time of the boot moves with the clock, and a process's does not."""
    monkeypatch.setattr(lease, "HEARTBEAT_SECONDS", 0.02)
    writer, boot = Lease(Files(tmp_path)), psutil.boot_time()
    monkeypatch.setattr(psutil, "boot_time", lambda: boot + 3600)
    assert lease.latest_writer(Files(tmp_path))["state"] in lease.LIVE
    with pytest.raises(qfaray.InputError, match="is being written"):
        Lease(Files(tmp_path))
    writer.release(lease.STOPPED)


def test_a_writer_on_a_clone_of_this_machine_is_not_looked_for_here(tmp_path, monkeypatch):
    monkeypatch.setattr(lease, "HEARTBEAT_SECONDS", 0.02)
    with monkeypatch.context() as clone:
        clone.setattr(pathlib.Path, "read_text", lambda _: "another boot id")
        clone.setattr(uuid, "getnode", lambda: 1)
        writer = Lease(Files(tmp_path), pid=2**22 + 1)  # above the highest id that Linux gives
    assert lease.latest_writer(Files(tmp_path))["state"] in lease.LIVE
    writer.release(lease.STOPPED)
