"""Fit the models, and resume a fit."""

import functools
import logging
from collections.abc import Callable
from dataclasses import asdict
from typing import Any, Literal

import xarray as xr

from qfaray.api import stages
from qfaray.api.background import BackgroundFit
from qfaray.api.clusters import detached, require_cluster
from qfaray.api.driving import drive
from qfaray.api.options import Execution, FitOptions
from qfaray.api.runs import Run, open_run
from qfaray.engine.settings import Goal
from qfaray.errors import InputError
from qfaray.models.priors import PriorsSource, resolve_priors
from qfaray.models.terms import Terms
from qfaray.screens.loading import load_curves, load_fitnesses
from qfaray.screens.options import ReadOptions
from qfaray.screens.sources import Source
from qfaray.store.files import Files
from qfaray.store.manifest import require_empty
from qfaray.vocabulary import MEASURES, Location, check_choice

_log = logging.getLogger(__name__)
LEARN = "learn"
Probability = float | Literal["learn"] | None


def fit_jhm(
    control: Source,
    query: Source,
    *,
    out: Location,
    priors: PriorsSource = None,
    p: Probability = None,
    **options: Any,
) -> Run:
    """Fit the joint hierarchical model to the growth curves of two screens.

    A screen is a path, a URL, a list of them or a DataFrame. `out` is a new directory or fsspec
    URL. `priors` is a TOML file or a mapping that changes the paper's, and `p` is the prior
    probability that an ORF interacts, or "learn".

    Ctrl-C and the caps end the fit with a warning and return what was sampled, which `resume`
    continues. `run.status()["thresholds_met"]` says whether it has converged.

    Options
    -------
    plate_effects=False, failed_spots=False
        Add these terms to the paper's model.
    chains=4, seed=0, warmup, thin
        Fix the draws. `warmup` counts sweeps, and `thin` the sweeps from one draw to the next.
    draws
        Keep exactly this many draws a chain. Without it, sample until the thresholds are met.
    max_r_hat=1.01, min_ess=400, max_mcse=0.05
        The thresholds: R-hat and bulk ESS of every global, and the Monte Carlo error of the
        probability of 99% of the ORFs.
    max_draws=10000, max_minutes
        The caps.
    shards, address, in_process=False
        Where to run: by default, on all CPUs of a private Ray. They do not affect the draws.
    detach=False
        Leave the fit to the cluster, and return its `Run` as soon as it has started.
    background=False, progress=True
        With `background`, return a `BackgroundFit` as soon as the fit has started.
    treatment, drop_edges, time_unit, ...
        How to read the screens, as for `import_screen`.
    """
    load = functools.partial(load_curves, {"control": control, "query": query})
    return _fit("jhm", load, out, options, resolve_priors("jhm", priors, p=_fixed(p)), p)


def fit_shm(source: Source, *, out: Location, priors: PriorsSource = None, **options: Any) -> Run:
    """Fit the separate hierarchical model to one screen's curves. `fit_jhm` lists the options."""
    load = functools.partial(load_curves, {"screen": source})
    return _fit("shm", load, out, options, resolve_priors("shm", priors))


def fit_ihm(
    control: Source,
    query: Source,
    *,
    out: Location,
    priors: PriorsSource = None,
    p: Probability = None,
    measure: str = "fitness",
    **options: Any,
) -> Run:
    """Fit the interaction hierarchical model to two tables with a row for each culture.

    `measure` is the column to use: fitness, K, r, MDR or MDP. `fit_jhm` lists the options.
    """
    load = functools.partial(load_fitnesses, {"control": control, "query": query}, measure=measure)
    return _fit(
        "ihm", load, out, options, resolve_priors("ihm", priors, p=_fixed(p)), p, measure=measure
    )


def fit_two_stage(
    control: Source,
    query: Source,
    *,
    out: Location,
    priors: PriorsSource = None,
    p: Probability = None,
    measure: str = "fitness",
    **options: Any,
) -> Run:
    """Fit the SHM to each screen and then the IHM to their cultures' `measure`, as one run.

    `measure` is fitness (MDR x MDP), K, r, MDR or MDP. `priors` has its values under [shm] and
    [ihm]. `fit_jhm` lists the options, which apply to each of `run.stages`.
    """
    check_choice("measure", measure, MEASURES)
    both = {
        "shm": resolve_priors("shm", priors, staged=True),
        "ihm": resolve_priors("ihm", priors, p=_fixed(p), staged=True),
    }
    load = functools.partial(load_curves, {"control": control, "query": query})
    return _fit(stages.TWO_STAGE, load, out, options, both, p, measure=measure)


def resume(run: Location | Run, **options: Any) -> Run:
    """Continue a run from its last checkpoint, with the draws of an uninterrupted run.

    The options are those of `fit_jhm` that say when to end and where to run. `draws` is a new
    total, and extends a finished run. Otherwise the run keeps the goal that it last had.
    """
    run = open_run(run)
    status, files = run.status(), run._root()
    if files is not run._files:
        raise InputError(f"{run.path} is one stage of a run. Resume the whole run, {files.label}")
    execution = Execution.resuming(Goal(**status["goal"]), options)
    if execution.goal.draws and execution.goal.draws < status["draws"]:
        raise InputError(
            f"{run.path} already has {status['draws']:,} draws a chain, and --draws is the total"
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
    return _start(files, execution)


def _fixed(p: Probability) -> float | None:
    if isinstance(p, str) and p != LEARN:
        raise InputError(f"p must be a probability or {LEARN!r}, not {p!r}")
    return None if isinstance(p, str) else p


def _fit(
    model: str,
    load: Callable[[ReadOptions], xr.Dataset],
    out: Location,
    keywords: dict[str, Any],
    priors: dict[str, Any],
    p: Probability = None,
    **others: object,
) -> Run:
    options, files = FitOptions.of(keywords), Files(out)
    require_empty(files)
    observations = load(options.reading)
    require_empty(files)  # reading can take a while
    wanted = Terms(bool(options.terms.plate_effects), bool(options.terms.failed_spots), p == LEARN)
    terms = stages.usable_terms(wanted, observations)
    others["inputs"] = observations.attrs.get("inputs")
    settings = stages.new_settings(options, priors, terms=asdict(terms), **others)
    return _start(
        files, options.execution, lambda: stages.create(files, model, observations, settings)
    )


def _start(files: Files, execution: Execution, create: Callable[[], None] | None = None) -> Run:
    require_cluster(execution)
    if not (execution.launch.background or execution.launch.detach):
        drive(files, execution, create)
        return Run(files)
    if not files.shared:
        raise InputError(f"a background fit is another process, which cannot see {files.label}")
    if create:
        create()
    return (
        detached(files, execution) if execution.launch.detach else BackgroundFit(files, execution)
    )
