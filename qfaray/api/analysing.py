"""From a laboratory's files to a report, for any number of queries against one control."""

import logging
import os
from collections.abc import Mapping
from contextlib import nullcontext
from dataclasses import replace
from typing import Any, Unpack

from qfaray.analysis.conditions.tables import check_comparisons
from qfaray.api.keywords import AnalyseKeywords, documented
from qfaray.api.reports import serving_analysis
from qfaray.errors import InputError
from qfaray.report.views.results import gene_sets_for
from qfaray.screens.sources import Source
from qfaray.store.files import DamageError, Files
from qfaray.store.lease import count_writers
from qfaray.store.manifest import follow_pointer, holds_run, runs_in
from qfaray.store.reader import StoredRun
from qfaray.vocabulary import ANALYSIS_SETTINGS, MEASURES, PORT, Location, check_choice, some_of
from qfaray.workflow.analyses.batch import unfinished
from qfaray.workflow.analyses.folder import AnalysisFolder, Settings, read_settings
from qfaray.workflow.analyses.plan import (
    MODEL_OPTIONS,
    PlannedRun,
    control_described_once,
    plan_runs,
    require_same_analysis,
    require_same_control,
    require_same_run,
    shared_place,
)
from qfaray.workflow.analyses.queries import Screens, named_screens
from qfaray.workflow.analyses.sampling import Analysis, finish, leave_to_cluster
from qfaray.workflow.analyses.states import warn_of_absences
from qfaray.workflow.fits import stages
from qfaray.workflow.fits.clusters import require_cluster
from qfaray.workflow.fits.conditions import MHM
from qfaray.workflow.fits.launching import early_runtime, require_resumable
from qfaray.workflow.options import AUTOMATIC, FitOptions, require_known
from qfaray.workflow.results.saved_options import criteria_of

_log = logging.getLogger(__name__)
_REPORT_OPTIONS: tuple[str, ...] = (
    "fdr",
    "min_effect",
    "linked_to",
    "linked_kb",
    "annotation",
    "ontology",
)
_REPORT_OPTIONS += ("reference", "contrast")
_LONG_FIT = 3000  # cultures with curves, in all queries
_THIS_TIME_ONLY = ("max_minutes", "shards", "address", "in_process", "progress", "detach")


@documented
def analyse(
    *screens: Source | Mapping[str, Source],
    out: Location,
    by: str | None = None,
    control: Any = None,
    query: Any = None,
    settings: Location | None = None,
    serve: bool | None = None,
    port: int | None = None,
    **options: Unpack[AnalyseKeywords],
) -> Analysis:
    """Fit each query against the control with the model that suits them, and write a report.

    `screens` are the control and then the queries. A mapping among them, such as
    {"27 C": "a.tsv"}, gives screens their names. With `by`, they are files that hold all screens:
    `control` is the control's value in that column, and `query` may list the values to fit.

    `out` is a directory or fsspec URL. The same call again continues the analysis there, and one
    with a further query adds it. With `out` alone, it continues without reading the inputs.
    Returns an `Analysis`, with each query's run and the paths of the report and the tables. A
    query that fails is in its `failures`, and does not stop the others.
    """
    if "background" in options:
        raise InputError("an analysis does not run in the background. Start it from a terminal")
    require_known(options, AnalyseKeywords.__annotations__)
    if serve and options.get("detach"):
        raise InputError("--serve ends with the command. After --detach, use qfaray serve instead")
    if port is not None and not serve:
        raise InputError("--port is that of the page of --serve, so give that too")
    given = {name: value for name, value in options.items() if not _is_default(value)}
    with serving_analysis(out, PORT if port is None else port) if serve else nullcontext():
        return _analyse(screens, out, by, control, query, settings, given)


