"""Rough estimates of the globals, around which chains start."""

import numpy as np

from qfaray.kernels.records import EFFECT, NOISE, POPULATION, WORK, Curves
from qfaray.kernels.starting import TINIEST_VARIANCE, fit_cultures
from qfaray.models.layout import Layout

_SAMPLE_CULTURES = 2500
_FLAT = 8.0  # a flat culture stays below this many noise standard deviations


def fitted_curves(layout: Layout, design: np.ndarray, log_P: float) -> Curves:
    population = np.zeros(1, POPULATION)
    population["log_P"], population["P"] = log_P, np.exp(log_P)
    curves = layout.curves()
    fit_cultures(design, curves, population, np.zeros(1, WORK))
    return curves


def noise_variance(layout: Layout, curves: Curves) -> np.ndarray:
    """By group."""
    squares = layout.group_sums(curves.cultures["squares"])
    return squares / layout.group_sums(layout.points) + TINIEST_VARIANCE


def flat_cultures(layout: Layout, design: np.ndarray, log_P: float) -> np.ndarray:
    noise = np.sqrt(noise_variance(layout, fitted_curves(layout, design, log_P)))
    peaks = np.maximum.reduceat(layout.values, layout.first_value[:-1])
    return peaks < _FLAT * layout.to_cultures(noise)


def rough_population(layout: Layout, design: np.ndarray, prior: np.ndarray) -> np.ndarray:
    """Medians and spreads of rough fits to an even sample of the ORFs, as one record."""
    stride = max(1, len(layout.points) // _SAMPLE_CULTURES)
    layout = layout.select(np.arange(0, len(layout.group_sizes), stride))
    population = np.zeros(1, POPULATION)
    record, settings = population[0], design[0]
    members, variances = [layout.values], {}
    if settings["curves"]:
        record["log_P"] = _best_log_P(layout, design, prior)
        curves = fitted_curves(layout, design, record["log_P"])
        members = list(curves.cultures["value"].T)
        variances[NOISE] = noise_variance(layout, curves)
    for trait, values in enumerate(members):
        mean, squares = layout.group_moments(values)
        scale = 1.0 if settings["curves"] else np.abs(values).mean() + 1e-3
        centre = mean if settings["curves"] else np.log(np.maximum(mean, 1e-3 * scale))
        variances[trait] = (squares + (0.05 * scale) ** 2) / layout.group_sizes
        # From a shift of 0 every delta switches on, and then nothing pins the shift.
        record["shift"][trait] = np.median(centre[:, -1] - centre[:, 0])
        record["log_location"][trait] = location = np.median(centre[:, 0])
        spread = np.median(np.abs(np.exp(centre[:, 0]) - np.exp(location)))
        record["log_sigma"][trait] = -2 * np.log(spread + 0.05 * np.exp(location))
        record["log_sigma"][EFFECT + trait] = prior["log_sigma"][0, EFFECT + trait]
    for trait, variance in variances.items():
        for condition in range(settings["conditions"]):
            family = settings["family"][condition, trait]
            usual = -np.log(np.median(variance[:, condition]))
            record["family_mean"][family] = max(usual, settings["floor"][family])
    return population


def _best_log_P(layout: Layout, design: np.ndarray, prior: np.ndarray) -> float:
    """Maximise the profile likelihood times the prior, on ever finer grids."""
    mean, precision = prior["log_P"]

    def cost(log_P: float) -> float:
        variance = noise_variance(layout, fitted_curves(layout, design, log_P))
        misfit = np.sum(layout.group_sums(layout.points) * np.log(variance))
        return misfit + precision * (log_P - mean) ** 2

    best = mean
    for spacing in (2.0, 0.6, 0.2):
        best = min(np.minimum(best + spacing * np.arange(-2, 3), -1.0), key=cost)
    return float(best)
