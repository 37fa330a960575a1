"""A run or an analysis as a web page: one file to keep, or a page that follows the sampling."""

import contextlib
import functools
import logging
import os
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, Any

from qfaray.analysis.criteria import Criteria
from qfaray.analysis.gene_names import GeneFiles
from qfaray.api.runs import Run
from qfaray.api.saved_options import REPORT_OPTIONS, chosen_options, criteria_of, saved_analysis
from qfaray.api.verdict import describe
from qfaray.errors import InputError
from qfaray.report.content import Content
from qfaray.report.page import queries_page, report_page
from qfaray.report.queries import Query, Snapshot, Subject
from qfaray.report.results import Annotation, Results, gene_sets_for
from qfaray.report.saving import file_format, save
from qfaray.store.documents import Document
from qfaray.store.files import DamageError, Files
from qfaray.store.manifest import MANIFEST, read_manifest
from qfaray.vocabulary import ANALYSIS_SETTINGS, LINKED_KB, Location

if TYPE_CHECKING:
    from qfaray.report.server import Server

_log = logging.getLogger(__name__)
_LAST_LOOK_SECONDS = 4.0  # for an open page, which asks every 1.5, to see that the analysis ended


def write_report(
    run: Run | Location,
    output: Location = "report.html",
    *,
    annotation: Annotation = None,
    ontology: Location | None = None,
    fdr: float | None = None,
    min_effect: float | None = None,
    gene_names: GeneFiles = None,
    linked_to: str | Sequence[str] = (),
    linked_kb: float = LINKED_KB,
) -> None:
    """Write the results, diagnostics and settings of a run as one HTML file that works offline.

    `run` may still be sampling, and may be the folder of an analysis, whose saved options then
    stand in for those not given. `annotation` and `ontology`, as in `enrich`, add enrichment. The
    other keywords are those of `Run.hits`.
    """
    file_format(output, ("html", "htm"))
    given = {"annotation": annotation, "ontology": ontology, "fdr": fdr, "min_effect": min_effect}
    snapshot = Snapshot.whole(
        _subject(run, **given, gene_names=gene_names, linked_to=linked_to, linked_kb=linked_kb)
    )
    page = report_page(only, snapshot) if (only := snapshot.only) else queries_page(snapshot)
    save(page, output)
    _log.info("Wrote %s (%.1f MB).", os.fspath(output), len(page) / 1e6)
    for name in snapshot.entries:
        verdict = snapshot.verdict(name)
        whose = f"The verdict on {name}" if snapshot.title else "It begins"
        level = logging.INFO if verdict["level"] == "trusted" else logging.WARNING
        _log.log(level, "%s: %s.", whose, verdict["headline"])


def serve(
    run: Run | Location,
    *,
    annotation: Annotation = None,
    ontology: Location | None = None,
    host: str = "127.0.0.1",
    port: int = 8642,
    allow_host: str | Sequence[str] = (),
    background: bool = False,
    fdr: float | None = None,
    min_effect: float | None = None,
    gene_names: GeneFiles = None,
    linked_to: str | Sequence[str] = (),
    linked_kb: float = LINKED_KB,
) -> "Server":
    """Serve the report as a read-only page that follows a run or analysis, until Ctrl-C.

    Port 0 is any free port. `allow_host` gives further names by which browsers may reach the
    page, as through a proxy. Returns the server, which has the page's `url` and a `stop()`; with
    `background` it returns at once. The other keywords are those of `write_report`.
    """
    given = {"annotation": annotation, "ontology": ontology, "fdr": fdr, "min_effect": min_effect}
    given |= {"gene_names": gene_names, "linked_to": linked_to, "linked_kb": linked_kb}
    allowed = [allow_host] if isinstance(allow_host, str) else allow_host
    server = _start(_files(run), lambda: _subject(run, **given), host, port, allowed)
    if not background:
        with server, contextlib.suppress(KeyboardInterrupt):
            while True:
                time.sleep(1)
    return server


@contextlib.contextmanager
def serving_analysis(folder: Location, port: int) -> Iterator["Server"]:
    """Serve the page of an analysis that the block is going to run. Yields the server."""
    files = Files(folder)

    def subject() -> Subject:
        if ANALYSIS_SETTINGS not in files.names():
            return Subject(f"{files.label}: reading the screens", {})
        return _subject(folder, **dict.fromkeys(REPORT_OPTIONS))

    with _start(files, subject, "127.0.0.1", port, ()) as server:
        yield server
        time.sleep(_LAST_LOOK_SECONDS)


def _start(
    files: Files, subject: Callable[[], Subject], host: str, port: int, allowed: Sequence[str]
) -> "Server":
    from qfaray.report.live import LivePage
    from qfaray.report.server import Server

    server = Server(LivePage(lambda: _identity(files), subject), host, port, allowed)
    if not server.private:
        _log.warning("Anyone who can reach this machine's port can read the run's results.")
    _log.info("Serving %s at %s", files.label, server.url)
    return server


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


def _files(run: Run | Location) -> Files:
    return run._files if isinstance(run, Run) else Files(run)


def _subject(run: Run | Location, **given: Any) -> Subject:
    """The page of whatever is in the folder now: a run, an analysis, or one of its queries."""
    saved = saved_analysis(files := _files(run))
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


def _identity(files: Files) -> object:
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
