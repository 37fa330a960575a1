"""What the hit tables of all methods share: their calls, q-values and counts of cultures."""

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