def _analyse(
    screens: tuple[Source | Mapping[str, Source], ...],
    out: Location,
    by: str | None,
    control: Any,
    query: Any,
    settings: Location | None,
    given: dict[str, Any],
) -> Analysis:
    folder = AnalysisFolder(out)
    last_writer, saved = folder.require_free(), folder.saved_settings()
    named = bool(screens) or any(each is not None for each in (by, control, query))
    if settings is not None and named:
        raise InputError("--settings names the screens, so give no others beside it")
    earlier = read_settings(settings) if settings is not None else None if named else saved
    if not (earlier or named) and runs_in(folder.files):
        raise _settings_missing(folder)
    if earlier:
        require_known(earlier.options, AnalyseKeywords.__annotations__, os.fspath(settings or out))
        given = _overridden(earlier.options, given)
    if model := _earlier_model(folder, saved):
        given.setdefault("model", model)
    chosen, context, fit = _sorted(given)
    require_cluster(fit.execution)
    with early_runtime(fit, chosen.get("model", "jhm")) as runtime:
        if earlier:
            wanted = earlier.screens if settings else replace(earlier.screens, queries={})
        else:
            known = saved.screens.queries if saved and not saved.screens.by else {}
            wanted = named_screens(screens, by, control, query, fit.reading, known)
        kept = {name: value for name, value in given.items() if name not in _THIS_TIME_ONLY}
        now = folder.portable(Settings(wanted, kept))
        whole = _with_earlier_queries(folder, saved, now)
        if wanted.by and wanted.queries and saved and saved.screens.source != now.screens.source:
            # The settings will name the new file for the earlier queries too, so check them all.
            wanted = replace(wanted, queries=whole.screens.queries)
        queries = _present(folder, whole.screens, wanted)
        if wanted.queries and chosen.get("model") == MHM:  # one run fits the earlier queries too
            wanted = replace(wanted, queries=queries.queries | wanted.queries)
        planned = _checked_plan(folder, wanted, list(queries.queries), fit, chosen, context)
        fits = folder.fits(queries.queries)
        if shared := any(run.choice.model == MHM for run in planned.values()):
            fits = {MHM: shared_place(folder, planned)}
            whole = replace(whole, options=whole.options | {"model": MHM})
        with folder.writing(last_writer, unfinished(fits, fit.execution.goal).values()) as lease:
            _announce(planned)
            _create(folder, planned, fits[MHM] if shared else None)
            lease.verify()
            folder.save(whole)
            if not fit.execution.launch.detach:
                return finish(folder, queries, fit.execution, context, runtime, lease)
        return leave_to_cluster(folder, queries, fit.execution, context, lease.number)


analyze = analyse


def _is_default(value: object) -> bool:
    return value is None or (isinstance(value, tuple | list) and not value)


def _overridden(earlier: dict[str, Any], given: dict[str, Any]) -> dict[str, Any]:
    """Merge the options. As in `resume`, a new threshold or --max-draws cancels a saved --draws."""
    automatic = given.keys() & AUTOMATIC
    return {k: v for k, v in earlier.items() if not (automatic and k == "draws")} | given


def _sorted(given: Mapping[str, Any]) -> tuple[dict[str, Any], dict[str, Any], FitOptions]:
    """The checked options of the model, of the report and of the fits."""
    chosen, context = (
        {name: given[name] for name in names if name in given}
        for names in (MODEL_OPTIONS, _REPORT_OPTIONS)
    )
    fit = FitOptions.of({name: given[name] for name in given if name not in chosen | context})
    check_choice("model", chosen.get("model", "jhm"), ("jhm", "ihm", stages.TWO_STAGE, MHM))
    check_choice("measure", chosen.get("measure", "fitness"), MEASURES)
    both = (*(fit.reading.for_screen(screen).gene_names for screen in ("control", "query")),)
    names = [name for own in both for name in own if isinstance(name, str)]
    context["gene_names"] = list(dict.fromkeys(names)) or None
    criteria_of(context)  # which checks them
    return chosen, context, fit


def _earlier_model(folder: AnalysisFolder, saved: Settings | None) -> str | None:
    """Return the model that the folder must keep, if it is not chosen anew for each query."""
    return MHM if folder.has_shared_run() else saved.options.get("model") if saved else None


def _with_earlier_queries(
    folder: AnalysisFolder, saved: Settings | None, now: Settings
) -> Settings:
    """The settings to save: those of this command, with the queries of earlier ones added.

    A query whose folder is gone is forgotten only by a command that names screens. So `resume`
    in a copy that is not yet complete loses nothing.
    """
    if saved is None:
        strangers = folder.unlisted_runs(now.screens.queries)
        if any(count_writers(follow_pointer(place)[0]) for place in strangers):
            raise _settings_missing(folder)
        return now
    earlier = {n: own for n, own in saved.screens.queries.items() if not folder.was_removed(n)}
    unnamed = [name for name in earlier if name not in now.screens.queries]
    require_same_analysis(folder, saved, now, unnamed)
    queries = earlier | now.screens.queries if now.screens.queries else saved.screens.queries
    for name in saved.screens.queries.keys() - queries.keys():
        _log.warning(
            "%s is missing, so %s is removed from the analysis.", folder.run(name).label, name
        )
    return replace(now, screens=replace(now.screens, queries=queries))


