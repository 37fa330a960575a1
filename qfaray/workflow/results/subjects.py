"""What a page shows of a folder: a run, an analysis, or one query of an analysis."""

import functools
from collections.abc import Mapping
from typing import Any

from qfaray.analysis.hits.criteria import Criteria
from qfaray.errors import InputError
from qfaray.report.pages.content import Content
from qfaray.report.pages.queries import Query, Subject
from qfaray.report.status.verdict import describe
from qfaray.report.views.results import Results, gene_sets_for
from qfaray.store.documents import Document
from qfaray.store.files import DamageError, Files
from qfaray.store.manifest import MANIFEST, read_manifest
from qfaray.vocabulary import Location
from qfaray.workflow.results.runs import Run
from qfaray.workflow.results.saved_options import chosen_options, criteria_of, saved_analysis


def analysis_subject(
    runs: Mapping[str, Run | str], control: str, analysis: str | None, options: Mapping[str, Any]
) -> Subject:
    """The page of an analysis. Text in place of a run says why that query has none.

    `analysis` is the folder that advice on the page tells the user to resume.
    """
    criteria, queries = criteria_of(options), dict[str, Query | str]()
    for name, run in runs.items():
        names = {"control": control, "query": name}
        try:
            queries[name] = (
                run if isinstance(run, str) else _query(run, criteria, options, names, analysis)
            )
        except DamageError as error:  # One damaged run must not lose the others.
            queries[name] = str(error)
    what = next(iter(runs)) if len(runs) == 1 else f"{len(runs)} queries"
    return Subject(f"{what} against {control}", queries)


def files_of(run: Run | Location) -> Files:
    return run._files if isinstance(run, Run) else Files(run)


def subject_of(run: Run | Location, **given: Any) -> Subject:
    """The page of whatever is in the folder now: a run, an analysis, or one of its queries."""
    saved = saved_analysis(files := files_of(run))
    options = chosen_options(saved, **given)
    if saved:
        runs = {name: _opened(place) for name, place in saved.places.items()}
        return analysis_subject(runs, saved.control, saved.label, options)
    if not (isinstance(run, Run) and run._manifest == read_manifest(files)):
        run = Run(files)
    return Subject(None, {"results": _query(run, criteria_of(options), options)})


def _opened(place: Files) -> Run | str:
    try:
        return Run(place)
    except (InputError, DamageError) as error:
        return str(error)


def identity_of(files: Files) -> object:
    """What changes if the folder gains a query, gets other options or has a run replaced."""
    saved = saved_analysis(files)
    places = saved.places if saved else {"": files}
    manifests = {
        n: MANIFEST in place.names() and place.read(MANIFEST) for n, place in places.items()
    }
    return manifests, saved and (saved.control, saved.options)


def _query(
    run: Run,
    criteria: Criteria,
    options: Mapping[str, Any],
    names: Mapping[str, str] | None = None,
    analysis: str | None = None,
) -> Query:
    """A run as a page shows it. The options are checked against the run here."""
    first = Results(run, criteria=criteria)
    if not first.has.interactions:
        if options.get("annotation"):
            raise InputError(
                "an SHM run has no hits to test for enrichment, so it takes no annotation"
            )
        if criteria.fdr or criteria.min_effect or criteria.loci:
            raise InputError("an SHM run has no hits, so it takes no fdr, min_effect or linked_to")
    gene_sets = gene_sets_for(
        first.observations, options.get("annotation"), options.get("ontology")
    )

    def content_at(status: Document) -> Content:
        results = Results(run, status["stage"], criteria, names)
        return Content(results, status, gene_sets, functools.partial(describe, analysis=analysis))

    return Query(run.status, content_at)
