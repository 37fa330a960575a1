"""Several queries' hits side by side: each gene's profile, and an order that groups alike ones."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd
from scipy.cluster.hierarchy import leaves_list, linkage

from qfaray.analysis.hits.calls import DIRECTIONS, EFFECT, marks
from qfaray.analysis.hits.criteria import Criteria
from qfaray.report.views.genome import LEAST_RATIO
from qfaray.store.documents import Document

_REACH = 3.0  # doublings; beyond it, dead strains would decide the clustering and the colours
_MOST_TO_ARRANGE = 500  # The best order of a tree's leaves takes cubic time.
_COLUMNS = ["query", "orf", "gene", "probability", "direction"]


def long_table(tables: Mapping[str, pd.DataFrame]) -> pd.DataFrame:
    """A row for each `query` and `orf`, with the columns of `hits`."""
    if not tables:
        return pd.DataFrame(columns=_COLUMNS)
    joined = pd.concat(tables, names=["query", None])
    return joined.reset_index("query").reset_index(drop=True)


def side_by_side(tables: Mapping[str, pd.DataFrame], columns: Sequence[str]) -> pd.DataFrame:
    """A row for each (orf, gene), and a column for each query and each of `columns` that it has."""
    own = {query: table.set_index("orf").filter(columns) for query, table in tables.items()}
    wide = pd.concat(own, axis=1).sort_index()
    genes = pd.concat(table[["orf", "gene"]] for table in tables.values()).groupby("orf").first()
    return wide.set_index(pd.MultiIndex.from_frame(genes.loc[wide.index].reset_index()))


def profiles(tables: Mapping[str, pd.DataFrame], criteria: Criteria) -> Document:
    """The heat map's values, with effects as log2. `hits` are its rows, in clustered order."""
    marked = {query: table.assign(mark=marks(table)) for query, table in tables.items()}
    wide = side_by_side(marked, ["mark", criteria.evidence, *EFFECT]).swaplevel(axis=1)
    logs = {name: np.log2(wide[name].clip(lower=LEAST_RATIO)).round(3) for name in EFFECT}
    hits = np.flatnonzero(wide["mark"].isin(DIRECTIONS).any(axis=1))
    values = logs["effect"].iloc[hits].fillna(0).clip(-_REACH, _REACH).to_numpy()
    columns = {**logs, "probability": wide[criteria.evidence].round(3), "mark": wide["mark"]}
    orfs, genes = (wide.index.get_level_values(name).tolist() for name in ("orf", "gene"))
    return {
        "orf": orfs,
        "gene": genes,
        "aliases": criteria.genes.aliases_among(orfs),
        "hits": hits[_clustered(values)].tolist(),
        "reach": float(np.clip(np.quantile(np.abs(values), 0.98), 0.5, _REACH)) if len(hits) else 1,
        "columns": [
            {"name": query} | {name: table[query].tolist() for name, table in columns.items()}
            for query in np.array(list(tables), object)[_clustered(values.T)]
        ],
    }


def _clustered(rows: np.ndarray) -> np.ndarray:
    """The order of the leaves under average linkage of Euclidean distances."""
    if len(rows) < 3 or not rows.size:
        return np.arange(len(rows))
    return leaves_list(linkage(rows, "average", optimal_ordering=len(rows) <= _MOST_TO_ARRANGE))
