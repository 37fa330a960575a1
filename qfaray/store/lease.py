"""One writer at a time. Writers are numbered, and the highest number holds the run."""

import contextlib
import logging
import math
import os
import re
import socket
import threading
import time
import uuid
from collections.abc import Sequence

import psutil

from qfaray.errors import InputError, QfarayError
from qfaray.store import retries
from qfaray.store.commits import FOLDERS, names_in
from qfaray.store.documents import Document, read_document, write_document
from qfaray.store.files import DamageError, Files, StoreError
from qfaray.store.liveness import machine, process_state, sighting_of, start_of

WARMING_UP, SAMPLING = "warming up", "sampling"
FINISHED, STOPPED, FAILED, DIED = "finished", "stopped", "failed", "died"
WAITING = "waiting"  # for its turn in an analysis
DAMAGED = "damaged"  # a file that says what the run holds, or how it ended, is lost
LIVE = (WARMING_UP, SAMPLING)
HEARTBEAT_SECONDS = 1.0
EXPIRY_SECONDS = 30.0  # of silence, before a writer is replaced or given up
_GLANCE_SECONDS = 5.0  # of silence after a heartbeat that looks old, before `status` says so

_log = logging.getLogger(__name__)
_WRITER = re.compile(r"(\d+)\.json")


class LeaseLostError(StoreError):
    """A later writer has taken the run over."""


def count_writers(files: Files) -> int:
    """The newest writer's number, or 0 if there has been none."""
    return _highest(files.names("writers"))


def latest_writer(files: Files) -> Document | None:
    """The newest writer's record, or None if there has been no writer.

    Its state is DIED if the writer ended without saying so, and DAMAGED if the record is lost.
    A heartbeat that looks old is watched for a few seconds, since its clock may be wrong.
    """
    record = _newest(files)
    if not record or record["state"] not in LIVE:
        committed = _highest_in(files, ["commits"])
        is_lost = committed > (record["number"] if record else 0)
        return _record(files, committed) if is_lost else record
    sighting = sighting_of(record)
    if sighting.silent_at == record["time"]:
        return _silent(record)
    # A process that is seen to run, and does not write, is waiting for the storage.
    running = process_state(record) == "running"
    if sighting.age(record) <= EXPIRY_SECONDS + (retries.usual_seconds() if running else 0):
        return record
    # After an outage that this reader has seen too, the writer needs time to get through again.
    glance = EXPIRY_SECONDS if files.retries.recently_failed else _GLANCE_SECONDS
    return _watch(files, record, min(glance, EXPIRY_SECONDS))


def stop_writer(files: Files, timeout: float) -> bool:
    """Ask the writer to end, and wait until it has. False if there was none, or it was silent."""
    deadline, asked = time.monotonic() + timeout, _newest(files)
    if not asked or asked["state"] not in LIVE:
        return False
    request_stop(files, asked)
    writer: Document | None = asked
    while writer and writer["state"] in LIVE and writer["number"] == asked["number"]:
        if (left := deadline - time.monotonic()) < 0:
            raise QfarayError(
                f"{files.label} has been asked to stop, but process {asked['pid']} on "
                f"{asked['host']} is still running after {timeout:g} seconds"
            )
        if process_state(writer) == "running" or left < EXPIRY_SECONDS:
            time.sleep(HEARTBEAT_SECONDS / 4)
            writer = _newest(files)
        else:
            writer = _watch(files, writer, EXPIRY_SECONDS)
    return not (writer and writer["state"] == DIED and writer.get("time") == asked["time"])


def request_stop(files: Files, writer: Document) -> None:
    write_document(files, f"writers/{writer['number']:06d}.stop.json", {"time": time.time()})


