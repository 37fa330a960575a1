"""Errors that pass are waited out, and those that last are reported at once."""

import errno
import itertools
import os
import pathlib
import socket
from unittest import mock

import pytest
import xarray as xr
from botocore import exceptions as boto
from s3fs.errors import translate_boto_error

import qfaray
from qfaray.report.saving import save
from qfaray.store import files, lease, retries
from qfaray.store.files import Files, OutageError, StoreError
from qfaray.store.lease import Lease, LeaseLostError
from qfaray.store.writer import Writer
from tests.running import assert_same_draws, fit_toy

pytestmark = pytest.mark.usefixtures("toy", "clock")


@pytest.fixture
def clock(monkeypatch):
    """Pauses between attempts take no real time."""

    class Clock:
        now = 0.0

        def monotonic(self):
            return self.now

        def sleep(self, seconds):
            self.now += max(seconds, 1e-6)

    monkeypatch.setattr(retries, "time", clock := Clock())
    monkeypatch.setattr(retries, "_answered", {""})
    return clock


def fail(monkeypatch, when, error, *, actions=("read", "names", "write", "delete"), landed=False):
    """Raise `error` from the calls for which `when(name)`; if `landed`, after doing the work."""
    for backend, action in itertools.product((files._Directory, files._Remote), actions):

        def faulty(self, name, *rest, usual=getattr(backend, action)):  # noqa: B008
            if not when(name):
                return usual(self, name, *rest)
            if landed:
                usual(self, name, *rest)
            raise error

        monkeypatch.setattr(backend, action, faulty)


def refusal(status, code):
    response = {"Error": {"Code": code}, "ResponseMetadata": {"HTTPStatusCode": status}}
    return translate_boto_error(boto.ClientError(response, "PutObject"))


def on_windows(error, number):
    error.winerror = number
    return error


@pytest.mark.parametrize(
    ("error", "seconds"),
    [
        (refusal(503, "SlowDown"), 600),
        (refusal(502, "502"), 600),
        (refusal(400, "RequestTimeout"), 600),
        (boto.EndpointConnectionError(endpoint_url="http://bucket"), 600),
        (boto.ReadTimeoutError(endpoint_url="http://bucket"), 600),
        (type("ServiceRequestError", (Exception,), {})("Cannot connect to host"), 600),  # Azure's
        (type("ServiceResponseError", (Exception,), {})("Server disconnected"), 600),
        (ConnectionResetError(), 600),
        (socket.gaierror(socket.EAI_AGAIN, "Temporary failure in name resolution"), 600),
        (OSError(errno.ESTALE, "Stale file handle"), 600),
        (on_windows(PermissionError(errno.EACCES, "used by another process"), 32), 600),
        (on_windows(FileNotFoundError(errno.ENOENT, "The network path was not found"), 53), 600),
        (refusal(403, "AccessDenied"), 0),
        (refusal(400, "AnythingElse"), 0),
        (refusal(501, "NotImplemented"), 0),
        (boto.NoCredentialsError(), 0),
        (boto.SSLError(endpoint_url="https://bucket", error="CERTIFICATE_VERIFY_FAILED"), 0),
        (OSError(errno.ENOSPC, "No space left on device"), 0),
        (OSError(errno.EROFS, "Read-only file system"), 0),
    ],
    ids=lambda value: type(value).__name__,
)
def test_how_long_each_error_is_waited_for(tmp_path, monkeypatch, clock, caplog, error, seconds):
    place = Files(f"memory://{tmp_path}")
    place.write("name", b"")
    fail(monkeypatch, lambda _: True, error)
    with pytest.raises(StoreError, match=r"cannot read .*/name") as raised:
        place.read("name")
    assert clock.now == pytest.approx(seconds, abs=0.01)
    assert isinstance(raised.value, OutageError) == bool(seconds)
    assert ("Trying again for up to 10 minutes" in caplog.text) == bool(seconds)


@pytest.mark.parametrize("landed", [False, True])
def test_errors_at_any_call_change_nothing(tmp_path, monkeypatch, landed):
    expected, calls = fit_toy(tmp_path / "plain", draws=50), itertools.count()
    fail(monkeypatch, lambda _: next(calls) % 7 in (0, 1, 4), ConnectionError(), landed=landed)
    run = fit_toy(tmp_path / "faulty", draws=50)
    assert run.status()["state"] == "finished"
    assert_same_draws(run, expected)


def test_a_fit_and_a_reader_wait_out_an_outage(tmp_path, monkeypatch, clock, caplog):
    expected, end = fit_toy(tmp_path / "plain", draws=50), [0]

    def down(name):
        if name.startswith("moments/") and not end[0]:
            end[0] = clock.now + 500
        return clock.now < end[0]

    fail(monkeypatch, down, refusal(503, "ServiceUnavailable"))
    run = fit_toy(f"memory://{tmp_path}", draws=50)
    assert "Trying again" in caplog.text
    end[0] = clock.now + 500
    assert_same_draws(qfaray.open_run(run.path), expected)
    assert clock.now > 1000


