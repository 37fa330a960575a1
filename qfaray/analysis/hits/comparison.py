"""The overlap of several hit lists and the correlation of their strengths."""

import itertools
import logging
from collections.abc import Mapping

import pandas as pd

from qfaray.analysis.hits.calls import NO_HIT
from qfaray.errors import InputError

_log = logging.getLogger(__name__)

_COUNT = "orfs"


def pairs(tables: Mapping[str, pd.DataFrame]) -> pd.DataFrame:
    """A row for each pair of results: their hits, those in both, and their rank correlation.

    That is of `strength_fitness`, the distance from genetic independence that every method
    gives, or of the ratio `strength` where a table has only that.
    """
    aligned, rows = _aligned(tables), []
    for (first, one), (second, other) in itertools.combinations(aligned.items(), 2):
        in_first, in_second = one["type"] != NO_HIT, other["type"] != NO_HIT
        both = in_first & in_second
        shared = [
            name for name in ("strength_fitness", "strength") if name in one and name in other
        ]
        if not shared:
            _log.warning("%s and %s have no strength in common to correlate.", first, second)
        rows.append(
            {
                "first": first,
                "second": second,
                _COUNT: len(one),
                "hits_first": in_first.sum(),
                "hits_second": in_second.sum(),
                "hits_both": both.sum(),
                "same_type": (both & (one["direction"] == other["direction"])).sum(),
                "spearman": _spearman(one[shared[0]], other[shared[0]]) if shared else float("nan"),
            }
        )
    return pd.DataFrame(rows)


def patterns(tables: Mapping[str, pd.DataFrame]) -> pd.DataFrame:
    """How many ORFs have each pattern of hit (1) and no hit (0), the commonest first."""
    if _COUNT in tables:
        raise InputError(f"{_COUNT!r} is the name of a column: give that result another name")
    calls = pd.DataFrame({name: t["type"] != NO_HIT for name, t in _aligned(tables).items()})
    return calls.astype(int).value_counts().rename(_COUNT).reset_index()


VIEWS = {"pairs": pairs, "patterns": patterns}


def _aligned(tables: Mapping[str, pd.DataFrame]) -> dict[str, pd.DataFrame]:
    """The tables on the ORFs that all of them hold, whatever the case of their names."""
    indexed = {name: table.set_index(table["orf"].str.upper()) for name, table in tables.items()}
    common = sorted(set.intersection(*(set(table.index) for table in indexed.values())))
    if not common:
        raise InputError(f"no ORF is in all of {', '.join(tables)}")
    for name, table in indexed.items():
        if extra := len(table) - len(common):
            _log.warning("%s: left out %d ORFs that are not in every result.", name, extra)
    return {name: table.loc[common] for name, table in indexed.items()}


def _spearman(one: pd.Series, other: pd.Series) -> float:
    return pd.DataFrame({"one": one, "other": other}).corr(method="spearman").to_numpy()[0, 1]
