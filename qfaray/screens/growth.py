"""The logistic growth curve and the fitness measures derived from it."""

import numpy as np
from numpy.typing import ArrayLike, NDArray


def logistic(time: ArrayLike, K: ArrayLike, r: ArrayLike, P: ArrayLike) -> NDArray[np.float64]:
    """Density at `time` of a culture with capacity K, growth rate r and inoculum P."""
    time, K, r, P = (np.asarray(value, dtype=float) for value in (time, K, r, P))
    decay = np.exp(-r * time)
    return K * P / (P * (1 - decay) + K * decay)


def logistic_slopes(
    time: ArrayLike, K: ArrayLike, r: ArrayLike, P: ArrayLike
) -> list[NDArray[np.float64]]:
    """The derivatives of `logistic` by log K, log r and log P."""
    time, K, r, P = (np.asarray(value, dtype=float) for value in (time, K, r, P))
    density = logistic(time, K, r, P)
    by_P = density**2 * np.exp(-r * time) / P
    return [density - by_P, r * time * by_P * (1 - P / K), by_P]


def mdr(K: ArrayLike, r: ArrayLike, P: ArrayLike) -> NDArray[np.float64]:
    """Maximum doubling rate, in doublings a day. A culture that never doubles has 0."""
    K, r, P = (np.asarray(value, dtype=float) for value in (K, r, P))
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.where(K <= 2 * P, 0.0, r / np.log(2 * (K - P) / (K - 2 * P)))


def mdp(K: ArrayLike, P: ArrayLike) -> NDArray[np.float64]:
    """Maximum doubling potential, in doublings. A culture that does not grow has 0."""
    return np.log2(np.maximum(np.asarray(K, dtype=float) / np.asarray(P, dtype=float), 1.0))


def fitness(K: ArrayLike, r: ArrayLike, P: ArrayLike) -> NDArray[np.float64]:
    """MDR x MDP, which is 0 where K <= 2P."""
    return mdr(K, r, P) * mdp(K, P)
