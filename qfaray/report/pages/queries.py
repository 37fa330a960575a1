"""The queries of a page together: their states, verdicts, profiles, doses and workbook.

A lone run of the paper's models is a page with one query. A run of the MHM has a query for each
condition but the control, and one for each contrast.
"""

from collections.abc import Callable, Iterator, Mapping
from functools import cache, cached_property
from typing import NamedTuple, Self

import pandas as pd

from qfaray.analysis.hits.calls import DIRECTIONS, EFFECT, NO_HIT
from qfaray.analysis.hits.counts import direction_counts
from qfaray.analysis.provenance import quietly
from qfaray.errors import InputError, QfarayError
from qfaray.report.pages.content import Content
from qfaray.report.pages.methods import CITATION, methods
from qfaray.report.views.conditions import Experiment
from qfaray.report.views.genome import effect_label
from qfaray.report.views.profiles import dose_curves, long_table, profiles, side_by_side
from qfaray.report.workbook import workbook
from qfaray.store.documents import Document
from qfaray.store.lease import FAILED
from qfaray.vocabulary import some_of

LISTING, PROFILES, DOSES, WORKBOOK = (
    "api/queries",
    "api/profiles",
    "api/doses",
    "files/results.xlsx",
)
NO_RESULTS = "This query has no results"
LARGE = 100_000  # strains times queries, beyond which the report and the workbook are abridged


class Source(NamedTuple):
    """A run: what gives its present status, and what gives its queries' contents at a status."""

    status: Callable[[], Document]
    contents_at: Callable[[Document], Mapping[str, Content]]


