"""Follows a run, and answers for it without taking much processor time from its sampler."""

import threading
import time
from collections.abc import Callable

from qfaray.errors import InputError
from qfaray.report.content import GENE, Content, encoded, revision
from qfaray.store import retries
from qfaray.store.documents import Document, plain
from qfaray.store.lease import LIVE
from qfaray.store.reader import NoDrawsError, StoredRun

# While the run samples, results are kept for this many times the processor time that they took.
_REST = 5
_PATIENCE = 5  # seconds to wait for storage that does not answer; the page then asks again


class LiveRun:
    """Any thread may ask. The status and the overview do not wait for a slow table."""

    def __init__(self, run: StoredRun, content_at: Callable[[Document], Content]) -> None:
        self._run, self._content_at = run, content_at
        self._content = content_at(run.status())
        self._stale_after = time.monotonic()
        self._computing = threading.Lock()

    def answer(self, route: str, orf: str | None) -> bytes:
        """Raises InputError for what the run does not have, or NoDrawsError if it may yet."""
        with retries.at_most(_PATIENCE):
            return self._answer(route, orf)

    def _answer(self, route: str, orf: str | None) -> bytes:
        status = self._run.status()
        if route == "api/status":
            return encoded(plain(status))
        content = self._current(status)
        if route == "api/overview":
            return encoded(content.overview(status))
        if route not in content.routes and not (route == GENE and content.has_genes):
            if not content.has_genes:
                raise NoDrawsError(f"the run has no draws for {route} yet")
            raise InputError(f"this run has no {route}")
        with self._computing:
            began = time.thread_time()
            answer = _gene(content, orf) if route == GENE else content.get(route)
            self._stale_after += _REST * (time.thread_time() - began)
        return answer

    def _current(self, status: Document) -> Content:
        """A stage is shown until the next has draws, so a route that was listed stays valid."""
        resting = status["state"] in LIVE and time.monotonic() < self._stale_after
        if status["draws"] and not resting and revision(status) != revision(self._content.status):
            self._content, self._stale_after = self._content_at(status), time.monotonic()
        return self._content


def _gene(content: Content, name: str | None) -> bytes:
    if not name:
        raise InputError(f"name an ORF or a gene, as in {GENE}?orf=RAD9")
    orf = content.results.find(name)
    return encoded(next(content.genes(range(orf, orf + 1))))
