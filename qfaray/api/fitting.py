"""Fit the models, and resume a fit."""

import functools
import sys
from collections.abc import Callable, Mapping
from typing import Any, Literal, ParamSpec, Protocol, Unpack, cast, overload

import xarray as xr

from qfaray.api.keywords import FitKeywords, RunKeywords, documented
from qfaray.models.paper.priors import PriorsSource
from qfaray.screens.loading import load_curves, load_fitnesses
from qfaray.screens.options import ReadOptions
from qfaray.screens.sources import Source
from qfaray.vocabulary import FITTED_MEASURES, Location, Probability, check_choice
from qfaray.workflow.analyses.queries import named_screens
from qfaray.workflow.fits.background import BackgroundFit
from qfaray.workflow.fits.conditions import load_conditions, refuse_for_mhm
from qfaray.workflow.fits.launching import start_again, start_new
from qfaray.workflow.fits.stages import TWO_STAGE
from qfaray.workflow.results.runs import Run, open_run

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
    """Fit the interaction hierarchical model to one measure of each culture in two screens.

    `measure` is a column of tables of fitnesses, or "area" for the area under growth curves.
    Returns the run. The other options are those of `fit_jhm`.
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
    check_choice("measure", measure, FITTED_MEASURES)
    load = functools.partial(load_curves, {"control": control, "query": query})
    keywords = {**options, "background": background}
    return start_new(TWO_STAGE, load, out, keywords, priors, p, measure=measure)


@_fitting
@documented
def fit_mhm(
    *screens: Source | Mapping[str, Source],
    out: Location,
    by: str | None = None,
    control: Any = None,
    query: Any = None,
    measure: str | None = None,
    p: Probability = None,
    surfaces: bool | None = None,
    background: bool | None = False,
    **options: Unpack[FitKeywords],
) -> Run:
    """Fit the multi-condition hierarchical model to a control and any number of other conditions.

    `screens` are the control and then the others, as curves, fitnesses or colony sizes. A mapping
    among them, such as {"27 C": "a.tsv"}, gives screens their names. With `control`, they are
    instead files that hold all conditions, told apart by the column `by`, by default "condition".

    `measure` is by default the area under each curve, or a table's fitness. Plates, edges and
    failed spots are always allowed for. `surfaces` says whether each plate gets a smooth surface;
    by default those with 200 strains do. Returns the run. Other options are those of `fit_jhm`.
    """
    keywords = {**options, "background": background}
    refuse_for_mhm({term: keywords.pop(term, None) for term in ("plate_effects", "failed_spots")})
    by = by or ("condition" if control is not None and screens else None)

    def load(reading: ReadOptions) -> xr.Dataset:
        chosen = named_screens(screens, by, control, query, reading, {})
        return load_conditions(chosen, reading, measure)

    priors = {} if surfaces is None else {"strains_for_a_surface": 0 if surfaces else sys.maxsize}
    return start_new("mhm", load, out, keywords, priors, p)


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
