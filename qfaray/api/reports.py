"""A run as a web page: one file to keep, or a page that follows the run."""

import contextlib
import functools
import logging
import os
import time
from collections.abc import Callable, Mapping, Sequence
from typing import TYPE_CHECKING

from qfaray.analysis.criteria import Criteria
from qfaray.analysis.gene_names import GeneFiles
from qfaray.api.runs import Run, open_run
from qfaray.api.verdict import describe
from qfaray.errors import InputError
from qfaray.report.content import Content
from qfaray.report.page import report_page
from qfaray.report.results import Annotation, Results, gene_sets_for
from qfaray.report.saving import file_format, save
from qfaray.store.documents import Document
from qfaray.vocabulary import LINKED_KB, Location

if TYPE_CHECKING:
    from qfaray.report.server import Server

_log = logging.getLogger(__name__)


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

    The run may still be sampling. `annotation` and `ontology`, as in `enrich`, add enrichment.
    The other keywords are those of `Run.hits`.
    """
    file_format(output, ("html", "htm"))
    run = open_run(run)
    criteria = Criteria(fdr, min_effect, gene_names, linked_to, linked_kb)
    content = content_maker(run, criteria, annotation, ontology)(run.status())
    page = report_page(content)
    save(page, output)
    verdict = content.overview(content.status)["verdict"]
    _log.log(
        logging.INFO if verdict["level"] == "trusted" else logging.WARNING,
        "Wrote %s (%.1f MB). It begins: %s.",
        os.fspath(output),
        len(page) / 1e6,
        verdict["headline"],
    )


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
    """Serve the report's content as a read-only page that follows the run, until Ctrl-C.

    Port 0 is any free port. `allow_host` gives further names by which browsers may reach the
    page, as through a proxy. With `background` this returns at once, and the result has the
    page's `url` and a `stop()`. The other keywords are those of `write_report`.
    """
    from qfaray.report.live import LiveRun
    from qfaray.report.server import Server

    run = open_run(run)
    allowed = [allow_host] if isinstance(allow_host, str) else allow_host
    criteria = Criteria(fdr, min_effect, gene_names, linked_to, linked_kb)
    live = LiveRun(run, content_maker(run, criteria, annotation, ontology))
    server = Server(live, host, port, allowed)
    if not server.private:
        _log.warning("Anyone who can reach this machine's port can read the run's results.")
    _log.info("Serving %s at %s", run.path, server.url)
    if not background:
        with server, contextlib.suppress(KeyboardInterrupt):
            while True:
                time.sleep(1)
    return server


def content_maker(
    run: Run,
    criteria: Criteria,
    annotation: Annotation,
    ontology: Location | None,
    names: Mapping[str, str] | None = None,
    analysis: str | None = None,
) -> Callable[[Document], Content]:
    """What gives the page's content at a status. The options are checked against the run here."""
    first = Results(run, criteria=criteria)
    if not first.has.interactions:
        if annotation:
            raise InputError(
                "an SHM run has no hits to test for enrichment, so it takes no annotation"
            )
        if criteria.fdr or criteria.min_effect or criteria.loci:
            raise InputError("an SHM run has no hits, so it takes no fdr, min_effect or linked_to")
    gene_sets = gene_sets_for(first.observations, annotation, ontology)

    def content_at(status: Document) -> Content:
        results = Results(run, status["stage"], criteria, names)
        return Content(results, status, gene_sets, functools.partial(describe, analysis=analysis))

    return content_at
