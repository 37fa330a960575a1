"""What plate effects need from the data: each culture's features, and the sets of plates."""

import collections
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Self

import numpy as np

from qfaray.kernels.records import CONTROL, FEATURES, QUERY, P
from qfaray.models.layout import Layout

if TYPE_CHECKING:
    import xarray as xr

LEVEL, SLOPE, CONTRAST, SURFACE, EDGE = 0, 1, 2, slice(3, 7), 7  # positions among the features
_FORMATS = ((8, 12), (16, 24), (32, 48), (64, 96))  # rows and columns
_FEWEST_LINES = 3  # rows, and columns, that a surface needs
_MOST_PLATES, _MOST_COEFFICIENTS = 24, 200  # a set may reach the larger of the two
_FEWEST_FOR_SLOPE = 3  # cultures of a group; fewer give too noisy a covariate
_FEWEST_ORFS_FOR_SLOPE = 300  # with fewer, it would absorb the few sick strains' own interactions
_WIDEST = 1.5  # the range of a strain's vigour
_STRAY = 0.1  # ORFs that are fewer than this share of a set's do not join it to others


@dataclass(frozen=True)
class PlateDesign:
    condition: np.ndarray  # by plate
    used: np.ndarray  # by plate, log K or log r or log P, and feature
    plate_set: np.ndarray  # by plate
    slots: np.ndarray  # by set, the flat positions in `used` of its coefficients, padded with -1

    @classmethod
    def of(
        cls, observations: "xr.Dataset", layout: Layout, traits: int, curves: bool
    ) -> tuple[Self, Layout]:
        """Also returns the layout with its plates."""
        plate = layout.culture_plate
        condition = np.zeros(plate.max() + 1, np.int64)
        condition[plate] = observations["culture_condition"].values
        features = np.zeros((len(plate), FEATURES))
        features[:, LEVEL] = (np.bincount(condition) > 1)[condition[plate]]
        features[:, [SLOPE, CONTRAST]] = features[:, [LEVEL]] * _vigour(layout)
        rows, columns = observations["row"].values, observations["column"].values
        for own in _members(plate):
            features[own, SURFACE], features[own, EDGE] = _positional(rows[own], columns[own])
        used = np.zeros((len(condition), 3, FEATURES), bool)
        for trait in range(traits):
            np.logical_or.at(used[:, trait], plate, features != 0)
        used[:, P, LEVEL] = used[:, 0, LEVEL] & curves
        by_orf = np.split(plate, layout.first_culture[1:-1])
        largest = max(_MOST_PLATES, _MOST_COEFFICIENTS // max(used.sum(axis=(1, 2)).max(), 1))
        plate_set = _sets(by_orf, len(condition), largest)
        orf_plate = np.array([own[0] if np.ptp(plate_set[own]) == 0 else -1 for own in by_orf])
        by_set = [
            np.flatnonzero(used & (plate_set == index)[:, None, None])
            for index in range(plate_set.max() + 1)
        ]
        slots = np.full((len(by_set), max(map(len, by_set))), -1)
        for index, positions in enumerate(by_set):
            slots[index, : len(positions)] = positions
        layout = replace(layout, features=features, orf_plate=orf_plate)
        return cls(condition, used, plate_set, slots), layout

    def gather(self, values: np.ndarray) -> np.ndarray:
        """From (..., plate, 3, feature) to (..., set, slot)."""
        flat = values.reshape(*values.shape[:-3], -1)
        return np.where(self.slots >= 0, flat[..., self.slots], 0.0)

    def scatter(self, by_slot: np.ndarray) -> np.ndarray:
        """The inverse of `gather`."""
        values = np.zeros(self.used.size)
        values[self.slots[self.slots >= 0]] = by_slot[self.slots >= 0]
        return values.reshape(self.used.shape)


def _members(plate: np.ndarray) -> list[np.ndarray]:
    return np.split(np.argsort(plate, kind="stable"), np.cumsum(np.bincount(plate))[:-1])


def _positional(rows: np.ndarray, columns: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """One plate's quadratic surface, each term with mean 0, and its outermost positions."""
    surface, edge, known = np.zeros((len(rows), 4)), np.zeros(len(rows)), (rows > 0) & (columns > 0)
    if min(len(set(rows[known])), len(set(columns[known]))) < _FEWEST_LINES:
        return surface, edge
    fitting = [size for size in _FORMATS if rows.max() <= size[0] and columns.max() <= size[1]]
    height, width = fitting[0] if fitting else (rows.max(), columns.max())
    y, x = 2 * (rows[known] - 1) / (height - 1) - 1, 2 * (columns[known] - 1) / (width - 1) - 1
    terms = np.column_stack([x, y, 2 * x * x, 2 * y * y])
    surface[known] = terms - terms.mean(axis=0)
    edge[known] = (np.abs(x) == 1) | (np.abs(y) == 1)
    return surface, edge if not edge[known].all() else 0 * edge


def _vigour(layout: Layout) -> np.ndarray:
    """Two features, since a plate that is hard on cultures is harder on sick strains.

    A strain's vigour in a screen is how far its median culture's log mean density lies above its
    plate's median. On the plates of the query, SLOPE is the vigour in the control. CONTRAST is the
    vigour in the query itself, or in a screen that is fitted alone. Its coefficients must sum to 0
    over a set's plates, or they could stand in for the strains' own effects.
    """
    sizes = layout.group_sizes
    mean = np.add.reduceat(layout.values, layout.first_value[:-1]) / layout.points
    gaps = layout.above_plate(np.log(np.maximum(mean, 1e-4 * np.abs(mean).max() + 1e-300)))
    own = np.clip(layout.group_medians(gaps), -_WIDEST, _WIDEST)
    own *= np.median(sizes, axis=0) >= _FEWEST_FOR_SLOPE
    control = own[:, [CONTROL]] * (np.arange(sizes.shape[1]) == QUERY)
    control *= len(sizes) >= _FEWEST_ORFS_FOR_SLOPE
    own[:, :-1] = 0.0
    return np.column_stack([layout.to_cultures(control), layout.to_cultures(own)])


def _sets(by_orf: list[np.ndarray], plates: int, largest: int) -> np.ndarray:
    """Join the plates that share ORFs, the commonest combinations first, while sets stay small."""
    if plates <= largest:
        return np.zeros(plates, np.int64)
    plate_set, orfs = np.arange(plates), np.zeros(plates)
    combinations = collections.Counter(tuple(sorted(set(own.tolist()))) for own in by_orf)
    for combination, count in combinations.most_common():
        joined = np.unique(plate_set[list(combination)])
        members = np.isin(plate_set, joined)
        if members.sum() <= largest and count >= _STRAY * orfs[joined].max():
            plate_set[members], orfs[joined[0]] = joined[0], orfs[joined].sum() + count
    return np.unique(plate_set, return_inverse=True)[1]
