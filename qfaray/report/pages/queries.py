"""The queries of a page together: their states, verdicts, profiles and workbook.

A lone run is a page with one query. Nothing here asks whether two queries share a run.
"""

from collections.abc import Callable, Mapping
from functools import cached_property
from typing import NamedTuple, Self

import pandas as pd

from qfaray.analysis.hits.calls import DIRECTIONS, EFFECT
from qfaray.analysis.hits.counts import direction_counts
from qfaray.analysis.provenance import quietly
from qfaray.errors import InputError, QfarayError
from qfaray.report.pages.content import Content
from qfaray.report.pages.methods import CITATION, methods
from qfaray.report.views.genome import effect_label
from qfaray.report.views.profiles import long_table, profiles, side_by_side
from qfaray.report.workbook import workbook
from qfaray.store.documents import Document
from qfaray.store.lease import FAILED

LISTING, PROFILES, WORKBOOK = "api/queries", "api/profiles", "files/results.xlsx"
NO_RESULTS = "This query has no results"


class Query(NamedTuple):
    """What gives a query's present status, and what gives its part of the page at a status."""

    status: Callable[[], Document]
    content_at: Callable[[Document], Content]


class Subject(NamedTuple):
    """What a page is of. Text in place of a query says why it has no run to show."""

    title: str | None  # None leaves it to the only query
    queries: Mapping[str, Query | str]


class Snapshot:
    """Each query's content and status at one moment, or the reason why it has no content."""

    def __init__(
        self,
        title: str | None,
        entries: Mapping[str, Content | str],
        statuses: Mapping[str, Document] | None = None,
    ) -> None:
        self.title, self.entries = title, entries
        self.contents = {name: own for name, own in entries.items() if isinstance(own, Content)}
        self._statuses = statuses or {name: own.status for name, own in self.contents.items()}

    @classmethod
    def whole(cls, subject: Subject) -> Self:
        """The subject as it is now, with all its tables made, so that any damage has shown."""
        entries: dict[str, Content | str] = {}
        for name, query in subject.queries.items():
            try:
                entries[name] = query if isinstance(query, str) else _made(query)
            except QfarayError as error:  # One damaged run must not lose the others.
                if isinstance(error, InputError) or subject.title is None:
                    raise
                entries[name] = str(error)
        return cls(subject.title, entries)

    @property
    def only(self) -> Content | None:
        """The content of the only query, or None if the page must list its queries."""
        return next(iter(self.contents.values()), None) if len(self.entries) == 1 else None

    @cached_property
    def tables(self) -> dict[str, pd.DataFrame]:
        """The hit tables of the queries that have one."""
        with quietly():
            return {n: c.results.hits for n, c in self.contents.items() if "api/hits" in c.routes}

    def verdict(self, name: str) -> Document:
        """A query's `level`, `headline`, `details` and `command`."""
        if isinstance(entry := self.entries[name], str):
            return {"level": FAILED, "headline": NO_RESULTS, "details": [entry], "command": None}
        return entry.overview(self._statuses[name])["verdict"]

    def listing(self) -> Document:
        """Each query's state. It needs no table, so a live page can ask for it often."""
        rows = []
        for name in self.entries:
            status = self._statuses.get(name, {"state": FAILED, "draws": 0})
            own = {"state": status["state"], "draws": status["draws"]}
            rows.append({"name": name, **own, "has_report": name in self.contents})
        marks = [f"{row['name']} {row['state']}" for row in rows]
        marks += [content.revision for content in self.contents.values()]
        return {"title": self.title, "queries": rows, "revision": ", ".join(marks)}

    def profiles(self) -> Document:
        """Each query's verdict and counts of hits and, if any has hits, the heat map's values."""
        queries = [{"name": n, **self.verdict(n), **self._counts(n)} for n in self.entries]
        if not self.tables:
            return {"queries": queries, "profiles": None}
        results = [self.contents[name].results for name in self.tables]
        labels = {effect_label(own.hits, own.measure) for own in results}
        label, criteria = labels.pop() if len(labels) == 1 else "Effect", results[0].criteria
        words = {"label": label, "rule": criteria.in_words()}
        return {"queries": queries, "profiles": profiles(self.tables, criteria) | words}

    @cached_property
    def workbook(self) -> bytes:
        """The verdicts, the profiles, each query's table of ORFs, the plates and the methods."""
        verdicts = {name: self.verdict(name) for name in self.entries}
        summary = pd.DataFrame(
            {"query": name, "verdict": own["headline"], **self._counts(name)}
            | {"details": " ".join(own["details"])}
            for name, own in verdicts.items()
        )
        sheets = [("Summary", summary)]
        ready = {name: content for name, content in self.contents.items() if content.has_genes}
        leading = ["probability_effect", "probability", "direction", *EFFECT]
        if len(self.tables) > 1:
            wide = side_by_side(self.tables, [*leading, "strength"])
            sheets.append(("Profiles", wide.set_axis(map(": ".join, wide), axis=1).reset_index()))
        with quietly():
            for name, content in ready.items():
                first = (table := content.orfs()).filter(["orf", "gene", *leading]).columns
                sheets.append((name, table[[*first, *table.columns.drop(first)]]))
            if ready:
                plates = long_table({name: own.results.plates for name, own in ready.items()})
                texts = [
                    (name, methods(c.results, c.status), CITATION) for name, c in ready.items()
                ]
                paragraphs = pd.DataFrame(texts, columns=["query", "methods", "reference"])
                sheets += [("Plates", plates), ("Methods", paragraphs)]
        return workbook(sheets)

    def _counts(self, name: str) -> dict[str, int | None]:
        table = self.tables.get(name)
        return dict.fromkeys(DIRECTIONS) if table is None else {**direction_counts(table)}


def _made(query: Query) -> Content:
    content = query.content_at(query.status())
    for route in content.embedded:
        content.get(route)
    return content
