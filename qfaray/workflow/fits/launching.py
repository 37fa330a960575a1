"""Creates a run or takes one up again, and has it sampled here, in the background or detached."""

import contextlib
import functools
import logging
from collections.abc import Callable, Iterator, Mapping
from typing import Any

import xarray as xr

from qfaray.analysis.contents import contents
from qfaray.analysis.quality.misfit import misfits
from qfaray.engine.launch import runtime_for
from qfaray.engine.runtime import Runtime
from qfaray.engine.settings import Goal
from qfaray.errors import InputError
from qfaray.models.paper.priors import PriorsSource
from qfaray.models.paper.terms import Terms
from qfaray.screens.options import ReadOptions
from qfaray.store import lease
from qfaray.store.files import DamageError, Files
from qfaray.store.manifest import require_empty
from qfaray.store.reader import StoredRun
from qfaray.store.verification import require_whole
from qfaray.vocabulary import INTERRUPTED, LEARN, REQUESTED, Location, Probability
from qfaray.workflow.fits import stages
from qfaray.workflow.fits.background import BackgroundFit
from qfaray.workflow.fits.clusters import detached, require_cluster
from qfaray.workflow.fits.driving import drive
from qfaray.workflow.options import AUTOMATIC, Execution, FitOptions
from qfaray.workflow.results.runs import Run

_log = logging.getLogger(__name__)


def start_new(
    model: str,
    load: Callable[[ReadOptions], xr.Dataset],
    out: Location,
    keywords: Mapping[str, Any],
    priors: PriorsSource,
    p: Probability = None,
    **others: object,
) -> Run:
    """Read the screens, create a run and sample it. Returns the run, which also stores `others`."""
    values = stages.priors_of(model, priors, p)
    options, files = FitOptions.of(keywords), Files(out)
    require_empty(files)
    with early_runtime(options, model) as runtime:
        observations = load(options.reading)
        require_empty(files)  # reading can take a while
        asked = options.terms
        wanted = Terms(bool(asked.plate_effects), bool(asked.failed_spots), p == LEARN)
        terms = stages.usable_terms(wanted, observations)
        settings = stages.new_settings(options, values, terms, observations, **others)
        create = functools.partial(stages.create, files, model, observations, settings)
        run = _start(files, options.execution, create, runtime)
    return _with_misfits(run, options.execution)


@contextlib.contextmanager
def early_runtime(options: FitOptions, model: str = "jhm") -> Iterator[Runtime]:
    """A runtime that gets ready while the files are read, if this process is to sample."""
    placement, launch = options.execution.placement, options.execution.launch
    with contextlib.closing(runtime_for(placement)) as runtime:
        if not (launch.background or launch.detach):
            workers = placement.shards or options.sampling.chains
            runtime.start_early(workers, stages.compiler_of(model))
        yield runtime


def start_again(run: Run, keywords: Mapping[str, Any]) -> Run:
    """Continue a run towards its last goal, as `keywords` change that. Returns the run."""
    files = run._root()
    if files is not run._files:
        raise InputError(f"{run.path} is one stage of a run. Resume the whole run, {files.label}")
    status = run.status()
    if status["state"] == lease.WAITING:
        raise InputError(f"{run.path} is waiting its turn in an analysis that is still running")
    if status["state"] == lease.DAMAGED:
        _require_goal(files, keywords)
    execution = Execution.resuming(Goal(**status["goal"]), keywords)
    require_resumable(run, execution.goal)
    return _with_misfits(_start(files, execution), execution)


def _require_goal(files: Files, keywords: Mapping[str, Any]) -> None:
    """Refuse to guess a goal that was lost with the record of the run's last writer.

    Only the first writer's goal is also stored in run.json.
    """
    writer = lease.latest_writer(files)
    given = any(keywords.get(name) is not None for name in ("draws", *AUTOMATIC))
    if writer and writer["state"] == lease.DAMAGED and writer["number"] > 1 and not given:
        raise DamageError(f"{writer['cause']}. Put it back, or give --draws or --max-draws")


def require_resumable(run: StoredRun, goal: Goal) -> None:
    """Refuse a run that has a writer, lacks a file or is past the goal, before it is changed.

    This also warns if other versions of qfaray or its libraries began the run.
    """
    lease.require_free(run._files)
    require_whole(run._files)
    if goal.draws and goal.draws < (draws := run.status()["draws"]):
        raise InputError(
            f"{run.path} already has {draws:,} draws a chain, and --draws is the total"
        )
    before, now = run.settings["versions"], stages.versions()
    if changes := [
        f"{k} {before[k]}, now {now[k]}" for k in now if before.get(k, now[k]) != now[k]
    ]:
        _log.warning(
            "The run began with %s. Its new draws are as valid, but may not be those of an "
            "uninterrupted run.",
            "; ".join(changes),
        )


def _start(
    files: Files,
    execution: Execution,
    create: Callable[[], None] | None = None,
    runtime: Runtime | None = None,
) -> Run:
    require_cluster(execution)
    if not (execution.launch.background or execution.launch.detach):
        drive(files, execution, create, runtime)
        return Run(files)
    if not files.shared:
        raise InputError(f"a background fit is another process, which cannot see {files.label}")
    if create:
        create()
    return (detached if execution.launch.detach else BackgroundFit)(files, execution)


def _with_misfits(run: Run, execution: Execution) -> Run:
    """Warn where the curves depart from the model, unless the user has asked the fit to end."""
    elsewhere = execution.launch.background or execution.launch.detach
    fits_curves = not contents(run).conditions  # the MHM assumes no shape, and allows dead screens
    if fits_curves and not elsewhere and run.status()["cause"] not in (INTERRUPTED, REQUESTED):
        for misfit in misfits(run):
            _log.warning("%s", misfit)
    return run
