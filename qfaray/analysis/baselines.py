"""Hit tables by the two frequentist methods that the paper compares against."""

import logging

import numpy as np
import pandas as pd
import xarray as xr
from scipy.special import stdtr

from qfaray.analysis.calls import HIT_Q_VALUE, call_types, q_values, sum_by_group
from qfaray.analysis.fitness import with_measures
from qfaray.analysis.least_squares import estimate_inoculum, fit_cultures
from qfaray.analysis.linear_models import addinall, random_effects

_log = logging.getLogger(__name__)

METHODS = {"addinall": addinall, "rem": random_effects}


def least_squares_fitnesses(observations: xr.Dataset, inoculum: float | None) -> pd.DataFrame:
    """K, r, P, MDR, MDP and fitness of each culture, with P fixed or else estimated once."""
    P = estimate_inoculum(observations) if inoculum is None else inoculum
    K, r = fit_cultures(observations, P)
    dead = int((r == 0).sum())
    _log.info("Fitted %s cultures with P = %.3g; %s are dead.", f"{len(K):,}", P, f"{dead:,}")
    return with_measures(pd.DataFrame({"K": K, "r": r, "P": P}))


def baseline_hits(
    observations: xr.Dataset, fitnesses: np.ndarray, *, method: str, fdr: float = HIT_Q_VALUE
) -> pd.DataFrame:
    """Every ORF, ranked by its p-value. The hits have a q-value below `fdr`."""
    estimates = METHODS[method](observations, fitnesses)
    statistic = np.abs(estimates.gamma) / estimates.gamma_se
    p_value = 2 * stdtr(estimates.freedom, -statistic)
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
            "strength_fitness": estimates.fitness[1] - estimates.expected,
            "control_fitness": estimates.fitness[0],
            "query_fitness": estimates.fitness[1],
            "expected_fitness": estimates.expected,
            "control_fitness_se": estimates.fitness_se[0],
            "query_fitness_se": estimates.fitness_se[1],
            "control_cultures": cultures[0],
            "query_cultures": cultures[1],
        }
    )
    table = table.iloc[np.argsort(-statistic, kind="stable")].reset_index(drop=True)
    table.attrs["model"] = method
    return table
