"""Joins adjacent spots of one strain into pinnings, which are the MHM's replicates."""

import numpy as np
import pandas as pd
import xarray as xr
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from qfaray.screens.plates import PLATE_FORMATS

_MOST_SPOTS = 16  # of a pinning. A larger patch, such as a border, is many separate pinnings
_FEWEST_STRAINS = 50  # with fewer, the bulk of the screen cannot stand in for replicates


def pinning_of_cultures(observations: xr.Dataset) -> np.ndarray:
    """Return each culture's pinning. Like the cultures, they are numbered by strain and condition.

    The wells of a plate of 96 or fewer are always separate cultures.
    """
    orf, plate, row, column = (
        observations[name].values for name in ("culture_orf", "culture_plate", "row", "column")
    )
    rows, columns = PLATE_FORMATS[96]
    dense = np.bincount(plate, (row > rows) | (column > columns)) > 0
    spots = np.flatnonzero(dense[plate] & (row > 0) & (orf.max() + 1 >= _FEWEST_STRAINS))
    width, height = column.max() + 2, row.max() + 2
    place = ((plate * height + row) * width + column)[spots]
    order = np.argsort(place)
    spots, place = spots[order], place[order]
    pairs = []
    for step in (1, width):  # to the right, and down
        at = np.searchsorted(place, place + step).clip(max=len(place) - 1)
        joined = (place[at] == place + step) & (orf[spots[at]] == orf[spots])
        pairs.append([spots[joined], spots[at[joined]]])
    ends = np.concatenate(pairs, axis=1)
    graph = sparse.coo_array((np.ones(ends.shape[1]), tuple(ends)), shape=(len(orf), len(orf)))
    patch = connected_components(graph, directed=False)[1]
    separate = np.bincount(patch)[patch] > _MOST_SPOTS
    return pd.factorize(np.where(separate, -1 - np.arange(len(orf)), patch))[0]


def pinnings_of(observations: xr.Dataset, pinning: np.ndarray) -> pd.DataFrame:
    """Return a row for each pinning: its labels, its `spots`, their centre and median `measure`."""
    cultures = pd.DataFrame(
        {name: observations[f"culture_{name}"].values for name in ("orf", "condition", "plate")}
        | {name: observations[name].values for name in ("row", "column", "fitness")}
    )
    cultures["cell"] = cultures["orf"] * observations.sizes["condition"] + cultures["condition"]
    return cultures.groupby(pinning).agg(
        **{name: (name, "first") for name in ("orf", "condition", "plate", "cell")},
        row=("row", "mean"),
        column=("column", "mean"),
        measure=("fitness", "median"),
        spots=("fitness", "size"),
    )
