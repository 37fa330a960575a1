"""All that a page shows of one query, by route: for a report to hold, or a server to serve."""

import contextlib
import gc
import importlib.metadata
import io
import itertools
import zlib
from collections.abc import Callable, Iterator, Sequence
from functools import cached_property

import numpy as np
import pandas as pd

from qfaray.analysis.genes.enrichment import enrichment
from qfaray.analysis.genes.sets import GeneSet
from qfaray.analysis.hits.calls import ENHANCER, NO_HIT, SUPPRESSOR
from qfaray.analysis.provenance import quietly
from qfaray.errors import InputError
from qfaray.report.pages.encoding import DIGITS, encoded, packet
from qfaray.report.pages.figures import figures
from qfaray.report.pages.methods import CITATION, methods
from qfaray.report.views.fits import evenly
from qfaray.report.views.genes import describe_genes, significant
from qfaray.report.views.genome import genome_of
from qfaray.report.views.points import AXIS_LABELS, measured_points, run_points
from qfaray.report.views.residuals import has_positions, plate_maps
from qfaray.report.views.results import Results, universe
from qfaray.screens.files.writing import write_delimited
from qfaray.store.documents import Document
from qfaray.vocabulary import CONDITIONS

Describe = Callable[[Results, Document], Document]

GENE = "api/gene"
_TRACE_DRAWS, _TERMS = 300, 100
_CURVES_A_PACKET, _FITNESSES_A_PACKET = 32, 512  # genes
_GENE_DECIMALS, _ABRIDGED_DIGITS = 14, 4
_UNSHOWN = "^strength(_low|_high|_fitness.*)?$|_se$|_mcse$|_cultures$"  # columns of the hits


@contextlib.contextmanager
def _without_collecting() -> Iterator[None]:
    """Pause the garbage collector, which would scan a report's many lists again and again."""
    was_on = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_on:
            gc.enable()


