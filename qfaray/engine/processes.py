"""What differs between systems when qfaray starts processes and counts CPUs."""

import contextlib
import math
import os
import sys
from pathlib import Path
from typing import Any

_CREATE_NEW_PROCESS_GROUP, _CREATE_NO_WINDOW = 0x200, 0x8000000


def own_session() -> dict[str, Any]:
    """Options of `Popen` for a child that neither Ctrl-C nor the closing of a terminal reaches."""
    if sys.platform == "win32":  # which ignores start_new_session
        return {"creationflags": _CREATE_NEW_PROCESS_GROUP | _CREATE_NO_WINDOW}
    return {"start_new_session": True}


def usable_cpus() -> int:
    """Return the number of CPUs that a container's quota, Slurm or taskset let this use."""
    cpus = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    return max(1, int(min(cpus, _quota())))


def _quota() -> float:
    for names in (["cpu.max"], ["cpu/cpu.cfs_quota_us", "cpu/cpu.cfs_period_us"]):  # cgroup 2, 1
        with contextlib.suppress(OSError, ValueError):
            text = " ".join(Path("/sys/fs/cgroup", name).read_text() for name in names)
            quota, period = map(int, text.split())
            if quota > 0:
                return quota / period
    return math.inf
