"""Effective sample size from the autocorrelation of several chains (Vehtari et al. 2021).

Arrays here are (parameter, chain, draw), so that each series is contiguous.
"""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]

MINIMUM_DRAWS = 4
_VALUES_AT_ONCE = 1 << 18


def in_groups(draws: np.ndarray) -> Iterator[tuple[slice, Floats]]:
    """Cut (chain, draw, ...) into groups of parameters that are small enough to stay in cache."""
    chains, length = draws.shape[:2]
    flat = draws.reshape(chains, length, -1)
    width = max(1, _VALUES_AT_ONCE // (chains * length))
    for start in range(0, flat.shape[2], width):
        group = slice(start, start + width)
        yield group, np.ascontiguousarray(flat[:, :, group].transpose(2, 0, 1), dtype=float)


def split_chains(series: np.ndarray) -> np.ndarray:
    """Treat the halves of each chain as chains, so that a trend looks like disagreement."""
    half = series.shape[2] // 2
    return np.concatenate([series[:, :, :half], series[:, :, -half:]], axis=1)


def variances(series: Floats) -> tuple[Floats, Floats]:
    """The variance within chains, and that of the posterior counting their disagreement."""
    length = series.shape[2]
    within = series.var(axis=2, ddof=1).mean(axis=1)
    return within, within * (length - 1) / length + series.mean(axis=2).var(axis=1, ddof=1)


def effective_size(series: Floats) -> Floats:
    """The ESS of the mean of two or more chains. A constant has as many as it has draws."""
    count, chains, length = series.shape
    size = np.full(count, float(chains * length))
    varying = np.ptp(series, axis=(1, 2)) > 0
    if varying.any():
        time = _autocorrelation_time(_autocorrelation(series[varying]))
        size[varying] /= np.maximum(time, 1 / np.log10(chains * length))
    return size


def mean_error(series: Floats) -> Floats:
    """The Monte Carlo standard error of the mean of unsplit chains."""
    return series.std(axis=(1, 2), ddof=1) / np.sqrt(effective_size(split_chains(series)))


def _autocorrelation(series: Floats) -> Floats:
    length = series.shape[2]
    padded = 1 << (2 * length - 1).bit_length()
    spectrum = np.fft.rfft(series - series.mean(axis=2, keepdims=True), padded)
    power = (spectrum.real**2 + spectrum.imag**2).mean(axis=1)
    covariance = np.fft.irfft(power, padded)[:, :length] / length
    within, total = variances(series)
    correlation = 1 - (within[:, None] - covariance) / total[:, None]
    correlation[:, 0] = 1
    return correlation


def _autocorrelation_time(correlation: Floats) -> Floats:
    """Geyer's estimate: sum pairs of lags while they are positive, never letting them rise."""
    count, length = correlation.shape
    last = max(0, (length - 3) // 2)
    even = correlation[:, : 2 * last + 1 : 2]
    pairs = even + correlation[:, 1 : 2 * last + 2 : 2]
    kept = np.logical_and.accumulate(pairs[:, :last] > 0, axis=1)
    total = (np.minimum.accumulate(pairs[:, :last], axis=1) * kept).sum(axis=1)
    # Ending on an even lag reduces the variance of the estimate for antithetic chains.
    end = np.arange(count), kept.sum(axis=1)
    return 2 * total - 1 + np.where(pairs[end] >= 0, even[end], np.maximum(even[end], 0))
