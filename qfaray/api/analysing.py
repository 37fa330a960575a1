"""From a laboratory's files to a report, for any number of queries against one control."""

import logging
import os
from collections.abc import Mapping
from dataclasses import replace
from typing import Any, Unpack

from qfaray.api import stages
from qfaray.api.analysis_folder import AnalysisFolder, Settings, read_settings
from qfaray.api.analysis_plan import (
    MODEL_OPTIONS,
    PlannedRun,
    plan_runs,
    require_same_analysis,
    require_same_run,
)
from qfaray.api.analysis_results import Analysis, finish, leave_to_cluster
from qfaray.api.clusters import require_cluster
from qfaray.api.keywords import AnalyseKeywords, documented
from qfaray.api.launching import early_runtime, require_resumable
from qfaray.api.options import AUTOMATIC, FitOptions, require_known
from qfaray.api.outputs import check_context
from qfaray.api.queries import Screens, separate_screens, split_screens
from qfaray.errors import InputError
from qfaray.report.results import gene_sets_for
from qfaray.screens.sources import Source
from qfaray.store.reader import StoredRun
from qfaray.vocabulary import MEASURES, Location, check_choice

_log = logging.getLogger(__name__)
_REPORT_OPTIONS = ("fdr", "min_effect", "linked_to", "linked_kb", "annotation", "ontology")
_THIS_TIME_ONLY = ("max_minutes", "shards", "address", "in_process", "progress", "detach")


@documented
def analyse(
    *screens: Source | Mapping[str, Source],
    out: Location,
    by: str | None = None,
    control: Any = None,
    query: Any = None,
    settings: Location | None = None,
    **options: Unpack[AnalyseKeywords],
) -> Analysis:
    """Fit each query against the control with the model that suits them, and write a report.

    `screens` are the control and then the queries. A mapping among them, such as
    {"27 C": "a.tsv"}, gives screens their names. With `by`, they are files that hold all screens:
    `control` is the control's value in that column, and `query` may list the values to fit.

    `out` is a directory or fsspec URL. The same call again continues the analysis there, and one
    with a further query adds it. With `out` alone, it continues without reading the inputs.
    A query that fails is in the result's `failures`, and does not stop the others.
    """
    if "background" in options:
        raise InputError("an analysis does not run in the background. Start it from a terminal")
    require_known(options, AnalyseKeywords.__annotations__)
    given = {name: value for name, value in options.items() if not _is_default(value)}
    folder = AnalysisFolder(out)
    saved = folder.saved_settings()
    named = bool(screens) or any(each is not None for each in (by, control, query))
    if settings is not None and named:
        raise InputError("--settings names the screens, so give no others beside it")
    earlier = read_settings(settings) if settings is not None else None if named else saved
    if earlier:
        require_known(earlier.options, AnalyseKeywords.__annotations__, os.fspath(settings or out))
        given = _overridden(earlier.options, given)
    chosen, context, fit = _sorted(given)
    require_cluster(fit.execution)
    with early_runtime(fit) as runtime:
        if earlier:
            wanted = earlier.screens if settings else replace(earlier.screens, queries={})
        else:
            wanted = _screens(list(screens), by, control, query, fit, saved)
        kept = {name: value for name, value in given.items() if name not in _THIS_TIME_ONLY}
        whole = _with_earlier_queries(folder, saved, folder.portable(Settings(wanted, kept)))
        planned = plan_runs(wanted, fit, chosen) if wanted.queries else {}
        for run in planned.values():
            gene_sets_for(run.observations, context.get("annotation"), context.get("ontology"))
        _create(folder, planned, whole, fit)
        if fit.execution.launch.detach:
            return leave_to_cluster(folder, whole.screens, fit.execution, context)
        return finish(folder, whole.screens, fit.execution, context, runtime)


analyze = analyse


def _is_default(value: object) -> bool:
    return value is None or (isinstance(value, tuple | list) and not value)


def _overridden(earlier: dict[str, Any], given: dict[str, Any]) -> dict[str, Any]:
    """As in `resume`, a threshold or a cap on draws ends a fixed number of draws."""
    automatic = given.keys() & AUTOMATIC
    return {k: v for k, v in earlier.items() if not (automatic and k == "draws")} | given


def _sorted(given: Mapping[str, Any]) -> tuple[dict[str, Any], dict[str, Any], FitOptions]:
    """The checked options of the model, of the report and of the fits."""
    chosen, context = (
        {name: given[name] for name in names if name in given}
        for names in (MODEL_OPTIONS, _REPORT_OPTIONS)
    )
    fit = FitOptions.of({name: given[name] for name in given if name not in chosen | context})
    check_choice("model", chosen.get("model", "jhm"), ("jhm", "ihm", stages.TWO_STAGE))
    check_choice("measure", chosen.get("measure", "fitness"), MEASURES)
    both = (*(fit.reading.for_screen(screen).gene_names for screen in ("control", "query")),)
    names = [name for own in both for name in own if isinstance(name, str)]
    context["gene_names"] = list(dict.fromkeys(names)) or None
    check_context(**{name: context[name] for name in context.keys() - {"annotation", "ontology"}})
    return chosen, context, fit


def _screens(
    screens: list[Any],
    by: str | None,
    control: Any,
    query: Any,
    fit: FitOptions,
    saved: Settings | None,
) -> Screens:
    if by:
        if not screens:
            raise InputError("--by needs the file or folder that holds the screens")
        source = screens[0] if len(screens) == 1 else screens
        return split_screens(source, by, control, query, fit.reading)
    if control is None and screens:
        control, *screens = screens
    known = saved.screens.queries if saved and not saved.screens.by else {}
    return separate_screens(control, screens if query is None else [*screens, query], known)


def _with_earlier_queries(
    folder: AnalysisFolder, saved: Settings | None, now: Settings
) -> Settings:
    """A query stays in the analysis for as long as its run is there."""
    if saved is None:
        return now
    earlier = {name: own for name, own in saved.screens.queries.items() if folder.has_run(name)}
    unnamed = [name for name in earlier if name not in now.screens.queries]
    require_same_analysis(folder, saved, now, unnamed)
    if not (queries := earlier | now.screens.queries):
        raise InputError(f"{folder.files.label} has no runs left. Name the screens again")
    return replace(now, screens=replace(now.screens, queries=queries))


def _create(
    folder: AnalysisFolder, planned: Mapping[str, PlannedRun], whole: Settings, fit: FitOptions
) -> None:
    """Make the runs that are new, once nothing stands against any."""
    for name, run in planned.items():
        require_same_run(folder, name, run)
    for name in filter(folder.has_run, whole.screens.queries):
        require_resumable(StoredRun(folder.run(name)), fit.execution.goal)
    for choice in dict.fromkeys(run.choice for run in planned.values()):
        names = ", ".join(name for name, run in planned.items() if run.choice == choice)
        _log.info("The model for %s is %s", names, "\n  ".join(choice.reasons))
    for name, run in planned.items():
        if not folder.has_run(name):
            stages.create(folder.run(name), run.choice.model, run.observations, run.settings)
    folder.save(whole)
