"""What a run holds. Analyses and pages ask here, and never what the run's model is called."""

from typing import TYPE_CHECKING, NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from qfaray.models.registry import Offers, offers

if TYPE_CHECKING:
    from qfaray.store.reader import StoredRun

PLATE = "physical_plate"
# For each growth parameter: the query screen's shift, and an ORF's interaction.
QUERY_TERMS = {"K": ("alpha", "gamma"), "r": ("beta", "omega")}


class Contents(NamedTuple):
    """Whether a run has stages, and then the fields of its model's `Offers`."""

    staged: bool
    curves: bool
    interactions: bool
    joint: bool
    conditions: bool = False


def contents(run: "StoredRun") -> Contents:
    """Return what a run offers, including the stages that have not begun.

    Runs of releases 1.0.0 and 1.1.0 do not store it, so the registry answers for them.
    """
    if "stages" in run._manifest:
        return Contents(staged=True, curves=True, interactions=True, joint=False)
    stored = run.settings.get("offers")
    return Contents(False, *(Offers(**stored) if stored else offers(run.model)))


def culture_plates(observations: xr.Dataset) -> tuple[np.ndarray, np.ndarray]:
    """Return each culture's index among the plates, and the plates' labels."""
    if "culture_plate" in observations:
        return observations["culture_plate"].values, observations[PLATE].values
    # Runs of release 1.0.0 store neither.
    conditions = observations["condition"].values[observations["culture_condition"].values]
    labels = conditions.astype(object) + ":" + observations["plate"].values.astype(object)
    return pd.factorize(labels, sort=True)


def mean_of(moments: xr.Dataset, name: str) -> np.ndarray:
    """Return the posterior mean over every draw of every chain."""
    return moments[f"{name}_mean"].values.mean(axis=0)


def screen_log_P(moments: xr.Dataset, observations: xr.Dataset) -> np.ndarray:
    """Return the mean log P of each condition. Without plate effects they share one."""
    return np.broadcast_to(mean_of(moments, "log_P"), observations.sizes["condition"])


def culture_log_P(moments: xr.Dataset, observations: xr.Dataset) -> np.ndarray:
    """Return the mean log P of each culture: its plate's, or else its screen's."""
    if "plate_log_P_mean" in moments:
        return mean_of(moments, "plate_log_P")[culture_plates(observations)[0]]
    return screen_log_P(moments, observations)[observations["culture_condition"].values]


def plate_offsets(moments: xr.Dataset, observations: xr.Dataset, trait: str) -> np.ndarray:
    """Return what its plate adds to each culture's log K, r or Z: 0 without plate effects."""
    if f"plate_{trait}_mean" not in moments:
        return np.zeros(observations.sizes["culture"])
    return mean_of(moments, f"plate_{trait}")[culture_plates(observations)[0]]


def failure_probabilities(moments: xr.Dataset) -> np.ndarray | None:
    """Return each culture's probability of having failed, or None if the model has no such term."""
    return mean_of(moments, "failed") if "failed_mean" in moments else None
