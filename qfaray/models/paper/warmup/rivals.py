"""Modes of the whole screen, as a chain remembers them, and the map from one to another."""

import numpy as np

from qfaray.models.paper.kernels.records import PARAMETERS, Population
from qfaray.numerics.structs import floats

_VECTOR = ("f8", (PARAMETERS,))
# The globals over a stretch of sweeps, and the measured log weight of the mode that they were in.
# `latest` favours the last draws: it lies on a curved ridge, where the mean may not. `held`
# is the variance of the updates that hold the members, seen in sweeps that refuse the shared move.
MODE = np.dtype(
    [("count", "f8"), ("log_weight", "f8")]
    + [(name, *_VECTOR) for name in ("mean", "latest", "squares", "low", "high", "last", "held")]
)
_LATEST, _HELD = 0.02, 0.02  # the least weight of a new draw in `latest` and in `held`
_LIGHT, _RARER = 12.0, 8  # jumps to a rival that measured this much lighter are so many times rarer
_DIFFERENT = 1.0  # standard deviations, below which a jump leaves a global alone
# In a large screen a short stretch covers little of one mode, so a gap must also be this large.
_MATERIAL = {
    "shift": 0.3,
    "log_location": 0.3,
    "log_sigma": 0.7,
    "family_mean": 1.0,
    "family_log_sigma": 0.5,
}


def observe(mode: np.void, values: np.ndarray, refused: bool) -> None:
    if not mode["count"]:
        mode["mean"], mode["squares"], mode["low"], mode["high"] = values, 0.0, values, values
        mode["last"], mode["held"] = values, 0.0
    mode["held"] += refused * _HELD * (0.5 * (values - mode["last"]) ** 2 - mode["held"])
    step, mode["last"] = values - mode["mean"], values
    mode["count"] += 1
    mode["mean"] += step / mode["count"]
    mode["latest"] += (values - mode["latest"]) * max(_LATEST, 2 / (mode["count"] + 1))
    mode["squares"] += step * (values - mode["mean"])
    mode["low"], mode["high"] = np.minimum(mode["low"], values), np.maximum(mode["high"], values)


def sd(mode: np.void) -> np.ndarray:
    return np.sqrt(mode["squares"] / mode["count"]) + 1e-9


def conditions_apart(one: np.void, other: np.void) -> int:
    """Return bits for the globals whose ranges in the two modes do not overlap, or else 0.

    Bits 1 and 2 are for the families of the control and of the query, and 4 for any other global.
    """
    material, bits = Population.zeros(1), Population.zeros(1)
    floats(material)[:], floats(bits)[:] = np.inf, 4
    for name, least in _MATERIAL.items():
        material[name] = least
    bits["family_mean"] = bits["family_log_sigma"] = 1, 1, 2, 2, 4
    apart = np.maximum(one["low"] - other["high"], other["low"] - one["high"]) > 0
    apart &= np.abs(one["mean"] - other["mean"]) > floats(material)[0, :PARAMETERS]
    return int(np.bitwise_or.reduce(floats(bits)[0, :PARAMETERS][apart].astype(int)))


def _moving(one: np.void, other: np.void) -> np.ndarray:
    return (one["squares"] > 0) & (other["squares"] > 0)


def log_volume_ratio(one: np.void, other: np.void) -> float:
    """Return the log of the other mode's volume over the first's, in the globals that differ."""
    return float(np.log(sd(other) / sd(one))[differing(one, other)].sum())


def differing(one: np.void, other: np.void) -> np.ndarray:
    return _moving(one, other) & (
        np.abs(one["mean"] - other["mean"]) > _DIFFERENT * np.maximum(sd(one), sd(other))
    )


class Crossing:
    """Divides the globals' space between two modes, and maps each one's Normal onto the other's."""

    def __init__(self, modes: np.ndarray, free: np.ndarray) -> None:
        self.rarity = _RARER if modes["log_weight"].min() < -_LIGHT else 1
        self._own = np.flatnonzero(differing(modes[0], modes[1]))
        self._free = free[self._own]  # the second of two equal P's is not a dimension
        self._mean, self._sd = (
            modes["mean"][:, self._own],
            np.stack([sd(mode) for mode in modes])[:, self._own],
        )
        self._log_volume = np.log(self._sd[:, self._free]).sum(axis=1)

    def side(self, values: np.ndarray) -> int:
        z = (values[self._own] - self._mean) / self._sd
        return int((0.5 * (z * z).sum(axis=1) + self._log_volume).argmin())

    def cross(self, values: np.ndarray) -> tuple[np.ndarray, float] | None:
        """The values on the other side and the log Jacobian, or None if they do not land there."""
        here, new = self.side(values), values.copy()
        z = (values[self._own] - self._mean[here]) / self._sd[here]
        new[self._own] = self._mean[1 - here] + z * self._sd[1 - here]
        return (
            (new, self._log_volume[1 - here] - self._log_volume[here])
            if self.side(new) != here
            else None
        )
