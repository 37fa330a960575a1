"""Several queries' hits side by side: each gene's profile, and an order that groups alike ones."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np
import pandas as pd
from scipy.cluster.hierarchy import leaves_list, linkage

from qfaray.analysis.hits.calls import DIRECTIONS, EFFECT, marks, stacked
from qfaray.analysis.hits.criteria import Criteria
from qfaray.report.views.conditions import Experiment
from qfaray.report.views.genome import LEAST_RATIO
from qfaray.store.documents import Document

_REACH = 3.0  # doublings; beyond it, dead strains would decide the clustering and the colours
_MOST_TO_ARRANGE = 500  # The best order of a tree's leaves takes cubic time.
_COLUMNS = ["query", "orf", "gene", "probability", "direction"]


def long_table(tables: Mapping[str, pd.DataFrame], column: str = "query") -> pd.DataFrame:
    """Return the tables one below the other, or with none, the heading of a table of hits."""
    return stacked(tables, column) if tables else pd.DataFrame(columns=_COLUMNS)


def side_by_side(tables: Mapping[str, pd.DataFrame], columns: Sequence[str]) -> pd.DataFrame:
    """A row for each (orf, gene), and a column for each query and each of `columns` that it has."""
    own = {query: table.set_index("orf").filter(columns) for query, table in tables.items()}
    wide = pd.concat(own, axis=1).sort_index()
    genes = pd.concat(table[["orf", "gene"]] for table in tables.values()).groupby("orf").first()
    return wide.set_index(pd.MultiIndex.from_frame(genes.loc[wide.index].reset_index()))


def profiles(
    tables: Mapping[str, pd.DataFrame],
    criteria: Criteria,
    experiment: Experiment | None = None,
    *,
    differences: bool = True,
) -> Document:
    """Return the heat map's values, with effects as log2. `hits` are its rows, in clustered order.

    The queries are clustered too, unless an `experiment` has doses or contrasts to keep in order.
    `differences` adds the probability that a hit's `strongest` query and each other differ.
    """
    marked = {query: table.assign(mark=marks(table)) for query, table in tables.items()}
    wide = side_by_side(marked, ["mark", criteria.evidence, *EFFECT]).swaplevel(axis=1)
    logs = {name: np.log2(wide[name].clip(lower=LEAST_RATIO)).round(3) for name in EFFECT}
    hits = np.flatnonzero(wide["mark"].isin(DIRECTIONS).any(axis=1))
    values = logs["effect"].iloc[hits].fillna(0).clip(-_REACH, _REACH).to_numpy()
    columns = {**logs, "probability": wide[criteria.evidence].round(3), "mark": wide["mark"]}
    orfs, genes = (wide.index.get_level_values(name).tolist() for name in ("orf", "gene"))
    queries, strongest = np.array(list(tables), object), None
    if not (experiment and (experiment.has_doses or criteria.contrasts)):
        queries = queries[_clustered(values.T)]
    if experiment and differences and len(experiment.queries) > 1:
        strongest, probabilities = (each.reindex(orfs) for each in experiment.differences)
        columns["difference"] = probabilities.reindex(columns=queries).round(3)
    return {
        "orf": orfs,
        "strongest": None if strongest is None else strongest.tolist(),
        "gene": genes,
        "aliases": criteria.genes.aliases_among(orfs),
        "hits": hits[_clustered(values)].tolist(),
        "reach": float(np.clip(np.quantile(np.abs(values), 0.98), 0.5, _REACH)) if len(hits) else 1,
        "columns": [
            {"name": query} | {name: table[query].to_numpy() for name, table in columns.items()}
            for query in queries
        ],
    }


def dose_curves(experiment: Experiment) -> Iterator[Document]:
    """Yield each series, with its strains' `verdicts` and `profiles`, and the `usual_growth`."""
    for name, (curves, verdicts) in experiment.doses.items():
        usual, growth = experiment.usual_growth(name)
        columns = ["orf", "gene", "type", "direction", "linked_to", "probability", *EFFECT]
        yield {
            "name": name,
            "control": verdicts.attrs["control"],
            "doses": growth.index,
            "usual": usual,
            "usual_growth": growth.to_numpy(),
            "verdicts": verdicts.filter([*columns, *verdicts.filter(like="half_dose")]),
            "profiles": curves[["orf", "dose", "growth", "growth_low", "growth_high"]],
        }


def _clustered(rows: np.ndarray) -> np.ndarray:
    """The order of the leaves under average linkage of Euclidean distances."""
    if len(rows) < 3 or not rows.size:
        return np.arange(len(rows))
    return leaves_list(linkage(rows, "average", optimal_ordering=len(rows) <= _MOST_TO_ARRANGE))
