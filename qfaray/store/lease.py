"""One writer at a time. Writers are numbered, and the highest number holds the run."""

import contextlib
import logging
import os
import re
import socket
import threading
import time
import uuid

import psutil

from qfaray.errors import InputError
from qfaray.store.documents import Document, read_document, write_document
from qfaray.store.files import DamageError, Files, StoreError

WARMING_UP, SAMPLING = "warming up", "sampling"
FINISHED, STOPPED, FAILED, DIED = "finished", "stopped", "failed", "died"
LIVE = (WARMING_UP, SAMPLING)
HEARTBEAT_SECONDS = 1.0
EXPIRY_SECONDS = 30.0

_log = logging.getLogger(__name__)
_WRITER = re.compile(r"(\d+)\.json")


class LeaseLostError(StoreError):
    """A later writer has taken the run over."""


def count_writers(files: Files) -> int:
    """The newest writer's number, or 0 if there has been none."""
    return _highest(files.names("writers"))


def latest_writer(files: Files) -> Document | None:
    """The newest writer's record, with the state DIED if it ended without saying so."""
    number = count_writers(files)
    if not number:
        return None
    record = _record(files, number)
    if record["state"] in LIVE and not _alive(files, record):
        record = _record(files, number)  # it may have ended properly since it was read
        if record["state"] in LIVE:
            cause = f"process {record['pid']} on {record['host']} ended without a last checkpoint"
            return record | {"state": DIED, "cause": cause}
    return record


def request_stop(files: Files, writer: Document) -> None:
    write_document(files, f"writers/{writer['number']:06d}.stop.json", {"time": time.time()})


class Lease:
    """The right to write. A thread renews it, with `details`, and listens for requests to stop."""

    def __init__(self, files: Files, **details: object) -> None:
        self.number = _free_number(files)
        self.stop_requested = False
        self._files, self._name = files, f"writers/{self.number:06d}.json"
        self._record: Document = {
            "number": self.number,
            "token": uuid.uuid4().hex,
            "state": WARMING_UP,
            "host": socket.gethostname(),
            "machine": _machine(),
            "pid": os.getpid(),
            "process_start": _start_of(psutil.Process()),
            "run": files.identity,
            **details,
        }
        with contextlib.suppress(FileExistsError):
            self._write(exclusive=True)
        # Not every backend can refuse to overwrite, so see who won.
        if _record(files, self.number).get("token") != self._record["token"]:
            raise InputError(f"{files.label} has just been taken by another writer")
        self._released = threading.Event()
        self._thread = threading.Thread(target=self._renew, name="qfaray-lease", daemon=True)
        self._thread.start()

    def update(self, **details: object) -> None:
        """Have the next heartbeat carry these."""
        self._record = self._record | details

    def verify(self) -> None:
        """After this returns, every later writer sees all that this one has committed."""
        highest = count_writers(self._files)
        if highest > self.number:
            raise LeaseLostError(f"another writer has taken over {self._files.label}")
        if highest < self.number:
            raise LeaseLostError(f"{self._files.label} was moved or deleted during the run")

    def release(self, state: str, cause: str | None = None) -> None:
        self._released.set()
        self._thread.join()
        self.update(state=state, cause=cause)
        try:
            self._beat()
        except StoreError as error:
            _log.warning("The end of the run is not recorded: %s", error)

    def _renew(self) -> None:
        while not self._released.wait(HEARTBEAT_SECONDS):
            with contextlib.suppress(StoreError):  # the next commit reports a lasting failure
                self._beat()

    def _beat(self) -> None:
        names = self._files.names("writers")
        if f"{self.number:06d}.stop.json" in names or _highest(names) != self.number:
            self.stop_requested = True
        if names:  # else the run was deleted, and must not reappear
            self._write()

    def _write(self, *, exclusive: bool = False) -> None:
        record = self._record | {"time": time.time()}
        write_document(self._files, self._name, record, exclusive=exclusive)


def _free_number(files: Files) -> int:
    """The next writer's number. A writer on another machine is watched until it shows a pulse."""
    first = writer = latest_writer(files)
    deadline = time.monotonic() + EXPIRY_SECONDS  # holds even if the two clocks differ
    if first and first["state"] in LIVE and first["machine"] != _machine():
        _log.info("Checking whether the writer on %s is still alive", first["host"])
    while first and writer and writer["state"] in LIVE and time.monotonic() < deadline:
        if writer["machine"] == _machine() or writer["time"] != first["time"]:
            raise InputError(
                f"{files.label} is being written by process {writer['pid']} on {writer['host']}. "
                "Wait for it, or end it with `qfaray stop`"
            )
        time.sleep(HEARTBEAT_SECONDS / 2)
        writer = latest_writer(files)
    return writer["number"] + 1 if writer else 1


def _highest(names: list[str]) -> int:
    return max((int(match[1]) for name in names if (match := _WRITER.fullmatch(name))), default=0)


def _record(files: Files, number: int) -> Document:
    for _ in range(3):  # some backends overwrite in place
        try:
            return read_document(files, f"writers/{number:06d}.json")
        except (DamageError, FileNotFoundError):
            time.sleep(0.1)
    return {"number": number, "state": DIED, "cause": "the writer's record is damaged"}


def _alive(files: Files, record: Document) -> bool:
    if time.time() - record["time"] > EXPIRY_SECONDS:
        return False
    if record["machine"] != _machine():
        return True
    if record["run"] != files.identity:  # a copy, which that process does not write
        return False
    try:
        process = psutil.Process(record["pid"])
        same = abs(_start_of(process) - record["process_start"]) < 2
        return same and process.status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False
    except psutil.AccessDenied:
        return True


def _start_of(process: psutil.Process) -> float:
    """Seconds since boot, which setting the clock does not change."""
    return process.create_time() - psutil.boot_time()


def _machine() -> str:
    """Equal for two processes only if process ids mean the same to both."""
    try:
        return f"{socket.gethostname()} {os.readlink('/proc/self/ns/pid')}"
    except OSError:
        return socket.gethostname()