def _settings_missing(folder: AnalysisFolder) -> InputError:
    return InputError(
        f"{folder.files.label}/{ANALYSIS_SETTINGS} is missing. Put it back, or give the command "
        f"again with all its queries: {', '.join(run.name for run in runs_in(folder.files))}"
    )


def _present(folder: AnalysisFolder, whole: Screens, wanted: Screens) -> Screens:
    """The queries to fit and report: those that are `wanted` now, or whose run is still there."""
    removed = [n for n in whole.queries if n not in wanted.queries and folder.was_removed(n)]
    if len(removed) == len(whole.queries):
        places = ", ".join(folder.run(name).label for name in removed)
        raise InputError(f"no run is left: put back {places}, or name the screens again")
    warn_of_absences(folder, whole.queries, new=wanted.queries)
    return replace(whole, queries={n: own for n, own in whole.queries.items() if n not in removed})


def _checked_plan(
    folder: AnalysisFolder,
    wanted: Screens,
    queries: list[str],
    fit: FitOptions,
    chosen: Mapping[str, Any],
    context: Mapping[str, Any],
) -> dict[str, PlannedRun]:
    """Plan the `wanted` runs, and check that they and the rest of `queries` can go on together."""
    unnamed = [name for name in queries if name not in wanted.queries]
    begun = [name for name in queries if name in unnamed or folder.has_run(name)]
    for name, place in folder.fits(begun).items():
        try:
            require_resumable(StoredRun(place), fit.execution.goal)
        except DamageError as error:
            advice = f"To go on without {name}, move {place.label} elsewhere"
            if folder.has_shared_run():
                advice = "To fit the screens again, choose another --out"
            raise DamageError(f"{error}. {advice}") from None
    planned = {}
    if wanted.queries:
        with control_described_once():
            asked = {**chosen, "contrast": context.get("contrast")}
            planned = plan_runs(wanted, fit, asked, not runs_in(folder.files))
            if unnamed:
                require_same_control(folder, unnamed, wanted, fit, chosen)
    for name, run in planned.items():
        require_same_run(folder, name, run)
    for run in {id(run): run for run in planned.values()}.values():
        _check_context(run, context)
    return planned


def _check_context(run: PlannedRun, context: Mapping[str, Any]) -> None:
    """Refuse, before any sampling, the options of the report that this run cannot serve."""
    gene_sets_for(run.observations, context.get("annotation"), context.get("ontology"))
    criteria = criteria_of(context)
    if criteria.contrasts and run.choice.model != MHM:
        raise InputError("--contrast needs the MHM. Give --model mhm and, if need be, a new --out")
    check_comparisons(run.observations, criteria)


def _announce(planned: Mapping[str, PlannedRun]) -> None:
    """Say which model each query gets, and that there is a quicker one if the fit will be long."""
    for choice in dict.fromkeys(run.choice for run in planned.values()):
        names = [name for name, run in planned.items() if run.choice == choice]
        _log.info("The model for %s is %s", some_of(names, 5), "\n  ".join(choice.reasons))
    with_curves = [run.observations for run in planned.values() if "time" in run.observations]
    if sum(observations.sizes["culture"] for observations in with_curves) > _LONG_FIT:
        _log.info("This fit may take minutes. With another --out, --model mhm answers in seconds.")


def _create(
    folder: AnalysisFolder, planned: Mapping[str, PlannedRun], shared: Files | None
) -> None:
    """Create the runs that are new: one for each query, or the `shared` one for all."""
    if shared is None:
        for name, run in planned.items():
            if not folder.has_run(name):
                stages.create(folder.run(name), run.choice.model, run.observations, run.settings)
    elif not holds_run(shared):
        earlier = folder.fits(filter(folder.has_run, planned)).values()
        run = next(iter(planned.values()))
        stages.create(shared, MHM, run.observations, run.settings)
        for name in planned:
            folder.point(name, shared, name)
        for place in earlier:
            _log.info("All queries are fitted again. The earlier fit stays in %s.", place.label)
