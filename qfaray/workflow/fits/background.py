"""A fit in a process of its own, which outlives an interrupted or restarted notebook kernel."""

import json
import subprocess
import sys
import tempfile
import time
import weakref
from dataclasses import asdict

from qfaray.engine.processes import own_session
from qfaray.engine.settings import Goal, Placement
from qfaray.errors import QfarayError
from qfaray.store.files import Files
from qfaray.store.lease import count_writers
from qfaray.workflow.options import Execution, Launch
from qfaray.workflow.results.runs import POLL_SECONDS, Run


class BackgroundFit(Run):
    """What `background=True` returns: a `Run` that is sampling, and that can be waited for."""

    def __init__(self, files: Files, execution: Execution) -> None:
        super().__init__(files)
        before = count_writers(files)
        self._errors = tempfile.TemporaryFile()  # noqa: SIM115 - lives as long as this handle
        weakref.finalize(self, self._errors.close)
        self._process = subprocess.Popen(
            [sys.executable, "-c", f"import {__name__} as child; child._work()"],
            stdin=subprocess.PIPE,
            stdout=subprocess.DEVNULL,
            stderr=self._errors,
            **own_session(),
        )
        assert self._process.stdin
        with self._process.stdin as orders:  # unlike arguments, these are hidden from other users
            orders.write(_orders(files, execution))
        while not self.done and count_writers(files) == before:
            time.sleep(POLL_SECONDS)
        if self.done:
            self.wait()

    @property
    def done(self) -> bool:
        """Whether the process has ended, for whatever reason."""
        return self._process.poll() is not None

    def wait(self, *, timeout: float | None = None) -> Run:
        """Return the run once its process has ended, or raise the reason why it failed.

        After `timeout` seconds this raises TimeoutError, and the fit goes on.
        """
        try:
            code = self._process.wait(timeout)
        except subprocess.TimeoutExpired:
            raise TimeoutError(f"{self.path} is still running after {timeout:g} seconds") from None
        if code == 1 or code < 0:
            self._errors.seek(0)
            last = self._errors.read().decode(errors="replace").strip().rpartition("\n")[2]
            cause = last if code == 1 else f"its process was killed by signal {-code}"
            raise QfarayError(f"the fit of {self.path} failed: {cause}")
        return Run(self._files)


def _orders(files: Files, execution: Execution) -> bytes:
    placement = asdict(execution.placement)
    if "ray" in sys.modules and not execution.placement.in_process:
        from qfaray.engine.ray.connection import started_address

        placement["address"] = execution.placement.address or started_address()
    return json.dumps([files.location, asdict(execution.goal), placement]).encode()


def _work() -> None:
    from qfaray.workflow.fits.driving import drive

    location, goal, placement = json.load(sys.stdin)
    execution = Execution(Goal(**goal), Placement(**placement), Launch(progress=False))
    try:
        drive(Files(location), execution)
    except QfarayError as error:
        sys.exit(" ".join(str(error).split()))
