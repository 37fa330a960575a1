"""The probability, strength and direction of each ORF's interaction, from the draws."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
import xarray as xr

from qfaray.analysis.hits.direction import Logistic, curve_sides, direction
from qfaray.analysis.summary import INTERVAL
from qfaray.screens.growth import fitness

_EFFECTS = ("gamma", "omega")
_OTHERS = ("K_o", "r_o", "Z", "alpha", "beta")
_SAMPLE_SIZE = 2000
_VALUES_AT_ONCE = 1 << 22
_ORFS_AT_ONCE = 64

Values = Mapping[str, np.ndarray]


class _Fitnesses(NamedTuple):
    control: np.ndarray
    query: np.ndarray
    expected: np.ndarray


class Strengths:
    """A JHM's or IHM's effects, which count as 0 in the draws without interaction.

    Means use every draw, and intervals an evenly spaced sample of them.
    """

    def __init__(self, posterior: xr.Dataset, observations: xr.Dataset) -> None:
        self._posterior, self.delta = posterior, posterior["delta"].values
        self._joint = "omega" in posterior
        variables = {name: posterior[name] for name in (*_EFFECTS, *_OTHERS) if name in posterior}
        if self._joint:
            for side, name in enumerate(("control_log_P", "log_P")):
                variables[name] = posterior["log_P"].isel(condition=side, missing_dims="ignore")
            in_query = observations["culture_condition"].values == 1
            last = observations["time_points"].values.cumsum()[in_query] - 1
            self._end = max(float(np.median(observations["time"].values[last])), 1e-6)
        self._means, self._sample = {}, {}
        for name, variable in variables.items():
            found = _read(variable, self.delta if name in _EFFECTS else None)
            self._means[name], self._sample[name] = found

    def ratio(self, column: str, effect: str) -> dict[str, np.ndarray]:
        """The factor that an effect stands for, with its interval."""
        low, high = np.exp(np.quantile(self._sample[effect], INTERVAL, axis=1))
        return {column: np.exp(self._means[effect]), f"{column}_low": low, f"{column}_high": high}

    def fitnesses(self) -> dict[str, np.ndarray]:
        """Return the hit table's columns of fitnesses, with their intervals and errors."""
        spreads = []
        for values in self._parts():
            drawn = _fitnesses(values)
            interval = np.quantile(drawn.query - drawn.expected, INTERVAL, axis=1)
            spreads.append([*interval, drawn.control.std(axis=1), drawn.query.std(axis=1)])
        low, high, control_se, query_se = np.concatenate(spreads, axis=1)
        point = _fitnesses(self._means)
        return {
            "strength_fitness": point.query - point.expected,
            "strength_fitness_low": low,
            "strength_fitness_high": high,
            "control_fitness": point.control,
            "query_fitness": point.query,
            "expected_fitness": point.expected,
            "control_fitness_se": control_se,
            "query_fitness_se": query_se,
        }

    def areas(self) -> dict[str, np.ndarray]:
        """The area under the query's curve, up to the last photographs, over the expected area."""

        def ratio(values: Values) -> np.ndarray:
            fitted, expected = _query_curves(values)
            return fitted.area(self._end) / expected.area(self._end)

        intervals = [np.quantile(ratio(values), INTERVAL, axis=1) for values in self._parts()]
        low, high = np.concatenate(intervals, axis=1)
        name = "strength_area"
        return {name: ratio(self._means), f"{name}_low": low, f"{name}_high": high}

    def direction(self, orf: int) -> str:
        """Return "suppressor", "enhancer" or "mixed", from the draws in which the ORF interacts."""
        interacts = self._sample["gamma"][orf] != 0
        values = {name: v[min(orf, len(v) - 1), interacts] for name, v in self._sample.items()}
        if not self._joint:
            return direction(np.sign(values["gamma"]))
        return direction(curve_sides(*_query_curves(values), self._end))

    def probability_beyond(self, fold: float) -> np.ndarray:
        """Return each ORF's probability of changing a trait more than `fold` times, up or down."""
        chains, length, orfs = self.delta.shape
        effects = [self._posterior[name] for name in _EFFECTS if name in self._posterior]
        stretch, count = max(1, _VALUES_AT_ONCE // (chains * orfs)), np.zeros(orfs)
        for start in range(0, length, stretch):
            at = slice(start, start + stretch)
            largest = np.max([np.abs(effect[:, at].values) for effect in effects], axis=0)
            count += ((largest > np.log(fold)) & (self.delta[:, at] != 0)).sum(axis=(0, 1))
        return count / (chains * length)

    def _parts(self) -> list[Values]:
        """The sample, a few ORFs at a time."""
        starts = range(0, self.delta.shape[2], _ORFS_AT_ONCE)
        return [
            {n: v if len(v) == 1 else v[at : at + _ORFS_AT_ONCE] for n, v in self._sample.items()}
            for at in starts
        ]


def _read(variable: xr.DataArray, delta: np.ndarray | None) -> tuple[np.ndarray, np.ndarray]:
    """The mean of all draws (times `delta`) and an evenly spaced (orf, draw) sample of them.

    Draws are read a stretch at a time, so a long run needs little more memory than a short one.
    A global is given one row, which broadcasts against the ORFs.
    """
    chains, length = variable.shape[:2]
    width = variable.size // (chains * length)
    step = -(-chains * length // _SAMPLE_SIZE)
    stretch = step * max(1, _VALUES_AT_ONCE // (chains * width * step))
    total, sample = np.zeros(width), []
    for start in range(0, length, stretch):
        draws = variable[:, start : start + stretch].values.reshape(chains, -1, width)
        if delta is not None:
            draws = np.where(delta[:, start : start + stretch], draws, 0)
        total += draws.sum(axis=(0, 1), dtype=float)
        # By draw and then by chain, so that the order does not depend on the stretches.
        sample.append(draws[:, ::step].T.astype(np.float32, order="C").reshape(width, -1))
    return total / (chains * length), np.concatenate(sample, axis=1)


def _query_curves(values: Values) -> tuple[Logistic, Logistic]:
    """As fitted, and as expected without interaction."""
    K, r = np.exp(values["K_o"] + values["alpha"]), np.exp(values["r_o"] + values["beta"])
    P = np.exp(values["log_P"])
    return Logistic(K * np.exp(values["gamma"]), r * np.exp(values["omega"]), P), Logistic(K, r, P)


def _fitnesses(values: Values) -> _Fitnesses:
    if "Z" in values:
        expected = values["alpha"] + values["Z"]
        return _Fitnesses(*map(np.exp, (values["Z"], expected + values["gamma"], expected)))
    control = Logistic(*(np.exp(values[name]) for name in ("K_o", "r_o", "control_log_P")))
    return _Fitnesses(*(fitness(*curves) for curves in (control, *_query_curves(values))))
