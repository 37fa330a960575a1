"""Whether a strain that is a hit in one condition truly differs there from the other conditions."""

from collections.abc import Mapping
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from qfaray.analysis.conditions.draws import Conditions, Strains
from qfaray.analysis.conditions.effects import Comparer, average
from qfaray.analysis.hits.calls import NO_HIT
from qfaray.analysis.hits.criteria import Criteria

if TYPE_CHECKING:
    from qfaray.store.reader import StoredRun


def strongest_hits(tables: Mapping[str, pd.DataFrame]) -> pd.Series:
    """Return, by ORF, the name of the table in which it is the largest hit either way."""
    sizes = {
        name: np.log(table[table["type"] != NO_HIT].set_index("orf")["effect"]).abs()
        for name, table in tables.items()
    }
    return pd.DataFrame(sizes).idxmax(axis=1)


def differences(run: "StoredRun", criteria: Criteria, chosen: pd.Series) -> pd.DataFrame:
    """Return the probability that each ORF differs between its `chosen` condition and each other.

    The rows are the ORFs and the columns the conditions. A value is the `probability` that the
    contrast of those two would give. It is NaN in the control, in the chosen condition, and where
    the ORF is absent.
    """
    known = Conditions(run)
    compare = Comparer(known, criteria)
    anchors = pd.Index(known.names).get_indexer(chosen.reindex(known.orfs))
    found = np.full(known.pinnings.shape, np.nan)
    for strains in known.parts():
        here = anchors[strains.orfs]
        for anchor in np.unique(here[here >= 0]):
            own = np.flatnonzero(here == anchor)
            orfs = strains.orfs.start + own
            some = Strains(orfs, strains.mu[own], strains.sign[:, own], strains.deviation[:, own])
            for condition in {*range(1, len(known.names))} - {anchor}:
                found[condition, orfs] = average(compare(some, anchor, condition).sign != 0)
    return pd.DataFrame(np.where(known.pinnings, found, np.nan).T, known.orfs, known.names)
