"""Whether a writer is alive, without trusting that two machines' clocks agree.

A heartbeat that changes proves life. The time in it only ever spares a reader the wait for that
proof: a writer is called silent only after it has been watched.
"""

import os
import socket
import time
from dataclasses import dataclass

import psutil

from qfaray.store.documents import Document


@dataclass
class Sighting:
    """What this process has learnt about one writer."""

    skew: float = 0.0  # this clock less the writer's
    silent_at: float | None = None  # the heartbeat that was watched, and did not change

    def age(self, record: Document) -> float:
        """How far the heartbeat lies from now, either way."""
        return abs(time.time() - self.skew - record["time"])


_sightings: dict[str, Sighting] = {}


def sighting_of(record: Document) -> Sighting:
    return _sightings.setdefault(f"{record['run']} {record['token']}", Sighting())


def machine() -> str:
    """Equal for two processes only if process ids mean the same to both."""
    try:
        return f"{socket.gethostname()} {os.readlink('/proc/self/ns/pid')}"
    except OSError:
        return socket.gethostname()


def start_of(process: psutil.Process) -> float:
    """Seconds since boot, which setting the clock does not change."""
    return process.create_time() - psutil.boot_time()


def process_state(record: Document) -> str:
    """For a writer on this machine: "running", "suspended" or "gone"."""
    try:
        process = psutil.Process(record["pid"])
        status = process.status()
        if abs(start_of(process) - record["process_start"]) >= 2 or status == psutil.STATUS_ZOMBIE:
            return "gone"
        return "suspended" if status == psutil.STATUS_STOPPED else "running"
    except psutil.NoSuchProcess:
        return "gone"
    except psutil.AccessDenied:
        return "running"
