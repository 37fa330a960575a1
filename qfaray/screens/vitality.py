"""Which cultures are dead, and which screens are mostly dead.

A culture's size is its highest density or, if it has no curve, its fitness. It is dead if it is
far smaller than a healthy culture of the same experiment. A mostly dead screen needs a longer
warm-up and the user is warned of one, so both ask here.
"""

from typing import TYPE_CHECKING, NamedTuple

import numpy as np

if TYPE_CHECKING:
    import xarray as xr

_HEALTHY_QUANTILE = 0.9  # of the sizes of all cultures: the size of a healthy one
_DEAD = 0.07  # a culture below this share of the healthy size is dead
_MOSTLY = 0.4  # a screen with a larger share of dead cultures is mostly dead
_LEAST_HEALTHY_DENSITY = 0.05  # densities are scaled so that healthy cultures are near 0.15


class Vitality(NamedTuple):
    healthy: float  # the size of a healthy culture
    dead: np.ndarray  # for each culture, whether it is dead
    dead_share: np.ndarray  # for each screen, the share of its cultures that are dead

    @property
    def mostly_dead(self) -> np.ndarray:
        """For each screen, whether it counts as mostly dead."""
        return self.dead_share > _MOSTLY


def vitality(sizes: np.ndarray, screens: np.ndarray, least_healthy: float = 0.0) -> Vitality:
    """Return which cultures are dead, given each one's size and its screen's index from 0.

    Where nearly nothing grew, even the largest cultures are dead. To notice that, give in
    `least_healthy` the smallest size that a healthy culture could have.
    """
    healthy = max(float(np.quantile(sizes, _HEALTHY_QUANTILE)), least_healthy)
    dead = sizes < _DEAD * healthy
    return Vitality(healthy, dead, np.bincount(screens, dead) / np.maximum(np.bincount(screens), 1))


def culture_sizes(observations: "xr.Dataset") -> np.ndarray:
    """Return the size of each culture in a run's observations."""
    if "density" not in observations:
        return observations["fitness"].values
    counts = observations["time_points"].values
    return np.maximum.reduceat(observations["density"].values, counts.cumsum() - counts)


def vitality_of(observations: "xr.Dataset") -> Vitality:
    """Return `vitality` for a run's observations. Its screens are their `condition`."""
    least = _LEAST_HEALTHY_DENSITY if "density" in observations else 0.0
    return vitality(culture_sizes(observations), observations["culture_condition"].values, least)
