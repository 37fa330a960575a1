"""What can be done with any method's hits."""

import logging
import os
from collections.abc import Sequence
from typing import TYPE_CHECKING, TypeAlias

import pandas as pd

from qfaray.analysis.hits.calls import DIRECTIONS, ENHANCER, SUPPRESSOR, by_condition, stacked
from qfaray.analysis.hits.tables import standardise
from qfaray.errors import InputError
from qfaray.screens.files.locations import explained, locate
from qfaray.screens.tables.finding import read_table
from qfaray.vocabulary import Location, check_choice

if TYPE_CHECKING:
    from qfaray.workflow.results.runs import Run

_log = logging.getLogger(__name__)

Result: TypeAlias = "Run | pd.DataFrame | Location"

_TYPES = {"all": DIRECTIONS, SUPPRESSOR: (SUPPRESSOR,), ENHANCER: (ENHANCER,)}


def compare(
    *results: Result,
    names: Sequence[str] | None = None,
    by: str = "pairs",
    paper_type: bool = False,
) -> pd.DataFrame:
    """Compare runs, hit tables and GIS reports on the ORFs that all of them hold.

    Returns a table. By "pairs", a row gives two results' hits, their overlap and the rank
    correlation of their strengths. By "patterns", a row counts the ORFs that are hits in just those
    results marked 1. Hits agree if they have the same `direction` or, with `paper_type`, `type`.
    Each condition of an MHM run, or of a table with several, counts as a result.
    """
    from qfaray.analysis.hits.comparison import VIEWS

    check_choice("by", by, VIEWS)
    if names is None:
        names = [result_name(result) for result in results]
        names = [f"{n} ({i})" if names.count(n) > 1 else n for i, n in enumerate(names, 1)]
    if isinstance(names, str) or not len(set(names)) == len(names) == len(results):
        raise InputError(f"{len(results)} results need {len(results)} different names")
    tables = {
        f"{name}: {condition}" if condition and len(results) > 1 else condition or name: table
        for name, result in zip(names, results, strict=True)
        for condition, table in hit_tables(result, paper_type=paper_type).items()
    }
    if len(tables) < 2:
        raise InputError("a comparison needs at least two results")
    return VIEWS[by](tables)


def enrich(
    result: Result,
    annotation: Location | Sequence[Location],
    *,
    ontology: Location | None = None,
    type: str = "all",
    aspect: str | None = None,
    paper_type: bool = False,
) -> pd.DataFrame:
    """Test each gene set for an excess of the hits of a run, hit table or GIS report.

    Returns a table with a row for each set, the most significant first. `annotation` is one or
    more files: GAF (with its OBO `ontology`), SGD's slim mapping, GMT or qfa's gene sets. `type` is
    "all", "suppressor" or "enhancer", judged by the hits' `direction` or, with `paper_type`, by
    their `type`. `aspect` keeps GO's processes ("P"), functions ("F") or components ("C"). The
    universe is the screened ORFs. Several conditions are tested apart, and named in a first column.
    """
    from qfaray.analysis.genes.enrichment import enrichment
    from qfaray.analysis.genes.ontology import ASPECTS
    from qfaray.analysis.genes.sets import load_gene_sets

    check_choice("type", type, _TYPES)
    if aspect is not None:
        check_choice("aspect", aspect, ASPECTS.values())
    tables = hit_tables(result, paper_type=paper_type)
    strains = pd.concat(tables.values()).drop_duplicates("orf")
    genes = dict(zip(strains["orf"], strains["gene"], strict=True))
    gene_sets = load_gene_sets(annotation, genes, ontology=ontology)
    gene_sets = [found for found in gene_sets if aspect in (None, found.aspect)]
    if not gene_sets:
        raise InputError(f"no gene set has the aspect {aspect}: these files may need --ontology")
    results = {}
    for name, table in tables.items():
        universe = {orf: genes[orf] for orf in table["orf"]}
        sets = [found._replace(orfs=found.orfs.intersection(universe)) for found in gene_sets]
        sets = [found for found in sets if found.orfs]
        chosen = table.loc[table["direction"].isin(_TYPES[type]), "orf"].tolist()
        counts = len(sets), len(chosen), len(table), f" of {name}" * bool(name)
        _log.info("Tested %d sets for %d hits in %d ORFs%s.", *counts)
        results[name] = enrichment(sets, chosen, universe)
    return results[""] if "" in results else stacked(results, "condition")


def hit_tables(result: Result, *, paper_type: bool = False) -> dict[str, pd.DataFrame]:
    """Return the calls and strengths of a run, a DataFrame, or the path or URL of either.

    They come by condition, or under "" for a single comparison. With `paper_type`, each hit's
    direction is replaced by its type.
    """
    where = result_name(result)
    if isinstance(result, str | os.PathLike):
        result = open_result(where)
    parts = by_condition(result if isinstance(result, pd.DataFrame) else result.hits())
    tables = {name if len(parts) > 1 else "": standardise(t, where) for name, t in parts.items()}
    return {name: t.assign(direction=t["type"]) if paper_type else t for name, t in tables.items()}


def open_result(where: str) -> "Run | pd.DataFrame":
    """Return the run in this folder, or the table in this file."""
    with explained(where, "read it"):
        system, path = locate(where)
        is_file = where.startswith(("http://", "https://")) or not system.isdir(path)
    if is_file:
        return read_table(where)
    from qfaray.workflow.results.runs import open_run

    return open_run(where)


def result_name(result: Result) -> str:
    """Return what messages and comparisons call a result: its path, or else its model."""
    if isinstance(result, str | os.PathLike):
        return os.fspath(result)
    return result.attrs.get("model", "table") if isinstance(result, pd.DataFrame) else result.model
