"""Samples a run in this process: becomes its only writer, samples, and says how it ended."""

import contextlib
import logging
import signal
from collections.abc import Callable
from dataclasses import asdict, dataclass

import xarray as xr

from qfaray.analysis.contents import contents
from qfaray.analysis.quality.misfit import DEAD_SCREEN_REMEDY, dead_screens
from qfaray.engine.control import Control
from qfaray.engine.coordinator import Coordinator, Session
from qfaray.engine.launch import runtime_for
from qfaray.engine.progress import Display, Progress
from qfaray.engine.runtime import Runtime
from qfaray.errors import QfarayError
from qfaray.report.status.stuck import explain_stuck
from qfaray.report.status.wording import counted_draws, failure, run_command
from qfaray.store.files import Files
from qfaray.store.lease import FAILED, FINISHED, STOPPED, Lease
from qfaray.store.manifest import MANIFEST
from qfaray.store.reader import StoredRun
from qfaray.store.writer import Writer
from qfaray.vocabulary import INTERRUPTED, OUT_OF_DRAWS, STUCK, TERMINATED
from qfaray.workflow.fits import stages
from qfaray.workflow.options import Execution

_log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Resources:
    """What a run uses, and may share with others. `name` is its row in the display."""

    runtime: Runtime
    display: Display
    name: str = ""
    most_cpus: int | None = None
    control: Control | None = None


def drive(
    files: Files,
    execution: Execution,
    create: Callable[[], None] | None = None,
    runtime: Runtime | None = None,
) -> None:
    """Sample until the goal, a cap or a request to stop. Ctrl-C returns; SIGTERM exits.

    A `runtime` that is given is the caller's to close.
    """
    control = Control(None, None)  # so that a repeated signal does not cut the ending short
    with control.listening(), control.deferring():
        with contextlib.ExitStack() as stack:
            runtime = runtime or stack.enter_context(
                contextlib.closing(runtime_for(execution.placement))
            )
            display = stack.enter_context(Display(visible=execution.launch.progress))
            resources = Resources(runtime, display, control=control)
            cause = drive_with(files, execution, resources, create)
        _report(StoredRun(files))
    if TERMINATED in (cause, control.signalled):
        raise SystemExit(128 + signal.SIGTERM)


def drive_with(
    files: Files,
    execution: Execution,
    resources: Resources,
    create: Callable[[], None] | None = None,
) -> str | None:
    """Sample with resources that the caller owns. Return why the run ended early, or else None."""
    lease = Lease(files, goal=asdict(execution.goal))
    control = Control(lease, execution.goal.max_minutes, resources.control)
    with control.listening():
        try:
            if create:
                with control.deferring():
                    create()
            cause = _sample(files, execution, resources, lease, control)
        except KeyboardInterrupt:
            cause = control.signalled or INTERRUPTED
        except Exception as error:
            lease.release(FAILED, failure(error))
            with contextlib.suppress(QfarayError):
                if MANIFEST in files.names() and not resources.name:
                    resume = run_command("resume", files.label)
                    _log.warning("The run has failed. What it committed is kept: %s", resume)
            raise
        with control.deferring():
            lease.release(STOPPED if cause else FINISHED, cause)
    return control.signalled or cause


def _sample(
    files: Files, execution: Execution, resources: Resources, lease: Lease, control: Control
) -> str | None:
    shards = execution.placement.shards
    session = Session(resources.runtime, control, execution.goal, shards, resources.most_cpus)
    for stage, place in stages.remaining_stages(files):
        run, writer = StoredRun(place), Writer(place, lease)
        observations = run.observations()
        if not contents(run).conditions:
            _warn_if_dead(observations, stage)
        model = stages.model_of(run.model, observations, run.settings)
        del observations
        progress = Progress(lease, stage, resources.display, resources.name)
        if cause := Coordinator(session, model, run.settings["thin"], writer, progress).run():
            return cause
        if stage and (check := writer.commit.check) and check["unmet"]:
            _log.warning("The stage %s has not converged: %s", stage, check["unmet"][0])
    return None


def _warn_if_dead(observations: xr.Dataset, stage: str | None) -> None:
    for dead in dead_screens(observations, stage or "").values():
        _log.warning(
            "%s. Such a fit is slow, and in a large screen may not converge in hours. %s",
            dead,
            DEAD_SCREEN_REMEDY,
        )


def _report(run: StoredRun) -> None:
    status = run.status()
    check, draws, resume = status["check"], status["draws"], run_command("resume", run.path)
    current = check and check["draws"] == draws and check["unmet"]
    unmet = "".join(f"\n  {line}" for line in check["unmet"]) if current else ""
    stage = f" in the stage {status['stage']}" if status["stage"] else ""
    if stuck := explain_stuck(run):
        ending = status["cause"] if status["cause"] not in (None, STUCK) else "not converged"
        lines = "\n  ".join(stuck)
        _log.warning("Ended%s with %s: %s.\n  %s", stage, counted_draws(status), ending, lines)
    elif status["state"] == FINISHED and status["thresholds_met"]:
        _log.info("Finished with %s, and the thresholds are met.", counted_draws(status))
    elif status["state"] == FINISHED:
        _log.warning(
            "Finished with %s, but not converged:%s\nTo sample until it is: %s --max-draws %d",
            counted_draws(status),
            unmet,
            resume,
            max(status["goal"]["max_draws"], 2 * draws),
        )
    else:
        more = f" --max-draws {2 * draws}" if status["cause"] == OUT_OF_DRAWS else ""
        _log.warning(
            "Stopped%s with %s: %s.%s\nTo continue: %s",
            stage,
            counted_draws(status),
            status["cause"],
            f" Not converged:{unmet}" if unmet else "",
            resume + more,
        )
