"""What the hit tables of all methods share: their calls, q-values and counts of cultures."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import ArrayLike

from qfaray.errors import InputError

SUPPRESSOR, ENHANCER, NO_HIT = "suppressor", "enhancer", "none"
MIXED = "mixed"  # A direction, never a type.
DIRECTIONS = (SUPPRESSOR, ENHANCER, MIXED)
LINKED = "linked"  # In plots, for an ORF that is set aside. Its direction in tables is NO_HIT.
EFFECT = ("effect", "effect_low", "effect_high")
TYPICAL = "the typical strain"  # what effects are measured against, unless a reference is named
HIT_PROBABILITY = 0.5
HIT_Q_VALUE = 0.05


def call_types(is_hit: ArrayLike, fitter: ArrayLike) -> np.ndarray:
    """A hit is a suppressor if it is fitter than expected, and otherwise an enhancer."""
    return np.where(is_hit, np.where(fitter, SUPPRESSOR, ENHANCER), NO_HIT)


def is_linked(table: pd.DataFrame) -> pd.Series:
    """Whether each ORF of a hit table is set aside as linked."""
    return table.get("linked_to", pd.Series("", table.index)).fillna("") != ""


def marks(table: pd.DataFrame) -> pd.Series:
    """What plots draw each ORF of a hit table as: its direction, or LINKED."""
    return table["direction"].mask(is_linked(table), LINKED)


def stacked(tables: Mapping[str, pd.DataFrame], column: str) -> pd.DataFrame:
    """Return the tables one below the other, with their names in a first `column`."""
    table = pd.concat(tables, names=[column, None]).reset_index(column).reset_index(drop=True)
    first, *others = (each.attrs for each in tables.values())
    table.attrs = {k: v for k, v in first.items() if all(other.get(k) == v for other in others)}
    return table


def by_condition(table: pd.DataFrame) -> dict[str, pd.DataFrame]:
    """Return the hit table of each condition in a table of several, or else {"": table}.

    Its first column names them: `condition` from `hits`, `query` in profiles.tsv, or `series`.
    """
    if table.empty or table.columns[0] not in ("condition", "query", "series"):
        return {"": table}
    groups = table.groupby(table.columns[0], sort=False, dropna=False)
    return {str(name): rows.iloc[:, 1:].reset_index(drop=True) for name, rows in groups}


def check_fdr(fdr: float) -> None:
    if not 0 < fdr < 1:
        raise InputError(f"fdr is a proportion and must lie between 0 and 1, not {fdr}")


def q_values(p_values: np.ndarray) -> np.ndarray:
    """The Benjamini-Hochberg correction."""
    from scipy.stats import false_discovery_control  # slow to import, and `hits` does without

    return false_discovery_control(p_values) if len(p_values) > 1 else p_values


def sum_by_group(observations: xr.Dataset, values: ArrayLike | None = None) -> np.ndarray:
    """The (condition, orf) sums of a value for each culture, or else the numbers of cultures."""
    shape = observations.sizes["condition"], observations.sizes["orf"]
    group = observations["culture_condition"].values * shape[1] + observations["culture_orf"].values
    return np.bincount(group, values, minlength=shape[0] * shape[1]).reshape(shape)
