"""What a run holds. Analyses and pages ask here, and never what the run's model is called."""

from typing import TYPE_CHECKING, NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

if TYPE_CHECKING:
    from qfaray.store.reader import StoredRun

PLATE = "physical_plate"
# For each growth parameter: the query screen's shift, and an ORF's interaction.
QUERY_TERMS = {"K": ("alpha", "gamma"), "r": ("beta", "omega")}


class Contents(NamedTuple):
    """It is known as soon as the run exists, and covers stages that have not begun."""

    staged: bool
    curves: bool
    interactions: bool
    joint: bool  # The interactions are in K and r, and not in one measure of fitness.


def contents(run: "StoredRun") -> Contents:
    if "stages" in run._manifest:
        return Contents(staged=True, curves=True, interactions=True, joint=False)
    names = run._manifest["schema"]["variables"]
    return Contents(False, "log_K" in names, "delta" in names, "omega" in names)


def culture_plates(observations: xr.Dataset) -> tuple[np.ndarray, np.ndarray]:
    """Each culture's position among the plates, and their labels, which older runs do not store."""
    if "culture_plate" in observations:
        return observations["culture_plate"].values, observations[PLATE].values
    conditions = observations["condition"].values[observations["culture_condition"].values]
    labels = conditions.astype(object) + ":" + observations["plate"].values.astype(object)
    return pd.factorize(labels, sort=True)


def mean_of(moments: xr.Dataset, name: str) -> np.ndarray:
    """The posterior mean over every draw of every chain."""
    return moments[f"{name}_mean"].values.mean(axis=0)


def screen_log_P(moments: xr.Dataset, observations: xr.Dataset) -> np.ndarray:
    """The mean log P of each condition. Without plate effects they share one."""
    return np.broadcast_to(mean_of(moments, "log_P"), observations.sizes["condition"])


def culture_log_P(moments: xr.Dataset, observations: xr.Dataset) -> np.ndarray:
    """The mean log P that each culture's curve starts from: its plate's, or else its screen's."""
    if "plate_log_P_mean" in moments:
        return mean_of(moments, "plate_log_P")[culture_plates(observations)[0]]
    return screen_log_P(moments, observations)[observations["culture_condition"].values]


def plate_offsets(moments: xr.Dataset, observations: xr.Dataset, trait: str) -> np.ndarray:
    """What its plate adds to each culture's log K, r or Z. Without plate effects, nothing."""
    if f"plate_{trait}_mean" not in moments:
        return np.zeros(observations.sizes["culture"])
    return mean_of(moments, f"plate_{trait}")[culture_plates(observations)[0]]


def failure_probabilities(moments: xr.Dataset) -> np.ndarray | None:
    """Of each culture, if the model allows for failed spots."""
    return mean_of(moments, "failed") if "failed_mean" in moments else None
