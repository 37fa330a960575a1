"""Observations as plain arrays, cut into blocks by the data alone."""

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Self

import numpy as np

from qfaray.numerics.lanes import WIDTH
from qfaray.screens.vitality import vitality

if TYPE_CHECKING:
    import xarray as xr

_FEWEST_BLOCKS = 8
# A block's ORFs are sorted into bundles of like shape, so small blocks would leave lanes empty.
_ORFS_A_BLOCK = 256


def offsets(counts: np.ndarray) -> np.ndarray:
    return np.concatenate([[0], np.cumsum(counts, dtype=np.int64)])


def _medians(values: np.ndarray, group: np.ndarray) -> np.ndarray:
    ordered, sizes = values[np.lexsort((values, group))], np.bincount(group)
    starts = np.cumsum(sizes) - sizes
    return 0.5 * (ordered[starts + (sizes - 1) // 2] + ordered[starts + sizes // 2])


@dataclass(frozen=True)
class Layout:
    """Some ORFs. In the IHM each culture has one value, its fitness, and there are no times."""

    group_sizes: np.ndarray  # cultures, by ORF and condition
    points: np.ndarray  # values, by culture
    time: np.ndarray
    values: np.ndarray
    flat: np.ndarray  # by culture
    failed: np.ndarray  # by culture
    trend: np.ndarray  # of the log precisions, by ORF, condition and trait
    culture_plate: np.ndarray
    # With plate effects. The fields are those of the kernels' records.
    features: np.ndarray
    orf_plate: np.ndarray

    @classmethod
    def of(cls, observations: "xr.Dataset") -> Self:
        sizes = np.zeros((observations.sizes["orf"], observations.sizes["condition"]), np.int64)
        groups = observations["culture_orf"].values, observations["culture_condition"].values
        np.add.at(sizes, groups, 1)
        cultures = observations.sizes["culture"]
        if "fitness" in observations:
            points, time = np.ones(cultures, np.int64), np.zeros(cultures)
            values = observations["fitness"].values.astype(float)
        else:
            points, time = observations["time_points"].values, observations["time"].values
            values = observations["density"].values.astype(float)
        # Runs of release 1.0.0 do not number their plates, and have no terms that need them.
        plate = observations.get("culture_plate", observations["culture_condition"]).values
        plates = plate, np.zeros((cultures, 0)), np.zeros(len(sizes), int)
        return cls(
            sizes,
            points,
            np.maximum(time, 0.0),
            values,
            np.zeros(cultures, bool),
            np.zeros(cultures, bool),
            np.zeros((len(sizes), 2, 3)),
            *plates,
        )

    @property
    def first_culture(self) -> np.ndarray:
        """The position of each ORF's first culture, and then the number of cultures."""
        return offsets(self.group_sizes.sum(axis=1))

    @property
    def first_value(self) -> np.ndarray:
        """The position of each culture's first value, and then the number of values."""
        return offsets(self.points)

    @property
    def culture_condition(self) -> np.ndarray:
        """Each culture's condition: 0 in the control, 1 in the query."""
        return self.to_cultures(np.indices(self.group_sizes.shape)[1])

    @property
    def peaks(self) -> np.ndarray:
        """Each culture's highest value."""
        return np.maximum.reduceat(self.values, self.first_value[:-1])

    @property
    def mostly_dead(self) -> bool:
        """Whether either screen is mostly dead."""
        return bool(vitality(self.peaks, self.culture_condition).mostly_dead.any())

    @property
    def means(self) -> np.ndarray:
        """Each culture's mean value."""
        return np.add.reduceat(self.values, self.first_value[:-1]) / self.points

    def select(self, orfs: np.ndarray) -> Self:
        """The ORFs at these ascending positions."""
        chosen = np.zeros(len(self.group_sizes), bool)
        chosen[orfs] = True
        cultures = np.repeat(chosen, self.group_sizes.sum(axis=1))
        values = np.repeat(cultures, self.points)
        masks = {
            **dict.fromkeys(("group_sizes", "trend", "orf_plate"), chosen),
            **dict.fromkeys(("points", "flat", "failed", "culture_plate", "features"), cultures),
            **dict.fromkeys(("time", "values"), values),
        }
        return replace(self, **{name: getattr(self, name)[mask] for name, mask in masks.items()})

    def cut(self) -> np.ndarray:
        """The first ORF of each block, and the end."""
        orfs = len(self.group_sizes)
        blocks = max(_FEWEST_BLOCKS, orfs // _ORFS_A_BLOCK)
        unit = WIDTH if orfs >= WIDTH * blocks else 1
        cuts = unit * np.linspace(0, -(-orfs // unit), blocks + 1).astype(np.int64)
        return np.unique(np.minimum(cuts, orfs))

    def group_sums(self, by_culture: np.ndarray) -> np.ndarray:
        sums = np.add.reduceat(by_culture, offsets(self.group_sizes.ravel())[:-1])
        return sums.reshape(self.group_sizes.shape)

    def to_cultures(self, by_group: np.ndarray) -> np.ndarray:
        return np.repeat(by_group.ravel(), self.group_sizes.ravel())

    def group_medians(self, by_culture: np.ndarray) -> np.ndarray:
        group = self.to_cultures(np.arange(self.group_sizes.size))
        return _medians(by_culture, group).reshape(self.group_sizes.shape)

    def above_plate(self, by_culture: np.ndarray) -> np.ndarray:
        """Each value less the median of its plate's."""
        return by_culture - _medians(by_culture, self.culture_plate)[self.culture_plate]

    def group_moments(self, by_culture: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Each group's mean and centred sum of squares."""
        mean = self.group_sums(by_culture) / self.group_sizes
        return mean, self.group_sums((by_culture - self.to_cultures(mean)) ** 2)
