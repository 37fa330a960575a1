"""Follows a run or an analysis, and answers without taking much processor time from its sampler."""

import contextlib
import functools
import threading
import time
from collections.abc import Callable, Iterator, Mapping

from qfaray.errors import InputError
from qfaray.report.pages.content import GENE, Content, progress_mark
from qfaray.report.pages.encoding import encoded
from qfaray.report.pages.queries import (
    DOSES,
    LISTING,
    PROFILES,
    WORKBOOK,
    Snapshot,
    Source,
    Subject,
)
from qfaray.store import retries
from qfaray.store.documents import Document
from qfaray.store.files import DamageError, StoreError
from qfaray.store.lease import LIVE
from qfaray.store.reader import NoDrawsError

# While a run samples, its results are kept for this many times the processor time that they took.
_REST = 5
_PATIENCE = 5  # seconds to wait for storage that does not answer; the page then asks again
_OF_ALL_QUERIES: dict[str, Callable[[Snapshot], bytes]] = {
    PROFILES: lambda snapshot: encoded(snapshot.profiles()),
    DOSES: lambda snapshot: encoded(snapshot.doses()),
    WORKBOOK: lambda snapshot: snapshot.workbook,
}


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
        """Return a route's body. One that is absent raises InputError, or NoDrawsError for now."""
        with retries.at_most(_PATIENCE):
            try:
                title, queries = self._follow()
            except InputError as error:  # The folder is gone. The request is not at fault.
                raise StoreError(str(error)) from None
            if route == LISTING:
                return encoded(_snapshot(title, queries).listing())
            if route in _OF_ALL_QUERIES:
                with contextlib.ExitStack() as stack:
                    for run in dict.fromkeys(queries.values()):
                        if isinstance(run, _LiveRun):
                            stack.enter_context(run.computing())
                    return _OF_ALL_QUERIES[route](_snapshot(title, queries, tables=True))
            name = arguments.get("query", next(iter(queries), ""))
            if name not in queries:
                raise InputError(f"there is no query {name!r}")
            if isinstance(run := queries[name], str):
                raise StoreError(run)
            return run.answer(name, route, arguments.get("orf"))

    def _follow(self) -> tuple[str | None, Mapping[str, "_LiveRun | str"]]:
        identity = self._identify()
        with self._opening:
            if identity != self._identity:
                (title, queries), live = self._subject(), functools.cache(_LiveRun)
                followed = {
                    n: own if isinstance(own, str) else live(own) for n, own in queries.items()
                }
                self._identity, self._followed = identity, (title, followed)
            return self._followed


class _LiveRun:
    """One run's queries. Its status and overviews do not wait for a slow table."""

    def __init__(self, source: Source) -> None:
        self.status, self._contents_at = source
        self._shown: tuple[Document, Mapping[str, Content]] | None = None
        self._stale_after = time.monotonic()
        self._lock = threading.Lock()
        with contextlib.suppress(DamageError):  # Every later request for this run reports it.
            self.current(self.status())

    def answer(self, name: str, route: str, orf: str | None) -> bytes:
        status = self.status()
        if route == "api/status":
            return encoded(status)
        content = self.current(status)[name]
        if route == "api/overview":
            return encoded(content.overview(status))
        if route not in content.routes and not (route == GENE and content.has_genes):
            if not content.has_genes:
                raise NoDrawsError(f"the run has no draws for {route} yet")
            raise InputError(f"this run has no {route}")
        with self.computing():
            return content.gene(orf) if route == GENE else content.get(route)

    @contextlib.contextmanager
    def computing(self) -> Iterator[None]:
        """Take turns with other requests. The time taken puts off the contents' next renewal."""
        with self._lock:
            began = time.thread_time()
            yield
            self._stale_after += _REST * (time.thread_time() - began)

    def current(self, status: Document) -> Mapping[str, Content]:
        """Return the contents to show. A stage stays until the next has draws, with its routes."""
        if self._shown:
            shown, contents = self._shown
            between_stages = not status["draws"] and status["stage"] != shown["stage"]
            resting = status["state"] in LIVE and time.monotonic() < self._stale_after
            if between_stages or resting or progress_mark(status) == progress_mark(shown):
                return contents
        contents = self._contents_at(status)
        self._shown, self._stale_after = (status, contents), time.monotonic()
        return contents


def _snapshot(
    title: str | None, queries: Mapping[str, _LiveRun | str], *, tables: bool = False
) -> Snapshot:
    """Return the queries as they stand. With `tables`, damage to their draws shows here."""
    read = functools.cache(lambda run: (status := run.status(), run.current(status)))
    entries: dict[str, Content | str] = {}
    statuses = {}
    for name, run in queries.items():
        if isinstance(run, str):
            entries[name] = run
            continue
        try:
            status, contents = read(run)
            if tables and contents[name].has_genes:
                contents[name].orfs()
            entries[name], statuses[name] = contents[name], status
        except DamageError as error:  # One damaged run must not hide the others.
            if len(queries) == 1:
                raise
            entries[name] = str(error)
    return Snapshot(title, entries, statuses)
