"""All that a page shows, by route. The report embeds these routes and the live page serves them."""

import importlib.metadata
import io
import json
import zlib
from collections.abc import Callable, Iterator, Sequence
from functools import cached_property

import numpy as np
import pandas as pd

from qfaray.analysis.genes.enrichment import enrichment
from qfaray.analysis.genes.sets import GeneSet
from qfaray.analysis.hits.calls import ENHANCER, NO_HIT, SUPPRESSOR
from qfaray.analysis.provenance import quietly
from qfaray.analysis.summary import summary
from qfaray.report.pages.figures import figures
from qfaray.report.pages.methods import CITATION, methods
from qfaray.report.views.chains import parameter_draws
from qfaray.report.views.fits import evenly
from qfaray.report.views.genes import describe_genes, significant
from qfaray.report.views.genome import genome_of
from qfaray.report.views.points import AXIS_LABELS, measured_points, run_points
from qfaray.report.views.residuals import has_positions, plate_maps
from qfaray.report.views.results import Results, universe
from qfaray.screens.files.writing import write_delimited
from qfaray.store.documents import Document, plain
from qfaray.vocabulary import CONDITIONS

Describe = Callable[[Results, Document], Document]

GENE = "api/gene"
_TRACE_DRAWS, _TERMS, _DIGITS = 300, 100, 6


def encoded(document: object) -> bytes:
    """Return strict JSON. A DataFrame becomes a list of rows, with its numbers rounded."""
    return json.dumps(
        plain(document), separators=(",", ":"), allow_nan=False, default=_rows
    ).encode()


