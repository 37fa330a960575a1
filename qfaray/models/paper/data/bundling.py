"""Which lane of which bundle each ORF has, and which row each culture."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from qfaray.models.paper.data.layout import Layout, offsets
from qfaray.models.paper.kernels.records import CROWD
from qfaray.numerics.lanes import WIDTH


@dataclass(frozen=True)
class Bundling:
    """The places follow from exact comparisons of the data, so a checkpoint suits any machine."""

    first_bundle: np.ndarray  # of each block, and the end
    first_row: np.ndarray  # of each bundle's control and query in turn, and the end
    first_observation: np.ndarray  # of each row, and the end
    orf_place: tuple[np.ndarray, np.ndarray]  # bundle and lane
    culture_place: tuple[np.ndarray, np.ndarray]  # row and lane

    @classmethod
    def of(cls, layout: Layout, first_orf: np.ndarray) -> Self:
        """A block's ORFs share bundles with those of like size, and then of like growth.

        Crowds share none with other ORFs, whose every move would pass over all those rows.
        """
        sizes, starts = layout.group_sizes, layout.first_culture[:-1]
        block = np.repeat(np.arange(len(first_orf) - 1), np.diff(first_orf))
        longest = np.maximum.reduceat(layout.points, starts)
        weakest = np.minimum.reduceat(layout.peaks, starts)
        order = np.lexsort((weakest, -longest, -sizes[:, 0], -sizes.sum(axis=1), block))
        within = np.argsort(order) - first_orf[block]
        is_crowd = sizes.sum(axis=1) > CROWD
        gap = -np.bincount(block, is_crowd).astype(np.int64) % WIDTH
        within += gap[block] * ~is_crowd
        first_bundle = offsets(-(-(np.diff(first_orf) + gap) // WIDTH))
        bundle, lane = first_bundle[block] + within // WIDTH, within % WIDTH
        rows = np.zeros((first_bundle[-1], 2), np.int64)
        np.maximum.at(rows[:, : sizes.shape[1]], bundle, sizes)
        first_row = offsets(rows.ravel())
        group_row = first_row[:-1].reshape(-1, 2)[bundle, : sizes.shape[1]]
        group = layout.to_cultures(np.arange(sizes.size))
        ranks = np.argsort(np.lexsort((-layout.points, group))) - offsets(sizes.ravel())[group]
        row = layout.to_cultures(group_row) + ranks
        lengths = np.zeros(first_row[-1], np.int64)
        np.maximum.at(lengths, row, layout.points)
        culture_place = row, np.repeat(lane, sizes.sum(axis=1))
        return cls(first_bundle, first_row, offsets(lengths), (bundle, lane), culture_place)

    @property
    def block_rows(self) -> np.ndarray:
        """The first row of each block, and the end."""
        return self.first_row[2 * self.first_bundle]