def test_an_outage_that_lasts_ends_the_fit_after_one_wait(tmp_path, monkeypatch, clock):
    monkeypatch.setenv("QFARAY_RETRY_SECONDS", "120")
    with monkeypatch.context() as patch:
        begun = lambda _: (tmp_path / "checkpoints").exists()  # noqa: E731
        fail(patch, begun, OSError(errno.EIO, "Input/output error"))
        with pytest.raises(OutageError, match="Input/output error"):
            fit_toy(tmp_path, draws=50)
    assert 120 <= clock.now < 130


def test_waits_are_short_at_first_contact_and_after_ctrl_c(tmp_path, monkeypatch, clock):
    fail(monkeypatch, lambda _: True, ConnectionRefusedError())
    with pytest.raises(OutageError):
        qfaray.open_run(f"memory://{tmp_path}")
    assert clock.now == pytest.approx(60, abs=0.01)
    monkeypatch.setattr(retries, "_hurried", True)
    with pytest.raises(OutageError):
        qfaray.open_run(tmp_path)
    assert clock.now == pytest.approx(62, abs=0.01)


def test_a_folder_without_permission_is_refused_in_seconds(tmp_path, monkeypatch, clock):
    fail(monkeypatch, lambda _: True, PermissionError(13, "Permission denied"), actions=["write"])
    with pytest.raises(StoreError, match="Permission denied"):
        fit_toy(tmp_path)
    assert clock.now < 3


def test_a_file_that_is_busy_just_after_an_outage_is_still_tried_again(tmp_path, monkeypatch):
    answers = [*[TimeoutError()] * 20, PermissionError(13, "Permission denied"), b"content"]
    monkeypatch.setattr(files._Directory, "read", mock.Mock(side_effect=answers))
    assert Files(tmp_path).read("name") == b"content"


def test_files_that_another_program_holds_open_are_no_obstacle(tmp_path, monkeypatch, caplog):
    expected, calls = fit_toy(tmp_path / "plain", draws=50), itertools.count()
    replace = pathlib.Path.replace

    def held(*_, **__):
        raise PermissionError(errno.EACCES, "Access is denied")

    with monkeypatch.context() as patch:
        patch.setattr(pathlib.Path, "unlink", held)
        patch.setattr(
            pathlib.Path, "replace", lambda *a: (replace if next(calls) % 2 else held)(*a)
        )
        run = fit_toy(tmp_path / "run", draws=50)
    assert caplog.text.count("Old files stay") == 1
    assert_same_draws(run, expected)
    qfaray.resume(run, draws=60, in_process=True)
    assert len(list((tmp_path / "run" / "checkpoints").iterdir())) == 2


def test_a_writer_that_was_replaced_during_an_outage_writes_no_more(tmp_path, monkeypatch):
    run = fit_toy(tmp_path, draws=30)
    old, outage = Lease(Files(tmp_path)), [True]
    writer = Writer(Files(tmp_path), old)
    monkeypatch.setattr(lease, "EXPIRY_SECONDS", 0)

    def replaced_meanwhile(name):
        if name == "posterior/zarr.json" and outage and outage.pop():
            qfaray.resume(run, draws=50, in_process=True)
            return True
        return False

    fail(monkeypatch, replaced_meanwhile, TimeoutError(), actions=["write"])
    with pytest.raises(LeaseLostError, match="taken over"):
        writer.publish()
    old.release(lease.FAILED)
    assert qfaray.open_run(tmp_path).status()["state"] == "finished"
    assert xr.open_zarr(tmp_path / "posterior", chunks=None).sizes["draw"] == 50


def test_the_time_to_wait_must_be_a_number(tmp_path, monkeypatch):
    monkeypatch.setenv("QFARAY_RETRY_SECONDS", "ten")
    with pytest.raises(qfaray.InputError, match="QFARAY_RETRY_SECONDS must be a number"):
        qfaray.open_run(tmp_path)


def test_a_full_disk_leaves_the_previous_report(tmp_path, monkeypatch):
    save(b"previous", report := tmp_path / "report.html")
    monkeypatch.setattr(os, "fsync", mock.Mock(side_effect=OSError(errno.ENOSPC, "No space left")))
    with pytest.raises(StoreError, match=r"report\.html: No space left"):
        save(b"next", report)
    assert [path.read_bytes() for path in tmp_path.iterdir()] == [b"previous"]


@pytest.mark.parametrize("prefix", ["", "file://", "memory://"])
def test_a_report_is_saved_after_an_outage(tmp_path, monkeypatch, clock, prefix):
    fail(monkeypatch, lambda _: clock.now < 20, refusal(503, "SlowDown"))
    save(b"page", f"{prefix}{tmp_path}/report.html")
    assert clock.now >= 20 and Files(f"{prefix}{tmp_path}").read("report.html") == b"page"


def test_a_report_follows_a_link_and_needs_its_folder(tmp_path):
    (tmp_path / "link.html").symlink_to(tmp_path / "report.html")
    save(b"page", tmp_path / "link.html")
    assert (tmp_path / "report.html").read_bytes() == b"page"
    for path, words in ((tmp_path / "absent" / "a.html", "no such"), (tmp_path, "is a folder")):
        with pytest.raises(qfaray.InputError, match=words):
            save(b"page", path)
