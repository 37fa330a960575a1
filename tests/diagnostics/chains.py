"""Seeded chains. They use NumPy's legacy generator, whose stream never changes."""

import numpy as np


def autoregressive(correlation, shape, seed):
    """Stationary AR(1) draws of unit variance, along axis 1 of `shape`."""
    draws = np.random.RandomState(seed).standard_normal(shape)
    for index in range(1, shape[1]):
        draws[:, index] *= np.sqrt(1 - correlation**2)
        draws[:, index] += correlation * draws[:, index - 1]
    return draws


def two_state(probability, correlation_time, shape, seed):
    """Stationary indicators that are redrawn once in `correlation_time` draws, on average."""
    random = np.random.RandomState(seed)
    draws = np.empty(shape, dtype=np.int8)
    for index in range(shape[1]):
        redrawn = (random.random_sample(draws[:, 0].shape) * correlation_time < 1) | (index == 0)
        fresh = random.random_sample(redrawn.shape) < probability
        draws[:, index] = np.where(redrawn, fresh, draws[:, index - 1])
    return draws


def coda_chains():
    """The chains whose diagnostics by R's coda are recorded in coda.json."""
    index = np.arange(5000)

    def chain(correlation, seed, length=5000):
        return autoregressive(correlation, (1, length), seed)[0]

    return {
        "independent": 3 + chain(0.0, 1),
        "correlated": 10 + chain(0.9, 2),
        "slow": chain(0.99, 3),
        "antithetic": 1 + chain(-0.5, 4),
        "transient": 5 + chain(0.5, 5) + 3 * np.exp(-index / 300),
        "drifting": chain(0.3, 6) + index / 8000,
        "second_order": chain(0.95, 7) + 0.5 * chain(0.0, 8),
        "tied": np.round(2 + chain(0.7, 9), 1),
        "odd_length": 2 + chain(0.6, 10, 4003) + 2 * np.exp(-index[:4003] / 200),
        "short": 4 + chain(0.4, 11, 60),
    }
