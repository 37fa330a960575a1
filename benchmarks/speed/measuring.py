"""Runs a command and measures all the processes that it starts."""

import contextlib
import os
import shutil
import subprocess
import sys
import time
from typing import NamedTuple

import psutil

import qfaray
from benchmarks.studies import WORK

_NOT_CONVERGED = 3  # qfaray's exit status


class Cost(NamedTuple):
    seconds: float
    cpu_seconds: float
    gigabytes: float  # the peak of the proportional set sizes, summed over processes


def measure(command, interval=0.5, **options):
    began, cpu, peak = time.monotonic(), {}, 0
    with psutil.Popen(command, **options) as root:
        while root.poll() is None:
            memory = 0
            with contextlib.suppress(psutil.Error):
                for process in [root, *root.children(recursive=True)]:
                    cpu[process.pid] = sum(process.cpu_times()[:2])
                    sizes = process.memory_full_info()
                    memory += getattr(sizes, "pss", sizes.rss)
            peak = max(peak, memory)
            with contextlib.suppress(psutil.TimeoutExpired):
                root.wait(interval)
                break
    if root.returncode not in (0, _NOT_CONVERGED):
        raise subprocess.CalledProcessError(root.returncode, command)
    return Cost(time.monotonic() - began, sum(cpu.values()), peak / 1e9)


def importing_from(source, **variables):
    """The options of a subprocess that runs the package in this folder."""
    return {"cwd": source, "env": os.environ | {"PYTHONPATH": str(source)} | variables}


def stored_gigabytes(run):
    return sum(path.stat().st_size for path in run.rglob("*")) / 1e9


def timed(name, *words, interval=0.5, source=None):
    """A qfaray command that writes a fresh folder of this name. Returns the run and its cost.

    `source` is a folder with another version of the package.
    """
    out = WORK / name
    shutil.rmtree(out, ignore_errors=True)
    command = [sys.executable, "-m", "qfaray", *words, "--out", out]
    where = importing_from(source) if source else {}
    cost = measure([str(word) for word in command], interval, **where)
    return qfaray.open_run(out), cost


def timed_fit(name, model, screens, *options, interval=0.5):
    return timed(name, "fit", model, *screens, *options, interval=interval)
