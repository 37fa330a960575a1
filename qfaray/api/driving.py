"""One process's turn at writing a run: takes the lease, samples, and says how it ended."""

import contextlib
import logging
import signal
from collections.abc import Callable
from dataclasses import asdict

from qfaray.api import stages
from qfaray.api.options import Execution
from qfaray.api.wording import counted_draws, run_command
from qfaray.engine.control import INTERRUPTED, OUT_OF_DRAWS, TERMINATED, Control
from qfaray.engine.coordinator import Coordinator, Session
from qfaray.engine.launch import runtime_for
from qfaray.engine.progress import Progress
from qfaray.errors import QfarayError
from qfaray.store.files import Files, redact
from qfaray.store.lease import FAILED, FINISHED, STOPPED, Lease
from qfaray.store.manifest import MANIFEST
from qfaray.store.reader import StoredRun
from qfaray.store.writer import Writer

_log = logging.getLogger(__name__)


def drive(files: Files, execution: Execution, create: Callable[[], None] | None = None) -> None:
    """Sample until the goal, a cap or a request to stop. Ctrl-C returns; SIGTERM exits."""
    lease = Lease(files, goal=asdict(execution.goal))
    control = Control(lease, execution.goal.max_minutes)
    with control.listening():
        try:
            if create:
                with control.deferring():
                    create()
            cause = _sample(files, execution, lease, control)
        except KeyboardInterrupt:
            cause = control.signalled or INTERRUPTED
        except Exception as error:
            known = isinstance(error, QfarayError)
            lease.release(FAILED, str(error) if known else redact(repr(error)))
            with contextlib.suppress(QfarayError):
                if MANIFEST in files.names():
                    resume = run_command("resume", files.label)
                    _log.warning("The run has failed. What it committed is kept: %s", resume)
            raise
        with control.deferring():
            lease.release(STOPPED if cause else FINISHED, cause)
            _report(StoredRun(files))
    if control.signalled == TERMINATED:
        raise SystemExit(128 + signal.SIGTERM)


def _sample(files: Files, execution: Execution, lease: Lease, control: Control) -> str | None:
    with contextlib.closing(runtime_for(execution.placement)) as runtime:
        session = Session(runtime, control, execution.goal, execution.placement.shards)
        for stage, place in stages.remaining_stages(files):
            run, writer = StoredRun(place), Writer(place, lease)
            model = stages.model_of(run.model, run.observations(), run.settings)
            with Progress(lease, stage, visible=execution.launch.progress) as progress:
                cause = Coordinator(session, model, run.settings["thin"], writer, progress).run()
            if cause:
                return cause
            if stage and (check := writer.commit.check) and check["unmet"]:
                _log.warning("The stage %s has not converged: %s", stage, check["unmet"][0])
    return None


def _report(run: StoredRun) -> None:
    status = run.status()
    check, draws, resume = status["check"], status["draws"], run_command("resume", run.path)
    current = check and check["draws"] == draws and check["unmet"]
    unmet = "".join(f"\n  {line}" for line in check["unmet"]) if current else ""
    if status["state"] == FINISHED and status["thresholds_met"]:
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
        stage = f" in the stage {status['stage']}" if status["stage"] else ""
        more = f" --max-draws {2 * draws}" if status["cause"] == OUT_OF_DRAWS else ""
        _log.warning(
            "Stopped%s with %s: %s.%s\nTo continue: %s",
            stage,
            counted_draws(status),
            status["cause"],
            f" Not converged:{unmet}" if unmet else "",
            resume + more,
        )
