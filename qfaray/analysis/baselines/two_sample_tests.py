"""The tests of `qfa.epi`: each ORF's query fitnesses against its control's, times one slope."""

import warnings
from collections.abc import Callable

import numpy as np
import xarray as xr

from qfaray.analysis.baselines.linear_models import Estimates
from qfaray.errors import InputError

_EXACT_BELOW = 50  # cultures in each sample, as in R's wilcox.test
_MOST_PAIRS = 4_000_000

Test = Callable[[np.ndarray, np.ndarray], tuple[float, float]]


def wilcoxon(observations: xr.Dataset, fitnesses: np.ndarray) -> Estimates:
    """The rank-sum test, with the slope through the medians and the Hodges-Lehmann shift."""
    return _compared(observations, fitnesses, np.median, _rank_sum)


def welch(observations: xr.Dataset, fitnesses: np.ndarray) -> Estimates:
    """Welch's t test, with the slope through the means."""
    return _compared(observations, fitnesses, np.mean, _t_test)


def _compared(
    observations: xr.Dataset, fitnesses: np.ndarray, summary: Callable[..., float], test: Test
) -> Estimates:
    orfs = observations.sizes["orf"]
    group = observations["culture_condition"].values * orfs + observations["culture_orf"].values
    samples = np.split(fitnesses[np.argsort(group)], np.cumsum(np.bincount(group))[:-1])
    if max(map(len, samples)) == 1:
        raise InputError("no ORF has replicate cultures, so a baseline cannot test any")
    control, query = fitness = np.reshape([summary(sample) for sample in samples], (2, orfs))
    for name, values in zip(observations["condition"].values, fitness, strict=True):
        if not values.max() > 0:
            raise InputError(f"no ORF of the {name} screen has a fitness above 0: nothing grew")
    slope = control @ query / (control @ control)
    errors = [x.std(ddof=1) / np.sqrt(len(x)) if len(x) > 1 else np.nan for x in samples]
    fitness_se = np.reshape(errors, (2, orfs))
    p_value, shift = np.ones(orfs), query - slope * control
    for orf, (own_control, own_query) in enumerate(zip(samples, samples[orfs:], strict=False)):
        if np.ptp(own_control) or np.ptp(own_query):  # qfa does not test two constants.
            p_value[orf], shift[orf] = test(own_query, slope * own_control)
    with np.errstate(divide="ignore", invalid="ignore"):
        strength = np.where(control > 0, query / (slope * control), np.nan)
    return Estimates(
        gamma=shift,
        gamma_se=np.hypot(fitness_se[1], slope * fitness_se[0]),
        p_value=p_value,
        strength=strength,
        strength_fitness=shift,
        fitness=fitness,
        fitness_se=fitness_se,
        expected=slope * control,
    )


def _rank_sum(query: np.ndarray, expected: np.ndarray) -> tuple[float, float]:
    from scipy.stats import mannwhitneyu

    tied = len(np.unique(np.r_[query, expected])) < len(query) + len(expected)
    exact = not tied and max(len(query), len(expected)) < _EXACT_BELOW
    p_value = mannwhitneyu(query, expected, method="exact" if exact else "asymptotic").pvalue
    if len(query) * len(expected) > _MOST_PAIRS:  # Quantiles stand for a neutral strain's cultures.
        levels = (np.arange(2000) + 0.5) / 2000
        query, expected = np.quantile(query, levels), np.quantile(expected, levels)
    return float(p_value), float(np.median(np.subtract.outer(query, expected)))


def _t_test(query: np.ndarray, expected: np.ndarray) -> tuple[float, float]:
    from scipy import stats

    with warnings.catch_warnings():
        warnings.simplefilter("ignore", RuntimeWarning)  # About a sample that is all zeros.
        if min(len(query), len(expected)) == 1:
            result = stats.ttest_1samp(query - expected, 0)
        else:
            result = stats.ttest_ind(query, expected, equal_var=False)
    return float(np.nan_to_num(result.pvalue, nan=1.0)), float(query.mean() - expected.mean())
