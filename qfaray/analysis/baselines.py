"""Hit tables by the two frequentist methods that the paper compares against."""

import logging

import numpy as np
import pandas as pd
import xarray as xr

from qfaray.analysis.calls import HIT_Q_VALUE, call_types, q_values, sum_by_group
from qfaray.analysis.curve_fitting import Curves
from qfaray.analysis.fitness import with_measures
from qfaray.analysis.least_squares import SMALLEST_K, estimate_inoculum, fit_cultures
from qfaray.analysis.linear_models import addinall, random_effects
from qfaray.analysis.two_sample_tests import welch, wilcoxon

_log = logging.getLogger(__name__)

METHODS = {"addinall": addinall, "rem": random_effects}
QFA_TESTS = {"wilcoxon": wilcoxon, "welch": welch}


def least_squares_fitnesses(
    observations: xr.Dataset, inoculum: float | None, smallest_K: float | None = None
) -> pd.DataFrame:
    """K, r, P, MDR, MDP and fitness of each culture, with P fixed or else estimated once."""
    P = estimate_inoculum(observations) if inoculum is None else inoculum
    smallest_K = smallest_K or SMALLEST_K
    K, r = fit_cultures(observations, P, smallest_K)
    if (dense := np.quantile(Curves.of(observations).peaks(), 0.75)) < 2 * smallest_K:
        _log.warning(
            "K is held at %.3g or more, as in qfa, but three quarters of these cultures stay "
            "below %.3g. If they are healthy, give a --min-k near a sixth of that.",
            smallest_K,
            dense,
        )
    dead = int((r == 0).sum())
    _log.info("Fitted %s cultures with P = %.3g; %s are dead.", f"{len(K):,}", P, f"{dead:,}")
    return with_measures(pd.DataFrame({"K": K, "r": r, "P": P}))


def baseline_hits(
    observations: xr.Dataset,
    fitnesses: np.ndarray,
    *,
    method: str,
    test: str | None = None,
    fdr: float = HIT_Q_VALUE,
) -> pd.DataFrame:
    """Every ORF, ranked by its p-value. The hits have a q-value below `fdr`."""
    estimates = QFA_TESTS.get(test or "", METHODS[method])(observations, fitnesses)
    p_value = estimates.p_value
    q_value = q_values(p_value)
    cultures = sum_by_group(observations)
    table = pd.DataFrame(
        {
            "orf": observations["orf"].values,
            "gene": observations["gene"].values,
            "q_value": q_value,
            "type": call_types(q_value < fdr, estimates.gamma > 0),
            "strength": estimates.strength,
            "p_value": p_value,
            "gamma": estimates.gamma,
            "gamma_se": estimates.gamma_se,
            "strength_fitness": estimates.strength_fitness,
            "control_fitness": estimates.fitness[0],
            "query_fitness": estimates.fitness[1],
            "expected_fitness": estimates.expected,
            "control_fitness_se": estimates.fitness_se[0],
            "query_fitness_se": estimates.fitness_se[1],
            "control_cultures": cultures[0],
            "query_cultures": cultures[1],
        }
    )
    # Ranks tie in p, and so do t tests whose p underflows.
    size = np.abs(estimates.gamma) / (1 if test in QFA_TESTS else estimates.gamma_se)
    table = table.iloc[np.lexsort((-size, p_value))].reset_index(drop=True)
    table.attrs = {"model": method, "test": test or "pooled"}
    return table
