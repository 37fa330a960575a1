"""A run or an analysis as a web page: one file to keep, or a page that follows the sampling."""

import contextlib
import logging
import os
import time
from collections.abc import Callable, Iterator, Sequence
from typing import TYPE_CHECKING, Any

from qfaray.analysis.genes.names import GeneFiles
from qfaray.report.pages.page import report_page
from qfaray.report.pages.queries import Snapshot, Subject
from qfaray.report.saving import file_format, save
from qfaray.report.views.results import Annotation
from qfaray.store.files import Files
from qfaray.vocabulary import ANALYSIS_SETTINGS, LINKED_KB, PORT, Contrasts, Location, some_of
from qfaray.workflow.results.runs import Run
from qfaray.workflow.results.saved_options import REPORT_OPTIONS
from qfaray.workflow.results.subjects import files_of, identity_of, subject_of

if TYPE_CHECKING:
    from qfaray.report.pages.server import Server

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
    reference: str | None = None,
    contrast: Contrasts = (),
) -> None:
    """Write the results, diagnostics and settings of a run as one HTML file that works offline.

    `run` may still be sampling, and may be the folder of an analysis, whose saved options then
    stand in for those not given. `annotation` and `ontology`, as in `enrich`, add enrichment. The
    other keywords are those of `Run.hits`. Returns nothing.
    """
    file_format(output, ("html", "htm"))
    given: dict[str, Any] = {"annotation": annotation, "ontology": ontology}
    given |= {"fdr": fdr, "min_effect": min_effect}
    given |= {"gene_names": gene_names, "linked_to": linked_to, "linked_kb": linked_kb}
    snapshot = Snapshot.whole(subject_of(run, **given, reference=reference, contrast=contrast))
    save(page := report_page(snapshot), output)
    _log.info("Wrote %s (%.1f MB).", os.fspath(output), len(page) / 1e6)
    verdicts: dict[tuple[str, str], list[str]] = {}
    for name, verdict in snapshot.verdicts.items():
        verdicts.setdefault((verdict["level"], verdict["headline"]), []).append(name)
    for (level, headline), names in verdicts.items():
        whose = f"The verdict on {some_of(names)}" if snapshot.title else "It begins"
        _log.log(
            logging.INFO if level == "trusted" else logging.WARNING, "%s: %s.", whose, headline
        )


def serve(
    run: Run | Location,
    *,
    annotation: Annotation = None,
    ontology: Location | None = None,
    host: str = "127.0.0.1",
    port: int = PORT,
    allow_host: str | Sequence[str] = (),
    background: bool = False,
    fdr: float | None = None,
    min_effect: float | None = None,
    gene_names: GeneFiles = None,
    linked_to: str | Sequence[str] = (),
    linked_kb: float = LINKED_KB,
    reference: str | None = None,
    contrast: Contrasts = (),
) -> "Server":
    """Serve the report as a read-only page that follows a run or analysis, until Ctrl-C.

    Port 0 is any free port. `allow_host` gives further names by which browsers may reach the
    page, as through a proxy. Returns the server, which has the page's `url` and a `stop()`; with
    `background` it returns at once. The other keywords are those of `write_report`.
    """
    given: dict[str, Any] = {"annotation": annotation, "ontology": ontology}
    given |= {"fdr": fdr, "min_effect": min_effect}
    given |= {"gene_names": gene_names, "linked_to": linked_to, "linked_kb": linked_kb}
    given |= {"reference": reference, "contrast": contrast}
    allowed = [allow_host] if isinstance(allow_host, str) else allow_host
    server = _start(files_of(run), lambda: subject_of(run, **given), host, port, allowed)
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
        return subject_of(folder, **dict.fromkeys(REPORT_OPTIONS))

    with _start(files, subject, "127.0.0.1", port, ()) as server:
        yield server
        time.sleep(_LAST_LOOK_SECONDS)


def _start(
    files: Files, subject: Callable[[], Subject], host: str, port: int, allowed: Sequence[str]
) -> "Server":
    from qfaray.report.pages.live import LivePage
    from qfaray.report.pages.server import Server

    server = Server(LivePage(lambda: identity_of(files), subject), host, port, allowed)
    if not server.private:
        _log.warning("Anyone who can reach this machine's port can read the run's results.")
    _log.info("Serving %s at %s", files.label, server.url)
    return server
