"""Fit the models, and resume a fit."""

import functools
from typing import Literal, Unpack, overload

from qfaray.api.background import BackgroundFit
from qfaray.api.keywords import FitKeywords, Probability, RunKeywords, documented
from qfaray.api.launching import start_again, start_new
from qfaray.api.runs import Run, open_run
from qfaray.api.stages import TWO_STAGE
from qfaray.models.priors import PriorsSource
from qfaray.screens.loading import load_curves, load_fitnesses
from qfaray.screens.sources import Source
from qfaray.vocabulary import MEASURES, Location, check_choice


@overload
def fit_jhm(
    control: Source,
    query: Source,
    *,
    out: Location,
    priors: PriorsSource = ...,
    p: Probability = ...,
    background: Literal[True],
    **options: Unpack[FitKeywords],
) -> BackgroundFit: ...
@overload
def fit_jhm(
    control: Source,
    query: Source,
    *,
    out: Location,
    priors: PriorsSource = ...,
    p: Probability = ...,
    background: bool | None = ...,
    **options: Unpack[FitKeywords],
) -> Run: ...
@documented
def fit_jhm(
    control: Source,
    query: Source,
    *,
    out: Location,
    priors: PriorsSource = None,
    p: Probability = None,
    background: bool | None = False,
    **options: Unpack[FitKeywords],
) -> Run:
    """Fit the joint hierarchical model to the growth curves of two screens.

    A screen is a path, a URL, a list of them or a DataFrame. `out` is a new directory or fsspec
    URL. `priors` may also be a mapping.

    Ctrl-C, the caps and stuck chains end the fit with a warning and return what was sampled,
    which `resume` continues. `run.status()["thresholds_met"]` says whether it has converged.
    """
    load = functools.partial(load_curves, {"control": control, "query": query})
    keywords = {**options, "background": background}
    return start_new("jhm", load, out, keywords, priors, p)


@overload
def fit_shm(
    source: Source,
    *,
    out: Location,
    priors: PriorsSource = ...,
    background: Literal[True],
    **options: Unpack[FitKeywords],
) -> BackgroundFit: ...
@overload
def fit_shm(
    source: Source,
    *,
    out: Location,
    priors: PriorsSource = ...,
    background: bool | None = ...,
    **options: Unpack[FitKeywords],
) -> Run: ...
@documented
def fit_shm(
    source: Source,
    *,
    out: Location,
    priors: PriorsSource = None,
    background: bool | None = False,
    **options: Unpack[FitKeywords],
) -> Run:
    """Fit the separate hierarchical model to one screen's curves. Otherwise it is as `fit_jhm`."""
    load = functools.partial(load_curves, {"screen": source})
    keywords = {**options, "background": background}
    return start_new("shm", load, out, keywords, priors)


@overload
def fit_ihm(
    control: Source,
    query: Source,
    *,
    out: Location,
    priors: PriorsSource = ...,
    p: Probability = ...,
    measure: str = ...,
    background: Literal[True],
    **options: Unpack[FitKeywords],
) -> BackgroundFit: ...
@overload
def fit_ihm(
    control: Source,
    query: Source,
    *,
    out: Location,
    priors: PriorsSource = ...,
    p: Probability = ...,
    measure: str = ...,
    background: bool | None = ...,
    **options: Unpack[FitKeywords],
) -> Run: ...
@documented
def fit_ihm(
    control: Source,
    query: Source,
    *,
    out: Location,
    priors: PriorsSource = None,
    p: Probability = None,
    measure: str = "fitness",
    background: bool | None = False,
    **options: Unpack[FitKeywords],
) -> Run:
    """Fit the interaction hierarchical model to two tables with a row for each culture.

    `measure` is the column to use. Otherwise it is as `fit_jhm`.
    """
    load = functools.partial(load_fitnesses, {"control": control, "query": query}, measure=measure)
    keywords = {**options, "background": background}
    return start_new("ihm", load, out, keywords, priors, p, measure=measure)


@overload
def fit_two_stage(
    control: Source,
    query: Source,
    *,
    out: Location,
    priors: PriorsSource = ...,
    p: Probability = ...,
    measure: str = ...,
    background: Literal[True],
    **options: Unpack[FitKeywords],
) -> BackgroundFit: ...
@overload
def fit_two_stage(
    control: Source,
    query: Source,
    *,
    out: Location,
    priors: PriorsSource = ...,
    p: Probability = ...,
    measure: str = ...,
    background: bool | None = ...,
    **options: Unpack[FitKeywords],
) -> Run: ...
@documented
def fit_two_stage(
    control: Source,
    query: Source,
    *,
    out: Location,
    priors: PriorsSource = None,
    p: Probability = None,
    measure: str = "fitness",
    background: bool | None = False,
    **options: Unpack[FitKeywords],
) -> Run:
    """Fit the SHM to each screen and then the IHM to their cultures' `measure`, as one run.

    `priors` has its values under [shm] and [ihm]. The options apply to each of `run.stages`.
    Otherwise it is as `fit_jhm`.
    """
    check_choice("measure", measure, MEASURES)
    load = functools.partial(load_curves, {"control": control, "query": query})
    keywords = {**options, "background": background}
    return start_new(TWO_STAGE, load, out, keywords, priors, p, measure=measure)


@overload
def resume(
    run: Location | Run, *, background: Literal[True], **options: Unpack[RunKeywords]
) -> BackgroundFit: ...
@overload
def resume(
    run: Location | Run, *, background: bool | None = ..., **options: Unpack[RunKeywords]
) -> Run: ...
@documented
def resume(
    run: Location | Run, *, background: bool | None = False, **options: Unpack[RunKeywords]
) -> Run:
    """Continue a run from its last checkpoint, with the draws of an uninterrupted run.

    `draws` is a new total, and extends a finished run. Otherwise the run keeps the goal that it
    last had.
    """
    return start_again(open_run(run), {**options, "background": background})
