"""Ends what is left of a private Ray once its driver has let go of it, or has been killed.

Ray's processes outlive a killed driver. This small process waits for the end of a pipe that only
the driver holds.
"""

import contextlib
import os
import shutil
import subprocess
import sys
from collections.abc import Iterator

import psutil


@contextlib.contextmanager
def watching(folder: str) -> Iterator[None]:
    """On leaving, the Ray whose temporary files are in `folder` is gone, and so is the folder."""
    from qfaray.engine.processes import own_session  # the script itself needs no qfaray

    with subprocess.Popen(
        [sys.executable, "-P", __file__, os.path.realpath(folder)],
        stdin=subprocess.PIPE,
        stdout=subprocess.DEVNULL,
        stderr=subprocess.DEVNULL,
        **own_session(),
    ) as watchdog:
        try:
            yield
        finally:
            watchdog.communicate(b"\n")  # a fork of the driver would keep the pipe open


def _belongs(process: psutil.Process, folder: str) -> bool:
    """Ray's processes have the folder in a flag. Those that rename themselves log to it."""
    words, mark = process.cmdline(), os.path.basename(folder) + os.sep
    if words and words[0].startswith("ray::"):
        return any(file.path.startswith(folder + os.sep) for file in process.open_files())
    return any(word.startswith("--") and mark in word for word in words)


def _end_processes(folder: str) -> bool:
    found = False
    for process in psutil.process_iter():
        with contextlib.suppress(psutil.Error):
            if _belongs(process, folder):
                process.kill()
                found = True
    return found


def _watch(folder: str) -> None:
    sys.stdin.readline()
    for _ in range(10):  # a dying raylet may have started another
        if not _end_processes(folder):
            break
    shutil.rmtree(folder, ignore_errors=True)


if __name__ == "__main__":
    _watch(sys.argv[1])
