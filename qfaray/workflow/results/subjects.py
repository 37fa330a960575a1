"""What a page or a plot shows of a folder: a run, an analysis, or one query of an analysis."""

import functools
from collections.abc import Mapping, Sequence
from typing import Any

from qfaray.analysis.hits.reference import reference_position
from qfaray.errors import InputError
from qfaray.report.pages.content import Content
from qfaray.report.pages.queries import Source, Subject
from qfaray.report.status.verdict import describe
from qfaray.report.views.conditions import Comparison, Experiment, pairs_of
from qfaray.report.views.results import Results, gene_sets_for
from qfaray.store.documents import Document
from qfaray.store.files import DamageError, Files
from qfaray.store.manifest import MANIFEST, follow_pointer, read_manifest
from qfaray.vocabulary import Location
from qfaray.workflow.results.runs import Run
from qfaray.workflow.results.saved_options import chosen_options, criteria_of, saved_analysis


def analysis_subject(
    runs: Mapping[str, Run | str], control: str, analysis: str | None, options: Mapping[str, Any]
) -> Subject:
    """Return the page of an analysis. Text in place of a run says why that query has none.

    `analysis` is the folder that advice on the page tells the user to resume.
    """
    criteria = criteria_of(options)
    shared: dict[str, list[str]] = {}  # the names of each run's queries
    for name, run in runs.items():
        if isinstance(run, Run):
            shared.setdefault(run._files.identity if run.condition else name, []).append(name)
    queries = dict[str, Source | str]()
    groups = {names[0]: names for names in shared.values()}
    for name, run in runs.items():
        if isinstance(run, str):
            queries[name] = run
        elif name in groups:
            try:
                first = Results(run, criteria=criteria)
                queries |= _sources(first, groups[name], control, options, analysis)
            except DamageError as error:  # One damaged run must not lose the others.
                queries |= dict.fromkeys(groups[name], str(error))
    return Subject(_title(list(runs), control), queries)


def files_of(run: Run | Location) -> Files:
    return run._place if isinstance(run, Run) else Files(run)


def subject_of(run: Run | Location, **given: Any) -> Subject:
    """Return the page of what is in the folder now: a run, an analysis, or one of its queries."""
    saved = saved_analysis(files := files_of(run))
    options = chosen_options(saved, **given)
    if saved:
        runs = {name: _opened(place) for name, place in saved.places.items()}
        return analysis_subject(runs, saved.control, saved.label, options)
    if not (isinstance(run, Run) and run._manifest == read_manifest(run._files)):
        run = Run(files)
    first = Results(run, criteria=criteria_of(options))
    names, control, title = ["results"], None, None
    if first.has.conditions:
        control, *names = first.observations["condition"].values.tolist()
        names = [run.condition] if run.condition else names
        title = _title(names, control)
    return Subject(title, _sources(first, names, control, options, None))


def identity_of(files: Files) -> object:
    """Return what changes if the folder gains a query, gets other options or has a run replaced."""
    saved = saved_analysis(files)
    places = saved.places if saved else {"": files}
    runs = {run.name: run for run in map(_pointed_to, places.values())}
    manifests = {n: MANIFEST in run.names() and run.read(MANIFEST) for n, run in runs.items()}
    return list(places), manifests, saved and (saved.control, saved.options)


def _pointed_to(place: Files) -> Files:
    try:
        return follow_pointer(place)[0]
    except DamageError:  # Opening the query will report it.
        return place


def _opened(place: Files) -> Run | str:
    try:
        return Run(place)
    except (InputError, DamageError) as error:
        return str(error)


def _title(queries: Sequence[str], control: str) -> str:
    return f"{queries[0] if len(queries) == 1 else f'{len(queries)} queries'} against {control}"


def _sources(
    first: Results,
    names: Sequence[str],
    control: str | None,
    options: Mapping[str, Any],
    analysis: str | None,
) -> dict[str, Source]:
    """Return a run's source under each of its queries' names, and under any contrasts' too.

    The options are checked against the run here. `first` is read only for its observations.
    """
    run, criteria, observations, has = first.run, first.criteria, first.observations, first.has
    _check_options(first, options)
    gene_sets = gene_sets_for(observations, options.get("annotation"), options.get("ontology"))
    pairs = pairs_of(observations, criteria, names) if has.conditions else {}
    conditions = observations["condition"].values.tolist()
    screens = {"control": control, "query": names[0]} if control else None
    words = functools.partial(describe, analysis=analysis)

    def contents_at(status: Document) -> dict[str, Content]:
        if not has.conditions:
            results = Results(run, status["stage"], criteria, screens)
            return {names[0]: Content(results, status, gene_sets, words)}
        experiment = Experiment(run, criteria, pairs, conditions)
        return {n: Content(Comparison(experiment, n), status, gene_sets, words) for n in pairs}

    return dict.fromkeys(pairs or names, Source(run.status, contents_at))


def _check_options(results: Results, options: Mapping[str, Any]) -> None:
    criteria = results.criteria
    if criteria.contrasts and not results.has.conditions:
        raise InputError(f"{results.run.path} is no run of the MHM, so it takes no --contrast")
    if results.has.interactions:
        reference_position(results.observations, criteria)
    elif options.get("annotation"):
        raise InputError("an SHM run has no hits to test for enrichment, so it takes no annotation")
    elif criteria.fdr or criteria.min_effect or criteria.loci or criteria.reference:
        raise InputError(
            "an SHM run has no hits, so it takes no fdr, min_effect or linked_to, and no reference"
        )