class Content:
    """A run from the moment of `status` on. Each route is computed once."""

    def __init__(
        self,
        results: Results,
        status: Document,
        gene_sets: Sequence[GeneSet] | None,
        describe: Describe,
    ) -> None:
        self.results, self.status = results, status
        self._gene_sets, self._describe = gene_sets, describe
        self._made: dict[str, bytes] = {}

    @cached_property
    def routes(self) -> dict[str, Callable[[], bytes]]:
        """Those that the run can answer at this point, apart from the overview and the genes."""
        if not self.status["draws"]:
            return {}
        results = self.results
        documents = {"summary": self._summary, "traces": self._traces, "history": self._history}
        files = {}
        if results.is_complete(self.status):
            table = "hits" if results.has.interactions else "fitness"
            documents |= {table: self._orf_table, "points": self._points}
            documents["plates"] = lambda: _table(results.plates)
            if has_positions(results):
                documents["plate_maps"] = lambda: plate_maps(results)
            if results.has.interactions and results.criteria.genes.places(
                results.observations["orf"].values
            ):
                documents["chromosomes"] = self._chromosomes
            if self._gene_sets:
                documents["enrichment"] = self._enrichment
            drawings = figures(results, self._gene_sets)
            files = {f"files/{name}.png": make for name, make in drawings.items()}
            files[f"files/{table}.csv"] = self._spreadsheet
        return {f"api/{name}": _as_json(make) for name, make in documents.items()} | files

    @property
    def embedded(self) -> list[str]:
        """The routes that a report holds. The page draws its own maps of the plates."""
        return [route for route in self.routes if route != "files/plate_map.png"]

    @cached_property
    def revision(self) -> str:
        """Text that changes with the draws, and if the run or the rule for hits is replaced."""
        results = self.results
        origin = repr((results.run.settings, results.screen_names, results.criteria.in_words()))
        return f"{progress_mark(self.status)}-{zlib.crc32(origin.encode(errors='replace')):x}"

    @property
    def has_genes(self) -> bool:
        return "api/points" in self.routes

    def get(self, route: str) -> bytes:
        if route not in self._made:
            with quietly():
                self._made[route] = self.routes[route]()
        return self._made[route]

    def overview(self, status: Document) -> Document:
        """The verdict, settings and methods. `status` may be later than the tables."""
        results = self.results
        with quietly():
            described = self._describe(results, status)
        names = results.screen_names
        all_named = len(names) == 1 + results.has.interactions
        return plain(
            {
                "run": results.run.path,
                "status": status,
                **described,
                "revision": self.revision,
                "routes": [*self.routes, *[GENE] * self.has_genes],
                "settings": results.run.settings | {"warmup": status["warmup"]},
                "title": " against ".join(reversed(names.values())) if all_named else None,
                "screens": results.screen_names,
                "rule": results.criteria.in_words(),
                "min_effect": results.criteria.min_effect,
                "methods": methods(results, self.status) if self.has_genes else None,
                "citation": CITATION,
                "version": importlib.metadata.version("qfaray"),
            }
        )

    def genes(self, orfs: range) -> Iterator[Document]:
        return describe_genes(self.results, orfs)

    def orfs(self) -> pd.DataFrame:
        """The table of hits or, for a single screen, of the ORFs' fitnesses."""
        return self.results.hits if self.results.has.interactions else self.results.orf_fitness

    def _orf_table(self) -> Document:
        aliases = self.results.criteria.genes.aliases_among(self.orfs()["orf"])
        return _table(self.orfs()) | {"aliases": aliases}

    def _spreadsheet(self) -> bytes:
        write_delimited(self.orfs(), file := io.StringIO(), ",")
        return file.getvalue().encode("utf-8-sig")  # Without the mark, Excel misreads Greek.

    def _summary(self) -> Document:
        return _table(summary(self.results.stage))

    def _history(self) -> Document:
        return {"rows": self.results.stage.history()}

    def _traces(self) -> Document:
        draws = parameter_draws(self.results.stage)
        length = next(iter(draws.values())).shape[1]
        at = evenly(length, _TRACE_DRAWS)
        chains = {name: significant(values[:, at], _DIGITS) for name, values in draws.items()}
        return {"stage": self.status["stage"], "draw": np.arange(length)[at], "parameters": chains}

    def _points(self) -> Document:
        results = self.results
        if not results.has.interactions:
            table = results.orf_fitness
            rows = table[["orf", "gene"]].assign(
                type=NO_HIT, direction=NO_HIT, mark=NO_HIT, x=table["K"], y=table["r"]
            )
            labels = {
                "x_label": f"ORF's {AXIS_LABELS['K']}",
                "y_label": f"ORF's {AXIS_LABELS['r']}",
            }
            absent = dict.fromkeys(("measure", "slope", "type_by"))
            return {"plots": [{**absent, **labels, "rows": rows}]}
        plots = []
        for measure in ("fitness", "K", "r") if results.has.joint else [results.measure]:
            points = run_points(results, measure)
            measured = measured_points(results, points)
            rows = points.table.rename(columns={"control": "x", "query": "y"})
            rows[["measured_x", "measured_y"]] = measured.table[["control", "query"]]
            plots.append(
                {
                    "measure": measure,
                    "x_label": points.label("control"),
                    "y_label": points.label("query"),
                    "measured_labels": [measured.label(screen) for screen in CONDITIONS],
                    "quantity": AXIS_LABELS[measure],
                    "slope": points.slope,
                    "type_by": points.type_by,
                    "rows": rows,
                }
            )
        return {"plots": plots}

    def _chromosomes(self) -> Document:
        genome = genome_of(self.results.hits, self.results.measure)
        tables = {"rows": genome.table, "chromosomes": genome.chromosomes}
        return {
            "label": genome.label,
            "suspect": genome.suspect,
            "unplaced": genome.unplaced,
            **tables,
        }

    def _enrichment(self) -> Document:
        hits, tables = self.results.hits, []
        lists = {"all": hits["type"] != NO_HIT}
        lists |= {kind: hits["direction"] == kind for kind in (SUPPRESSOR, ENHANCER)}
        members = {found.term: found.orfs for found in self._gene_sets or ()}
        for kind, chosen in lists.items():
            orfs = set(hits["orf"][chosen])
            table = enrichment(self._gene_sets or (), orfs, universe(hits))
            table = table[table["hits"] > 0].head(_TERMS)
            found = [sorted(members[term] & orfs) for term in table["term"]]
            tables.append(table.assign(type=kind, orfs=found))
        return {"terms": len(members), "rows": pd.concat(tables)}


def progress_mark(status: Document) -> str:
    """Text that changes whenever a run has more draws or a later check."""
    checked = status["check"]["draws"] if status["check"] else 0
    return f"{status['stage'] or status['model']}-{status['draws']}-{checked}"


def _as_json(make: Callable[[], Document]) -> Callable[[], bytes]:
    return lambda: encoded(make())


def _table(table: pd.DataFrame) -> Document:
    return {**table.attrs, "rows": table}


def _rows(table: pd.DataFrame) -> list[Document]:
    names, columns = table.columns.tolist(), []
    for _, cells in table.items():
        if cells.dtype.kind == "f":
            numbers = significant(cells.to_numpy(), _DIGITS)
            columns.append(np.where(np.isfinite(numbers), numbers, None).tolist())
        else:
            columns.append(cells.astype(object).where(cells.notna(), None).tolist())
    return [dict(zip(names, row, strict=True)) for row in zip(*columns, strict=True)]
