"""Several queries' hits side by side: each gene's profile, and an order that groups alike ones."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
from scipy.cluster.hierarchy import leaves_list, linkage

from qfaray.analysis.calls import NO_HIT
from qfaray.analysis.hits import overall_strength
from qfaray.report.genome import LEAST_RATIO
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


def side_by_side(tables: Mapping[str, pd.DataFrame], evidence: str) -> dict[str, pd.DataFrame]:
    """For each quantity, a row for each (orf, gene) and a column for each query."""
    own = {}
    for query, table in tables.items():
        strength = overall_strength(table)
        names = {"direction": "direction", evidence: "probability", strength: "strength"}
        names |= {f"{strength}_low": "low", f"{strength}_high": "high"}
        own[query] = table.set_index("orf")[list(names)].rename(columns=names)
    wide = pd.concat(own, axis=1).sort_index()
    genes = pd.concat(tables.values()).groupby("orf")["gene"].first()
    wide.index = pd.MultiIndex.from_arrays([wide.index, genes[wide.index]], names=["orf", "gene"])
    return {name: wide.xs(name, axis=1, level=1) for name in wide.columns.unique(1)}


def profiles(tables: Mapping[str, pd.DataFrame], evidence: str) -> Document:
    """For the page. `hits` are the ORFs that are a hit anywhere, in clustered order."""
    wide = side_by_side(tables, evidence)
    logs = {
        name: np.log2(wide[name].clip(lower=LEAST_RATIO)).round(3)
        for name in ("strength", "low", "high")
    }
    hits = np.flatnonzero((wide["direction"].fillna(NO_HIT) != NO_HIT).any(axis=1))
    values = logs["strength"].iloc[hits].fillna(0).clip(-_REACH, _REACH).to_numpy()
    columns = {**logs, "probability": wide["probability"].round(3), "direction": wide["direction"]}
    return {
        **{
            name: wide["direction"].index.get_level_values(name).tolist()
            for name in ("orf", "gene")
        },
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
