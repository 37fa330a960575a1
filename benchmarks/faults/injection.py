"""Faults at the calls to the storage, for `benchmarks.faults.study`."""

import contextlib
import errno
import itertools
import logging
import os
import random
import signal
import socket
import sys
import threading
import time
from typing import NamedTuple

import psutil

import qfaray.api.fitting  # noqa: F401 - each driver is forked with this loaded
from qfaray.cli.main import main as command_line
from qfaray.engine import committer
from qfaray.store import files, lease, liveness

DRIVER, SHARD, MONITOR = "driver killed", "shard killed", "monitor killed"
ERROR, OUTAGE, SKEW = "storage error", "outage", "skewed clock"
LOSS = "file lost"  # the driver is killed, and the study then spoils a file
KILLS = (DRIVER, LOSS)
_TITLES = {SHARD: "ray::Worker", MONITOR: "ray::Monitor"}
_SKEWS = (-86_400, -3600, -45, 45, 3600)


class Event(NamedTuple):
    kind: str
    gap: int = 0  # calls to the storage since the event before
    seconds: float = 0.0  # of an outage


class Storage:
    """The state of the storage, which all processes share."""

    def __init__(self, context):
        self._down_until, self._errors = context.RawValue("d"), context.RawValue("i")

    @property
    def down(self):
        return time.monotonic() < self._down_until.value

    def go_down(self, seconds):
        self._down_until.value = max(self._down_until.value, time.monotonic() + seconds)

    def spoil_a_request(self):
        self._errors.value += 1

    def serve_bucket(self, listener):
        """moto's S3 server. It fails by refusing, by hanging up, or by losing its answer."""
        from moto.server import DomainDispatcherApplication, create_backend_app
        from werkzeug.serving import make_server

        moto, chance = DomainDispatcherApplication(create_backend_app), random.Random(0)

        def answer(request, respond):
            if not self.down and self._errors.value <= 0:
                return moto(request, respond)
            self._errors.value -= not self.down
            how = chance.choice(["503 Slow Down", "500 Internal Error", "hang up", "lose"])
            if how == "lose" and not self.down:
                moto(request, lambda *_: None)
            if not how[0].isdigit():
                request["werkzeug.socket"].shutdown(socket.SHUT_RDWR)
            respond(how if how[0].isdigit() else "500 Lost", [("Connection", "close")])
            return []

        logging.getLogger("werkzeug").disabled = True
        make_server("127.0.0.1", 0, answer, threaded=True, fd=listener.fileno()).serve_forever()


@contextlib.contextmanager
def intercepting(around):
    """Have `around(action, name, on_disk, call)` make every call to the storage."""
    actions = ("read", "names", "write", "delete")
    places = list(itertools.product((files._Directory, files._Remote), actions))
    usual = {place: getattr(*place) for place in places}
    for kind, action in places:

        def replacement(backend, name, *rest, kind=kind, action=action):
            def call():
                return usual[kind, action](backend, name, *rest)

            return around(action, name, kind is files._Directory, call)

        setattr(kind, action, replacement)
    try:
        yield
    finally:
        for place in places:
            setattr(*place, usual[place])


def disk_error(chance):
    """What a network file system gives, or Windows while another program has a file open."""
    code = chance.choice([errno.EIO, errno.ESTALE, errno.ETIMEDOUT, errno.EACCES])
    return OSError(code, os.strerror(code))


class Driver:
    """Runs a command, and makes the events happen to it. Each is reported through `pipe`."""

    def __init__(self, events, storage, pipe, seed):
        self._events, self._storage, self._pipe = list(events), storage, pipe
        self._chance, self._lock = random.Random(seed), threading.Lock()
        self._calls = self._since_event = self._skew = 0
        self._checkpoints = 2  # since an actor was killed

    def run(self, arguments, log):
        os.dup2(descriptor := os.open(log, os.O_WRONLY | os.O_APPEND | os.O_CREAT), 2)
        os.dup2(descriptor, 1)
        true_time = time.time
        time.time = lambda: true_time() + self._skew
        if self._chance.random() < 0.5:  # so that only its heartbeat shows that it lives
            lease.machine = liveness.machine = lambda: f"elsewhere {os.getpid()}"
        lease.EXPIRY_SECONDS = 2.0  # how long it waits for a predecessor that was killed
        committer.SHORTEST_INTERVAL = 0.1
        sys.argv = ["qfaray", *map(str, arguments)]
        try:
            with intercepting(self._around):
                command_line()
        finally:
            self._pipe.send(self._calls)

    def _around(self, action, name, on_disk, call):
        # No event begins during an outage, or while another thread is amid one.
        if not self._storage.down and self._lock.acquire(blocking=False):
            try:
                self._count(action, name, on_disk, call)
            finally:
                self._lock.release()
        if on_disk and self._storage.down:
            raise OSError(errno.ESTALE, os.strerror(errno.ESTALE))
        return call()

    def _count(self, action, name, on_disk, call):
        self._calls += 1
        self._since_event += 1
        self._checkpoints += action == "write" and name.startswith("moments/")
        due = self._events and self._since_event > self._events[0].gap
        if event := due and next((e for e in self._events[:3] if self._possible(e, name)), None):
            self._events.remove(event)
            self._since_event = 0
            self._inject(event, on_disk, call)

    def _possible(self, event, name):
        if event.kind in _TITLES:  # three losses with no checkpoint between rightly end a run
            return self._checkpoints >= 2 and _actors(event.kind)
        if event.kind == SKEW:  # the study holds this call up, which must not stop a heartbeat
            threads = [thread.name for thread in threading.enumerate()]
            return "qfaray-lease" in threads and not name.startswith("writers")
        return True

    def _inject(self, event, on_disk, call):
        if event.kind in (*KILLS, ERROR) and on_disk and self._chance.random() < 0.5:
            with contextlib.suppress(OSError):
                call()  # the call takes effect, but its caller never learns that
        if event.kind in KILLS and self._chance.random() < 0.5:
            self._events.clear()  # it dies a little later, wherever it then is
            threading.Timer(self._chance.uniform(0, 0.1), self._die, [event]).start()
            return
        if event.kind in KILLS:
            self._die(event)
        if event.kind == SKEW:
            self._skew = self._chance.choice(_SKEWS)
            time.sleep(1.5 * lease.HEARTBEAT_SECONDS)
        self._pipe.send(event)
        if event.kind == SKEW:
            self._pipe.recv()  # the study judges this writer meanwhile
        elif event.kind == OUTAGE:
            self._storage.go_down(event.seconds)
        elif event.kind == ERROR and on_disk:
            raise disk_error(self._chance)
        elif event.kind == ERROR:
            self._storage.spoil_a_request()
        else:
            self._checkpoints = 0
            self._chance.choice(_actors(event.kind)).kill()

    def _die(self, event):
        self._pipe.send([child.pid for child in psutil.Process().children(recursive=True)])
        self._pipe.send(event)
        os.kill(os.getpid(), signal.SIGKILL)


def drive(events, storage, pipe, seed, arguments, log):
    Driver(events, storage, pipe, seed).run(arguments, log)


def _actors(kind):
    found = []
    for process in psutil.Process().children(recursive=True):
        with contextlib.suppress(psutil.Error):
            found += [process] * "".join(process.cmdline()).startswith(_TITLES[kind])
    return found