class Content:
    """A query from the moment of `status` on. Each route is computed once."""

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
    def routes(self) -> dict[str, Callable[[], Document | bytes]]:
        """What makes each route that the run can answer now, but for the overview and the genes."""
        if not self.status["draws"]:
            return {}
        results = self.results
        documents = {
            "summary": lambda: _table(results.summary),
            "traces": self._traces,
            "history": lambda: {"rows": results.whole.history},
        }
        files = {}
        if self.has_genes:
            table = "hits" if results.has.interactions else "fitness"
            documents |= {table: self._orf_table, "points": self._points}
            documents["plates"] = lambda: _table(results.plates)
            if has_positions(results):
                documents["plate_maps"] = lambda: plate_maps(results)
            orfs = results.observations["orf"].values
            if results.has.interactions and results.criteria.genes.places(orfs):
                documents["chromosomes"] = self._chromosomes
            if self._gene_sets:
                documents["enrichment"] = self._enrichment
            drawings = figures(results, self._gene_sets)
            files = {f"files/{name}.png": make for name, make in drawings.items()}
            files[f"files/{table}.csv"] = self._spreadsheet
        return {**{f"api/{name}": make for name, make in documents.items()}, **files}

    @cached_property
    def revision(self) -> str:
        """Text that changes with the draws, and if the run or the rule for hits is replaced."""
        results = self.results
        origin = repr((results.run.settings, results.screen_names, results.criteria.in_words()))
        return f"{progress_mark(self.status)}-{zlib.crc32(origin.encode(errors='replace')):x}"

    @property
    def has_genes(self) -> bool:
        return self.results.is_complete(self.status)

    def get(self, route: str) -> bytes:
        """Return the body of one of the `routes`."""
        if route not in self._made:
            with quietly():
                made = self.routes[route]()
            self._made[route] = made if isinstance(made, bytes) else encoded(made)
        return self._made[route]

    def gene(self, name: str | None) -> bytes:
        """Return the body of the route GENE."""
        if not name:
            raise InputError(f"name an ORF or a gene, as in {GENE}?orf=RAD9")
        orf = self.results.find(name)
        return encoded(next(describe_genes(self.results, range(orf, orf + 1))))

    @_without_collecting()
    def packets(self, *, abridged: bool) -> dict[str, str]:
        """Return what a report holds, by route.

        An abridged one has fewer digits, and lacks the CSV and the plot of cut-offs. The page draws
        its own maps of the plates.
        """
        left_out = ["files/plate_map.png", *["files/hits.csv", "files/cutoffs.png"] * abridged]
        routes = {route: make for route, make in self.routes.items() if route not in left_out}
        if abridged and "api/hits" in routes:
            routes["api/hits"] = lambda: self._orf_table(without=_UNSHOWN)
        digits = _ABRIDGED_DIGITS if abridged else DIGITS
        with quietly():
            packets = {route: packet(make(), digits) for route, make in routes.items()}
        overview = self.overview(self.status) | {"routes": list(routes)}
        return packets | {"api/overview": packet(overview)} | dict(self._gene_packets())

    def describe(self, status: Document) -> Document:
        """Return the `verdict` and the `progress`. `status` may be later than the tables."""
        with quietly():
            return self._describe(self.results, status)

    def overview(self, status: Document) -> Document:
        """Return the verdict, the settings and the methods."""
        results = self.results
        names = results.screen_names
        all_named = len(names) == 1 + results.has.interactions
        settings = {"warmup": status["warmup"], "inputs": results.inputs}
        return {
            "run": results.run.path,
            "status": status,
            **self.describe(status),
            "revision": self.revision,
            "routes": [*self.routes, *[GENE] * self.has_genes],
            "settings": results.run.settings | settings,
            "title": " against ".join(reversed(names.values())) if all_named else None,
            "screens": names,
            "rule": results.criteria.in_words(),
            "against": results.criteria.against,
            "min_effect": results.criteria.min_effect,
            "methods": methods(results, self.status) if self.has_genes else None,
            "citation": CITATION,
            "version": importlib.metadata.version("qfaray"),
        }

    def orfs(self) -> pd.DataFrame:
        """Return the table of hits or, for a single screen, of the ORFs' fitnesses."""
        with quietly():
            return self.results.hits if self.results.has.interactions else self.results.orf_fitness

    def _gene_packets(self) -> Iterator[tuple[str, str]]:
        """Yield the genes in batches, and "genes/homes", which gives each ORF's batch."""
        if not self.has_genes:
            return
        orfs = self.results.observations["orf"].values
        size = _CURVES_A_PACKET if self.results.has.curves else _FITNESSES_A_PACKET
        homes = pd.DataFrame({"orf": orfs, "batch": np.arange(len(orfs)) // size})
        yield "genes/homes", packet(homes)
        genes = describe_genes(self.results, range(len(orfs)), named=False)
        for number in range(homes["batch"].max() + 1):
            # These are most of a report's numbers, and pandas writes them much faster than json.
            batch = pd.Series(list(itertools.islice(genes, size)))
            text = batch.to_json(orient="values", double_precision=_GENE_DECIMALS)
            yield f"genes/{number}", packet(text.encode())

    def _orf_table(self, without: str | None = None) -> Document:
        table = self.orfs()
        table = table.drop(columns=table.filter(regex=without).columns) if without else table
        return _table(table) | {"aliases": self.results.criteria.genes.aliases_among(table["orf"])}

    def _spreadsheet(self) -> bytes:
        write_delimited(self.orfs(), file := io.StringIO(), ",")
        return file.getvalue().encode("utf-8-sig")  # Without the mark, Excel misreads Greek.

    def _traces(self) -> Document:
        draws = self.results.draws
        length = next(iter(draws.values())).shape[1]
        at = evenly(length, _TRACE_DRAWS)
        chains = {name: significant(values[:, at], DIGITS) for name, values in draws.items()}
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
            absent = dict.fromkeys(("measure", "slope", "intercept", "type_by"))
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
                    "quantity": points.quantity,
                    "intercept": points.intercept,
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
        screened = universe(hits)  # A condition may lack some of its run's strains.
        sets = [own._replace(orfs=own.orfs.intersection(screened)) for own in self._gene_sets or ()]
        sets = [own for own in sets if own.orfs] or sets
        members = {own.term: own.orfs for own in sets}
        for kind, chosen in lists.items():
            orfs = set(hits["orf"][chosen])
            table = enrichment(sets, orfs, screened)
            table = table[table["hits"] > 0].head(_TERMS)
            found = [sorted(members[term] & orfs) for term in table["term"]]
            tables.append(table.assign(type=kind, orfs=found))
        return {"terms": len(members), "rows": pd.concat(tables)}


def progress_mark(status: Document) -> str:
    """Text that changes whenever a run has more draws or a later check."""
    checked = status["check"]["draws"] if status["check"] else 0
    return f"{status['stage'] or status['model']}-{status['draws']}-{checked}"


def _table(table: pd.DataFrame) -> Document:
    return {**table.attrs, "rows": table}
