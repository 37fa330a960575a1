"""Whether a writer is alive, without trusting that two machines' clocks agree.

A heartbeat that changes proves life. The time in it only ever spares a reader the wait for that
proof: a writer is called silent only after it has been watched.
"""

import os
import socket
import time
import uuid
import zlib
from dataclasses import dataclass
from pathlib import Path

import psutil

from qfaray.store.documents import Document


@dataclass
class Sighting:
    """What this process has learnt about one writer."""

    skew: float = 0.0  # this clock less the writer's
    silent_at: float | None = None  # the heartbeat that was watched, and did not change
    silent_for: float = 0.0  # seconds for which that heartbeat was watched

    def age(self, record: Document) -> float:
        """How far the heartbeat lies from now, either way."""
        return abs(time.time() - self.skew - record["time"])


_sightings: dict[str, Sighting] = {}


def sighting_of(record: Document) -> Sighting:
    return _sightings.setdefault(f"{record['run']} {record['token']}", Sighting())


def machine() -> str:
    """A name that is equal for two processes only if process ids mean the same to both.

    Machines that were cloned from one image share their host name, and on Linux also the number of
    their first PID namespace. Linux's random boot id, or else a network card, tells them apart.
    """
    try:
        boot = Path("/proc/sys/kernel/random/boot_id").read_text().strip()
        return f"{socket.gethostname()} {os.readlink('/proc/self/ns/pid')} {boot}"
    except OSError:
        return f"{socket.gethostname()} {zlib.crc32(str(uuid.getnode()).encode()):08x}"


def start_of(process: psutil.Process) -> float:
    """Seconds from boot to the process's start. Only on Linux is that safe from clock changes."""
    return process.create_time() - psutil.boot_time()


def process_state(record: Document) -> str:
    """What a writer's process is doing: "running", "suspended", "gone" or "unknown".

    "unknown" leaves the verdict to the heartbeat. That is so on another machine, and where the
    process seems to have started at another time: its id was reused, or the clock was set.
    """
    if record["machine"] != machine():
        return "unknown"
    try:
        process = psutil.Process(record["pid"])
        if (status := process.status()) == psutil.STATUS_ZOMBIE:
            return "gone"
        if abs(start_of(process) - record["process_start"]) >= 2:
            return "unknown"
        return "suspended" if status == psutil.STATUS_STOPPED else "running"
    except psutil.NoSuchProcess:
        return "gone"
    except psutil.AccessDenied:
        return "unknown"
