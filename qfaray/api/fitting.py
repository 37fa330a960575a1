"""Fit the models, and resume a fit."""

import functools
from collections.abc import Callable
from typing import Any, Literal, ParamSpec, Protocol, Unpack, cast, overload

from qfaray.api.background import BackgroundFit
from qfaray.api.keywords import FitKeywords, Probability, RunKeywords, documented
from qfaray.api.launching import start_again, start_new
from qfaray.api.runs import Run, open_run
from qfaray.api.stages import TWO_STAGE
from qfaray.models.priors import PriorsSource
from qfaray.screens.loading import load_curves, load_fitnesses
from qfaray.screens.sources import Source
from qfaray.vocabulary import MEASURES, Location, check_choice

Arguments = ParamSpec("Arguments")


class _Fitting(Protocol[Arguments]):
    """A function that returns a `Run`, which with `background=True` is a `BackgroundFit`."""

    @overload
    def __call__(self, *args: Any, background: Literal[True], **kwargs: Any) -> BackgroundFit: ...
    @overload
    def __call__(self, *args: Arguments.args, **kwargs: Arguments.kwargs) -> Run: ...


def _fitting(function: Callable[Arguments, Run]) -> _Fitting[Arguments]:
    """Return the function unchanged, with the type that tells type checkers about `background`."""
    return cast(_Fitting[Arguments], function)


@_fitting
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

    Returns the run. Ctrl-C, the caps and stuck chains end the fit early with a warning, and
    `resume` continues it. `run.status()["thresholds_met"]` says whether it has converged.
    """
    load = functools.partial(load_curves, {"control": control, "query": query})
    keywords = {**options, "background": background}
    return start_new("jhm", load, out, keywords, priors, p)


@_fitting
@documented
def fit_shm(
    source: Source,
    *,
    out: Location,
    priors: PriorsSource = None,
    background: bool | None = False,
    **options: Unpack[FitKeywords],
) -> Run:
    """Fit the separate hierarchical model to one screen's curves.

    Returns the run. The options are those of `fit_jhm`.
    """
    load = functools.partial(load_curves, {"screen": source})
    keywords = {**options, "background": background}
    return start_new("shm", load, out, keywords, priors)


@_fitting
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

    `measure` is the column to use. Returns the run. The other options are those of `fit_jhm`.
    """
    load = functools.partial(load_fitnesses, {"control": control, "query": query}, measure=measure)
    keywords = {**options, "background": background}
    return start_new("ihm", load, out, keywords, priors, p, measure=measure)


@_fitting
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
    Returns the run. The other options are those of `fit_jhm`.
    """
    check_choice("measure", measure, MEASURES)
    load = functools.partial(load_curves, {"control": control, "query": query})
    keywords = {**options, "background": background}
    return start_new(TWO_STAGE, load, out, keywords, priors, p, measure=measure)


@_fitting
@documented
def resume(
    run: Location | Run, *, background: bool | None = False, **options: Unpack[RunKeywords]
) -> Run:
    """Continue a run from its last checkpoint, with the draws of an uninterrupted run.

    `draws` is a new total, and extends a finished run. Otherwise the run keeps the goal that it
    last had. Returns the run.
    """
    return start_again(open_run(run), {**options, "background": background})
