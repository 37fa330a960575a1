"""Follows a run or an analysis, and answers without taking much processor time from its sampler."""

import contextlib
import threading
import time
from collections.abc import Callable, Mapping

from qfaray.errors import InputError
from qfaray.report.pages.content import GENE, Content, encoded, progress_mark
from qfaray.report.pages.queries import LISTING, PROFILES, WORKBOOK, Query, Snapshot, Subject
from qfaray.store import retries
from qfaray.store.documents import Document
from qfaray.store.files import DamageError, StoreError
from qfaray.store.lease import LIVE
from qfaray.store.reader import NoDrawsError

# While a run samples, its results are kept for this many times the processor time that they took.
_REST = 5
_PATIENCE = 5  # seconds to wait for storage that does not answer; the page then asks again


class LivePage:
    """Answers the server's routes, from any thread.

    `identify` tells what is in the served folder. Whenever its result changes, as when a query is
    added or a run is replaced, all that was read is dropped and `subject` is called again.
    """

    def __init__(self, identify: Callable[[], object], subject: Callable[[], Subject]) -> None:
        self._identify, self._subject = identify, subject
        self._identity: object = None
        self._opening = threading.Lock()
        self._follow()

    def answer(self, route: str, arguments: Mapping[str, str]) -> bytes:
        """A route's body. What is absent raises InputError or, if it may come, NoDrawsError."""
        with retries.at_most(_PATIENCE):
            try:
                title, queries = self._follow()
            except InputError as error:  # The folder is gone. The request is not at fault.
                raise StoreError(str(error)) from None
            if route == LISTING:
                return encoded(_snapshot(title, queries, tables=False).listing())
            if route == PROFILES:
                return encoded(_snapshot(title, queries, tables=True).profiles())
            if route == WORKBOOK:
                return _snapshot(title, queries, tables=True).workbook
            name = arguments.get("query", next(iter(queries), ""))
            if name not in queries:
                raise InputError(f"there is no query {name!r}")
            if isinstance(query := queries[name], str):
                raise StoreError(query)
            return query.answer(route, arguments.get("orf"))

    def _follow(self) -> tuple[str | None, Mapping[str, "_LiveQuery | str"]]:
        identity = self._identify()
        with self._opening:
            if identity != self._identity:
                title, queries = self._subject()
                followed = {
                    n: q if isinstance(q, str) else _LiveQuery(q) for n, q in queries.items()
                }
                self._identity, self._followed = identity, (title, followed)
            return self._followed


class _LiveQuery:
    """The status and the overview do not wait for a slow table."""

    def __init__(self, query: Query) -> None:
        self.status, self._content_at = query
        self._content: Content | None = None
        self._stale_after = time.monotonic()
        self._computing = threading.Lock()
        with contextlib.suppress(DamageError):  # Every later request for this query reports it.
            self.current(self.status())

    def answer(self, route: str, orf: str | None) -> bytes:
        status = self.status()
        if route == "api/status":
            return encoded(status)
        content = self.current(status)
        if route == "api/overview":
            return encoded(content.overview(status))
        if route not in content.routes and not (route == GENE and content.has_genes):
            if not content.has_genes:
                raise NoDrawsError(f"the run has no draws for {route} yet")
            raise InputError(f"this run has no {route}")
        return self.compute(content, route, orf)

    def compute(self, content: Content, route: str, orf: str | None = None) -> bytes:
        """The route's body. The time that it takes puts off the next renewal of the content."""
        with self._computing:
            began = time.thread_time()
            answer = _gene(content, orf) if route == GENE else content.get(route)
            self._stale_after += _REST * (time.thread_time() - began)
        return answer

    def current(self, status: Document) -> Content:
        """The content to show. A stage stays until the next has draws, so its routes stay valid."""
        if content := self._content:
            shown = content.status
            between_stages = not status["draws"] and status["stage"] != shown["stage"]
            resting = status["state"] in LIVE and time.monotonic() < self._stale_after
            if between_stages or resting or progress_mark(status) == progress_mark(shown):
                return content
        self._content, self._stale_after = self._content_at(status), time.monotonic()
        return self._content


def _snapshot(
    title: str | None, queries: Mapping[str, _LiveQuery | str], *, tables: bool
) -> Snapshot:
    entries: dict[str, Content | str] = {}
    statuses = {}
    for name, query in queries.items():
        if isinstance(query, str):
            entries[name] = query
            continue
        try:
            content = query.current(status := query.status())
            if tables and "api/hits" in content.routes:
                query.compute(content, "api/hits")
            entries[name], statuses[name] = content, status
        except DamageError as error:  # One damaged run must not hide the others.
            if len(queries) == 1:
                raise
            entries[name] = str(error)
    return Snapshot(title, entries, statuses)


def _gene(content: Content, name: str | None) -> bytes:
    if not name:
        raise InputError(f"name an ORF or a gene, as in {GENE}?orf=RAD9")
    orf = content.results.find(name)
    return encoded(next(content.genes(range(orf, orf + 1))))
