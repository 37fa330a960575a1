"""Observations as plain arrays, cut into blocks by the data alone."""

from dataclasses import dataclass
from typing import Self

import numpy as np
import xarray as xr

from qfaray.kernels.lanes import WIDTH
from qfaray.kernels.records import CULTURE, TABLE, Curves

_FEWEST_BLOCKS = 8
_CULTURES_A_BLOCK = 768


def _offsets(counts: np.ndarray) -> np.ndarray:
    return np.concatenate([[0], np.cumsum(counts, dtype=np.int64)])


@dataclass(frozen=True)
class Layout:
    """Some ORFs. In the IHM each culture has one value, its fitness, and there are no times."""

    group_sizes: np.ndarray  # cultures, by ORF and condition
    points: np.ndarray  # values, by culture
    time: np.ndarray
    values: np.ndarray

    @classmethod
    def of(cls, observations: xr.Dataset) -> Self:
        sizes = np.zeros((observations.sizes["orf"], observations.sizes["condition"]), np.int64)
        groups = observations["culture_orf"].values, observations["culture_condition"].values
        np.add.at(sizes, groups, 1)
        if "fitness" in observations:
            fitness = observations["fitness"].values.astype(float)
            return cls(sizes, np.ones(len(fitness), np.int64), np.zeros(len(fitness)), fitness)
        time, density = (observations[name].values.astype(float) for name in ("time", "density"))
        return cls(sizes, observations["time_points"].values, np.maximum(time, 0.0), density)

    @property
    def first_culture(self) -> np.ndarray:
        """Of each ORF, and the end."""
        return _offsets(self.group_sizes.sum(axis=1))

    @property
    def first_value(self) -> np.ndarray:
        """Of each culture, and the end."""
        return _offsets(self.points)

    def select(self, orfs: np.ndarray) -> Self:
        """The ORFs at these ascending positions."""
        chosen = np.zeros(len(self.group_sizes), bool)
        chosen[orfs] = True
        cultures = np.repeat(chosen, self.group_sizes.sum(axis=1))
        values = np.repeat(cultures, self.points)
        sizes, points = self.group_sizes[chosen], self.points[cultures]
        return type(self)(sizes, points, self.time[values], self.values[values])

    def cut(self) -> np.ndarray:
        """The first ORF of each block, and the end. Blocks hold similar numbers of cultures."""
        first = self.first_culture
        blocks = max(_FEWEST_BLOCKS, first[-1] // _CULTURES_A_BLOCK)
        return np.unique(np.searchsorted(first, np.linspace(0, first[-1], blocks + 1)))

    def group_sums(self, by_culture: np.ndarray) -> np.ndarray:
        sums = np.add.reduceat(by_culture, _offsets(self.group_sizes.ravel())[:-1])
        return sums.reshape(self.group_sizes.shape)

    def to_cultures(self, by_group: np.ndarray) -> np.ndarray:
        return np.repeat(by_group.ravel(), self.group_sizes.ravel())

    def group_moments(self, by_culture: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Each group's mean and centred sum of squares."""
        mean = self.group_sums(by_culture) / self.group_sizes
        return mean, self.group_sums((by_culture - self.to_cultures(mean)) ** 2)

    def curves(self) -> Curves:
        """The padded observations, with cultures that have no values and no tables yet."""
        cultures = np.zeros(len(self.points), CULTURE)
        first = self.first_value
        cultures["first"], cultures["last"], cultures["table"] = first[:-1], first[1:], -1
        time, density = (np.pad(array, (0, WIDTH)) for array in (self.time, self.values))
        return Curves(time, density, cultures, np.zeros(0, TABLE))