class Lease:
    """The right to write. A thread renews it, with `details`, and listens for requests to stop."""

    def __init__(self, files: Files, **details: object) -> None:
        # A commit's files are named for their writer, so no number may be used twice, even if
        # writers/ has lost a record. The data is listed first, so that no live writer is skipped.
        self.number = max(_highest_in(files, FOLDERS), require_free(files)) + 1
        self._writing = threading.Lock()
        self.stop_requested = False
        self._files, self._name = files, _name_of(self.number)
        self._record: Document = {
            "number": self.number,
            "token": uuid.uuid4().hex,
            "state": WARMING_UP,
            "host": socket.gethostname(),
            "machine": machine(),
            "pid": os.getpid(),
            "process_start": start_of(psutil.Process()),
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
        """Add these details to the record, for the next heartbeat to write."""
        self._record = self._record | details

    def announce(self, **details: object) -> None:
        """Add these to the record, and write it now."""
        self.update(**details)
        self._beat()

    def verify(self) -> None:
        """Raise LeaseLostError unless this is still the newest writer.

        If it is, any later writer will see all that this one has committed so far.
        """
        highest = count_writers(self._files)
        if highest > self.number:
            raise LeaseLostError(f"another writer has taken over {self._files.label}")
        if highest < self.number:
            raise LeaseLostError(f"{self._files.label}/{self._name} was moved or deleted meanwhile")

    def release(self, state: str, cause: str | None = None) -> None:
        self._released.set()
        self._thread.join()
        try:
            self.announce(state=state, cause=cause)
        except StoreError as error:
            _log.warning("The end of the run is not recorded: %s", error)

    def _renew(self) -> None:
        while not self._released.wait(HEARTBEAT_SECONDS):
            # A failed heartbeat needs no retry: another follows, and commits report lasting errors.
            with retries.at_most(0), contextlib.suppress(StoreError):
                self._beat()

    def _beat(self) -> None:
        names = self._files.names("writers")
        if f"{self.number:06d}.stop.json" in names or _highest(names) != self.number:
            self.stop_requested = True
        if names:  # else the run was deleted, and must not reappear
            self._write()

    def _write(self, *, exclusive: bool = False) -> None:
        with self._writing:
            record = self._record | {"time": time.time()}
            write_document(self._files, self._name, record, exclusive=exclusive)


def require_free(files: Files) -> int:
    """Raise InputError if a writer is alive. Returns the last writer's number, or 0.

    A writer that may be alive is watched, whatever its clock says.
    """
    writer = _newest(files)
    if writer and writer["state"] in LIVE:
        sighting = sighting_of(writer)
        if sighting.silent_at == writer["time"] and sighting.silent_for >= EXPIRY_SECONDS:
            writer = _silent(writer)
        elif process_state(writer) != "running" or sighting.age(writer) >= EXPIRY_SECONDS:
            _log.info("Checking whether the writer on %s is still alive", writer["host"])
            writer = _watch(files, writer, EXPIRY_SECONDS)
        if writer and writer["state"] in LIVE:
            raise InputError(
                f"{files.label} is being written by process {writer['pid']} on {writer['host']}. "
                "Wait for it, or end it with `qfaray stop`"
            )
    return writer["number"] if writer else 0


def _highest_in(files: Files, folders: Sequence[str]) -> int:
    """The highest number of a writer that has a file in these folders, in any stage of the run."""
    stages = [f"stages/{stage}/" for stage in files.names("stages")]
    names = (n for at in ("", *stages) for folder in folders for n in names_in(files, at + folder))
    return int(max(names, default="0").partition("-")[0])


def _newest(files: Files) -> Document | None:
    """The newest writer's record, with the state DIED if this machine knows that it has gone."""
    if not (number := count_writers(files)):
        return None
    record = _record(files, number)
    if record["state"] in LIVE and record["machine"] == machine():
        is_copy = record["run"] != files.identity  # which that process does not write
        if is_copy or process_state(record) == "gone":
            record = _record(files, number)  # it may have ended properly since it was read
            if record["state"] in LIVE:
                return _died(record, "ended without a last checkpoint")
    return record


def _watch(files: Files, record: Document, seconds: float) -> Document | None:
    """The record as soon as it changes, or with the state DIED if it does not.

    Only the pauses count as silence, and not the time that this process waits for the storage.
    """
    pause = HEARTBEAT_SECONDS / 4
    for _ in range(math.ceil(seconds / pause)):
        time.sleep(pause)
        if (latest := _newest(files)) != record:
            if latest and latest["state"] in LIVE:
                sighting_of(latest).skew = time.time() - latest["time"]
            return latest
    sighting = sighting_of(record)
    sighting.silent_at, sighting.silent_for = record["time"], seconds
    return _silent(record)


def _silent(record: Document) -> Document:
    return _died(record, "has gone silent: it has ended, or cannot reach the run")


def _died(record: Document, how: str) -> Document:
    return record | {"state": DIED, "cause": f"process {record['pid']} on {record['host']} {how}"}


def _highest(names: list[str]) -> int:
    return max((int(match[1]) for name in names if (match := _WRITER.fullmatch(name))), default=0)


def _name_of(number: int) -> str:
    return f"writers/{number:06d}.json"


def _record(files: Files, number: int) -> Document:
    for _ in range(3):  # some backends overwrite in place
        try:
            return read_document(files, _name_of(number))
        except (DamageError, FileNotFoundError) as error:
            how = "damaged" if isinstance(error, DamageError) else "missing"
            time.sleep(HEARTBEAT_SECONDS / 10)
    cause = f"{files.label}/{_name_of(number)} is {how}, so its goal and its end are unknown"
    return {"number": number, "state": DAMAGED, "cause": cause}