class Subject(NamedTuple):
    """What a page is of: each query's source, or text that says why it has no run to show."""

    title: str | None  # None leaves it to the only query
    queries: Mapping[str, Source | str]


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
        self._ready = {name: own for name, own in self.contents.items() if own.has_genes}
        wholes = (content.results.whole for content in self._ready.values())
        self._experiment = next((each for each in wholes if isinstance(each, Experiment)), None)
        self.packets: dict[str, dict[str, str]] = {}  # by query and route; `whole` fills it

    @classmethod
    def whole(cls, subject: Subject) -> Self:
        """Return the subject as it is now, with all its packets made, so that any damage shows."""
        read = cache(lambda source: source.contents_at(source.status()))
        entries: dict[str, Content | str] = {}
        packets = {}
        for name, source in subject.queries.items():
            try:
                entries[name] = entry = source if isinstance(source, str) else read(source)[name]
                if isinstance(entry, Content):
                    packets[name] = entry.packets(abridged=_is_large(entry, len(subject.queries)))
            except QfarayError as error:  # One damaged run must not lose the others.
                if isinstance(error, InputError) or subject.title is None:
                    raise
                entries[name] = str(error)
        snapshot = cls(subject.title, entries)
        snapshot.packets = packets
        return snapshot

    @property
    def only(self) -> Content | None:
        """The content of the only query, or None if the page must list its queries."""
        return next(iter(self.contents.values()), None) if len(self.entries) == 1 else None

    @property
    def large(self) -> bool:
        return any(_is_large(content, len(self.entries)) for content in self._ready.values())

    @property
    def has_doses(self) -> bool:
        return bool(self._experiment and self._experiment.has_doses)

    @cached_property
    def tables(self) -> dict[str, pd.DataFrame]:
        """The hit tables of the queries that have one."""
        with quietly():
            return {n: c.results.hits for n, c in self.contents.items() if "api/hits" in c.routes}

    @cached_property
    def verdicts(self) -> dict[str, Document]:
        """Each query's `level`, `headline`, `details` and `command`."""
        return {
            name: {"level": FAILED, "headline": NO_RESULTS, "details": [entry], "command": None}
            if isinstance(entry, str)
            else entry.describe(self._statuses[name])["verdict"]
            for name, entry in self.entries.items()
        }

    def listing(self) -> Document:
        """Return each query's state. It needs no table, so a live page can ask for it often."""
        rows = []
        for name in self.entries:
            status = self._statuses.get(name, {"state": FAILED, "draws": 0})
            own = {"state": status["state"], "draws": status["draws"]}
            rows.append({"name": name, **own, "has_report": name in self.contents})
        marks = [f"{row['name']} {row['state']}" for row in rows]
        marks += [content.revision for content in self.contents.values()]
        facts = {"title": self.title, "has_doses": self.has_doses}
        return facts | {"queries": rows, "revision": ", ".join(marks)}

    def profiles(self) -> Document:
        """Return each query's verdict and counts of hits and, if there are any, their profiles."""
        queries = [{"name": n, **self.verdicts[n], **self._facts(n)} for n in self.entries]
        if not self.tables:
            return {"queries": queries, "profiles": None}
        results = [self.contents[name].results for name in self.tables]
        labels = {effect_label(own.hits, own.measure) for own in results}
        label, criteria = labels.pop() if len(labels) == 1 else "Effect", results[0].criteria
        with quietly():
            values = profiles(self.tables, criteria, self._experiment, differences=not self.large)
        return {
            "queries": queries,
            "profiles": values | {"label": label, "rule": criteria.in_words()},
        }

    def doses(self) -> Document:
        """Return the `series`, each with its strains' verdicts and dose curves."""
        if not (self._experiment and self.has_doses):
            raise InputError("there are no doses, or no draws of them yet")
        with quietly():
            return {"series": list(dose_curves(self._experiment))}

    def dose_table(self, *, profiles: bool = False) -> pd.DataFrame | None:
        """Return the table of `Run.doses`, or None if there are no doses."""
        with quietly():
            series = self._experiment.doses if self._experiment and self.has_doses else {}
        tables = {name: own.profiles if profiles else own.verdicts for name, own in series.items()}
        return long_table(tables, "series") if tables else None

    @cached_property
    def workbook(self) -> bytes:
        with quietly():
            return workbook(list(self._sheets()))

    def _sheets(self) -> Iterator[tuple[str, pd.DataFrame]]:
        """Yield the verdicts, profiles, doses, each query's ORFs, the plates and the methods."""
        against = {name: table.attrs["against"] for name, table in self.tables.items()}
        summary = pd.DataFrame(
            {"query": name, "verdict": own["headline"], **self._counts(name)}
            | {"details": " ".join(own["details"])}
            | {"measured against": against.get(name, "")}
            for name, own in self.verdicts.items()
        )
        yield "Summary", summary
        leading = ["probability_effect", "probability", "direction", *EFFECT]
        large = self.large

        def listed(table: pd.DataFrame) -> pd.DataFrame:
            first = table.filter(["series", "orf", "gene", *leading]).columns
            table = table[[*first, *table.columns.drop(first)]]
            return table[table["type"] != NO_HIT] if large else table

        if len(self.tables) > 1:
            columns = [*leading[:2], "effect"] if large else [*leading, "strength"]
            wide = side_by_side(self.tables, columns)
            yield "Profiles", wide.set_axis(map(": ".join, wide), axis=1).reset_index()
        if (doses := self.dose_table()) is not None:
            yield "Doses", listed(doses)
            if not large:
                yield "Dose curves", self.dose_table(profiles=True)
        for name, content in self._ready.items():
            title = name.replace(":", " vs ") if self._is_contrast(name) else name
            yield title, listed(content.orfs())
        if not self._ready:
            return
        if self._experiment:
            yield "Plates", self._experiment.plates
        else:
            yield "Plates", long_table({n: own.results.plates for n, own in self._ready.items()})
        paragraphs: dict[str, list[str]] = {}
        for name, content in self._ready.items():
            paragraphs.setdefault(methods(content.results, content.status), []).append(name)
        rows = [(some_of(names), text, CITATION) for text, names in paragraphs.items()]
        yield "Methods", pd.DataFrame(rows, columns=["query", "methods", "reference"])

    def _is_contrast(self, name: str) -> bool:
        return bool(self._experiment and name in self._experiment.contrasts)

    def _counts(self, name: str) -> dict[str, int | None]:
        table = self.tables.get(name)
        return dict.fromkeys(DIRECTIONS) if table is None else {**direction_counts(table)}

    def _facts(self, name: str) -> Document:
        relative = self._experiment.relative(name) if self._experiment else None
        return {**self._counts(name), "contrast": self._is_contrast(name), "relative": relative}


def _is_large(content: Content, queries: int) -> bool:
    return content.has_genes and content.results.whole.observations.sizes["orf"] * queries > LARGE
