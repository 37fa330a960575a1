"""Finds the ORFs whose difference between the screens rests on a single culture."""

import numpy as np
import xarray as xr

from qfaray.analysis.contents import QUERY_TERMS, failure_probabilities, mean_of, plate_offsets
from qfaray.analysis.hits.calls import sum_by_group

_LEFT = 1 / 3  # An effect rests on a culture if less than this share is left without it


def rests_on_one_culture(moments: xr.Dataset, observations: xr.Dataset) -> np.ndarray:
    """For each ORF: a screen has one culture of it, or leaving one out removes most of its effect.

    The effect here is the plain difference between the means of its cultures in the two screens,
    after their shifts and plates are taken out. Cultures that probably failed do not count.
    """
    orf, side = (observations[f"culture_{name}"].values for name in ("orf", "condition"))
    failed = failure_probabilities(moments)
    counts = np.ones(len(orf)) if failed is None else (failed <= 0.5).astype(float)
    sizes = sum_by_group(observations, counts)
    whole, without = np.zeros(sizes.shape[1]), np.zeros(len(orf))
    for values in _comparable(moments, observations):
        sums = sum_by_group(observations, counts * values)
        means = sums / np.maximum(sizes, 1)
        others = (sums[side, orf] - counts * values) / np.maximum(sizes[side, orf] - counts, 1)
        whole += (means[1] - means[0]) ** 2
        without += (others - means[1 - side, orf]) ** 2
    least = whole.copy()
    np.minimum.at(least, orf, without)
    return (sizes.min(axis=0) <= 1) | (least < _LEFT**2 * whole)


def _comparable(moments: xr.Dataset, observations: xr.Dataset) -> list[np.ndarray]:
    """Each trait of the cultures, on the control's scale."""
    in_query = observations["culture_condition"].values

    def offsets(trait: str, shift: str) -> np.ndarray:
        return in_query * mean_of(moments, shift) + plate_offsets(moments, observations, trait)

    if "log_K_mean" not in moments:
        return [observations["fitness"].values / np.exp(offsets("Z", "alpha"))]
    return [mean_of(moments, f"log_{t}") - offsets(t, by) for t, (by, _) in QUERY_TERMS.items()]
