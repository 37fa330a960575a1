"""Takes several runs to their goal: in turn, or side by side where there are CPUs to spare."""

import contextlib
import logging
import threading
from collections import deque
from collections.abc import Mapping

from qfaray.engine.control import Control
from qfaray.engine.launch import runtime_for
from qfaray.engine.progress import Display
from qfaray.engine.runtime import Runtime
from qfaray.engine.settings import Goal
from qfaray.errors import InputError
from qfaray.report.status.wording import counted_draws, failure
from qfaray.store.files import Files
from qfaray.store.lease import FINISHED, Lease
from qfaray.store.manifest import holds_run
from qfaray.store.reader import StoredRun
from qfaray.vocabulary import INTERRUPTED, REQUESTED, TERMINATED
from qfaray.workflow.fits.driving import Resources, drive_with
from qfaray.workflow.options import Execution

_log = logging.getLogger(__name__)


def unfinished(runs: Mapping[str, Files], goal: Goal) -> dict[str, Files]:
    """Return the runs that have yet to reach this goal, or to be created."""

    def finished(files: Files) -> bool:
        status = StoredRun(files).status()
        if status["state"] != FINISHED or status["check"]["thresholds"] != goal.thresholds:
            return False
        return status["draws"] == goal.draws if goal.draws else status["thresholds_met"]

    return {name: run for name, run in runs.items() if not (holds_run(run) and finished(run))}


class Batch:
    """A run that fails leaves the others going. A signal or a request to stop ends them all."""

    def __init__(self, runs: Mapping[str, Files], execution: Execution, lease: Lease) -> None:
        """`lease` is the analysis's own, through which it can be asked to stop."""
        self.failures: dict[str, str] = {}
        self._refusal: InputError | None = None
        self._runs, self._execution = runs, execution
        self._waiting = deque(unfinished(runs, execution.goal))
        self._control = Control(lease, execution.goal.max_minutes)
        self._display = Display(list(self._waiting), visible=execution.launch.progress)

    @property
    def signalled(self) -> str | None:
        """The signal that ended the batch, if one did."""
        return None if self._control.signalled == REQUESTED else self._control.signalled

    def run(self, runtime: Runtime) -> None:
        """Sample every run that is unfinished. The caller closes `runtime`."""
        if not self._waiting:
            return
        with self._display:
            width = self._execution.placement.shards or max(
                StoredRun(self._runs[name]).settings["chains"] for name in self._waiting
            )
            cpus = runtime.start() if len(self._waiting) > 1 else 1
            # Whole chains need no barrier, so further CPUs serve another run better.
            if (count := min(len(self._waiting), cpus // width)) > 1:
                _log.info("Fitting %d queries at a time, each on %d CPUs", count, cpus // count)
                runtime.scale_to(0)  # it only keeps Ray going for the others
                self._side_by_side(count, cpus // count)
            else:
                self._work(runtime, None)
                runtime.scale_to(0)  # the report needs no CPUs of a cluster
        if self._refusal:
            raise self._refusal

    def _side_by_side(self, count: int, cpus: int) -> None:
        def work() -> None:
            with contextlib.closing(runtime_for(self._execution.placement)) as runtime:
                self._work(runtime, cpus)

        threads = [threading.Thread(target=work, daemon=True) for _ in range(count)]
        with self._control.listening(), self._control.deferring():
            for thread in threads:
                thread.start()
            for thread in threads:
                thread.join()

    def _work(self, runtime: Runtime, cpus: int | None) -> None:
        while not self._control.cause and (name := self._next()) is not None:
            files = self._runs[name]
            resources = Resources(runtime, self._display, name, cpus, self._control)
            try:
                cause = drive_with(files, self._execution, resources)
            except InputError as error:  # such as another command that has taken this run
                self._refusal, self._control.signalled = error, REQUESTED
                return
            except Exception as error:
                self.failures[name] = failure(error)
                _log.warning("%s has failed: %s", name, self.failures[name])
                self._display.say(name, "failed", "")
                runtime.scale_to(0)  # its workers may be waiting for each other
                continue
            if cause in (INTERRUPTED, TERMINATED, REQUESTED):
                self._control.signalled = cause
            draws = counted_draws(StoredRun(files).status())
            self._display.say(name, cause or FINISHED, f"with {draws}", None if cause else 1)

    def _next(self) -> str | None:
        try:
            return self._waiting.popleft()
        except IndexError:
            return None
