"""What plate effects need from the data: each culture's features, and the sets of plates."""

import collections
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Self

import numpy as np

from qfaray.models.paper.data.layout import Layout
from qfaray.models.paper.kernels.records import FEATURES, QUERY, P
from qfaray.screens.plates import PLATE_FORMATS, smallest_format

if TYPE_CHECKING:
    import xarray as xr

LEVEL, SLOPES, SURFACE, EDGE = 0, slice(1, 3), slice(3, 7), 7  # positions among the features
# A few filled rows of a 96-well plate would pass for a smaller format, with edges of its own.
_FORMATS = tuple(size for size in PLATE_FORMATS if size >= 96)
_FEWEST_LINES = 3  # rows, and columns, that a surface needs
_MOST_PLATES, _MOST_COEFFICIENTS = 24, 200  # a set may reach the larger of the two
_BORDER = 0.9  # a strain with this share of the cultures on edges fills them
_STRAY = 0.1  # ORFs that are fewer than this share of a set's do not join it to others


@dataclass(frozen=True)
class PlateDesign:
    condition: np.ndarray  # by plate
    used: np.ndarray  # by plate, log K or log r or log P, and feature
    plate_set: np.ndarray  # by plate
    slots: np.ndarray  # by set, the flat positions in `used` of its coefficients, padded with -1
    has_border: bool  # whether one strain fills the plates' edges

    @classmethod
    def of(
        cls,
        observations: "xr.Dataset",
        layout: Layout,
        traits: int,
        slopes: np.ndarray,
        formats: Sequence[int] = _FORMATS,
        join_if_few: bool = False,
    ) -> tuple[Self, Layout]:
        """Return the design, and the layout with each culture's features.

        `slopes` has two features for each culture. With `join_if_few`, plates that are few enough
        make one set even if they share no strain.
        """
        plate = layout.culture_plate
        condition = np.zeros(plate.max() + 1, np.int64)
        condition[plate] = observations["culture_condition"].values
        features = np.zeros((len(plate), FEATURES))
        features[:, LEVEL] = (np.bincount(condition) > 1)[condition[plate]]
        features[:, SLOPES] = features[:, [LEVEL]] * slopes
        features[:, SURFACE], features[:, EDGE] = _by_position(observations, plate, formats)
        used = np.zeros((len(condition), 3, FEATURES), bool)
        for trait in range(traits):
            np.logical_or.at(used[:, trait], plate, features != 0)
        used[:, P, LEVEL] = used[:, 0, LEVEL] & ("time" in observations)
        by_orf = np.split(plate, layout.first_culture[1:-1])
        largest = max(_MOST_PLATES, _MOST_COEFFICIENTS // max(used.sum(axis=(1, 2)).max(), 1))
        plate_set = plate_sets(by_orf, len(condition), largest)
        if join_if_few and len(condition) <= largest:
            plate_set[:] = 0
        orf_plate = np.array([own[0] if np.ptp(plate_set[own]) == 0 else -1 for own in by_orf])
        by_set = [
            np.flatnonzero(used & (plate_set == index)[:, None, None])
            for index in range(plate_set.max() + 1)
        ]
        slots = np.full((len(by_set), max(map(len, by_set))), -1)
        for index, positions in enumerate(by_set):
            slots[index, : len(positions)] = positions
        layout = replace(layout, features=features, orf_plate=orf_plate)
        on_edges = layout.group_sums(features[:, EDGE]).sum(axis=1)
        has_border = bool(on_edges.max() > _BORDER * on_edges.sum())
        return cls(condition, used, plate_set, slots, has_border), layout

    def gather(self, values: np.ndarray) -> np.ndarray:
        """From (..., plate, 3, feature) to (..., set, slot)."""
        flat = values.reshape(*values.shape[:-3], -1)
        return np.where(self.slots >= 0, flat[..., self.slots], 0.0)

    def scatter(self, by_slot: np.ndarray) -> np.ndarray:
        """The inverse of `gather`."""
        values = np.zeros(self.used.size)
        values[self.slots[self.slots >= 0]] = by_slot[self.slots >= 0]
        return values.reshape(self.used.shape)


def on_edge(observations: "xr.Dataset", layout: Layout) -> np.ndarray:
    """Return whether each culture has its plate's edge effect."""
    return _by_position(observations, layout.culture_plate, _FORMATS)[1] > 0


def _by_position(
    observations: "xr.Dataset", plate: np.ndarray, formats: Sequence[int]
) -> tuple[np.ndarray, np.ndarray]:
    """Return each culture's features for its plate's surface, and its feature for the edge."""
    rows, columns = observations["row"].values, observations["column"].values
    surface, edge = np.zeros((len(plate), 4)), np.zeros(len(plate))
    for own in np.split(np.argsort(plate, kind="stable"), np.cumsum(np.bincount(plate))[:-1]):
        surface[own], edge[own] = _positional(rows[own], columns[own], formats)
    return surface, edge


def _positional(
    rows: np.ndarray, columns: np.ndarray, formats: Sequence[int]
) -> tuple[np.ndarray, np.ndarray]:
    """One plate's quadratic surface, each term with mean 0, and its outermost positions."""
    surface, edge, known = np.zeros((len(rows), 4)), np.zeros(len(rows)), (rows > 0) & (columns > 0)
    if min(len(set(rows[known])), len(set(columns[known]))) < _FEWEST_LINES:
        return surface, edge
    height, width = smallest_format(rows.max(), columns.max(), formats)
    y, x = 2 * (rows[known] - 1) / (height - 1) - 1, 2 * (columns[known] - 1) / (width - 1) - 1
    terms = np.column_stack([x, y, 2 * x * x, 2 * y * y])
    surface[known] = terms - terms.mean(axis=0)
    edge[known] = (np.abs(x) == 1) | (np.abs(y) == 1)
    return surface, edge if not edge[known].all() else 0 * edge


def slope_features(layout: Layout, vigour: np.ndarray) -> np.ndarray:
    """Return, for each culture of the query, its strain's vigour below 0 and above 0.

    A harsh plate spreads the strains out, and a mild one lets all but the sick reach the same size.
    Where the two screens' plates differ in that way, one slope could not follow both ends.
    """
    own = layout.to_cultures(np.outer(vigour, np.arange(layout.group_sizes.shape[1]) == QUERY))
    return np.column_stack([np.minimum(own, 0.0), np.maximum(own, 0.0)])


def plate_sets(by_orf: list[np.ndarray], plates: int, largest: int) -> np.ndarray:
    """Return each plate's set, given the plates of each ORF's cultures.

    Plates that share ORFs are joined, the commonest combinations first, up to `largest` plates a
    set. Where there are more plates than that, a few stray ORFs join nothing.
    """
    stray = _STRAY if plates > largest else 0.0
    plate_set, orfs = np.arange(plates), np.zeros(plates)
    combinations = collections.Counter(tuple(sorted(set(own.tolist()))) for own in by_orf)
    for combination, count in combinations.most_common():
        joined = np.unique(plate_set[list(combination)])
        members = np.isin(plate_set, joined)
        if members.sum() <= largest and count >= stray * orfs[joined].max():
            plate_set[members], orfs[joined[0]] = joined[0], orfs[joined].sum() + count
    return np.unique(plate_set, return_inverse=True)[1]
