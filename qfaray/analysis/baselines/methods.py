"""Hit tables by the two frequentist methods that the paper compares against."""

import logging

import numpy as np
import pandas as pd
import xarray as xr

from qfaray.analysis.baselines.curve_fitting import Curves
from qfaray.analysis.baselines.least_squares import SMALLEST_K, estimate_inoculum, fit_cultures
from qfaray.analysis.baselines.linear_models import addinall, random_effects
from qfaray.analysis.baselines.two_sample_tests import welch, wilcoxon
from qfaray.analysis.fitness import with_measures
from qfaray.analysis.hits.calls import HIT_Q_VALUE, call_types, q_values, sum_by_group
from qfaray.errors import InputError

_log = logging.getLogger(__name__)
_VISIBLE = 0.03  # an inoculum above this share of a healthy culture's density can be seen
_MANY = 0.1  # the share of a screen's cultures that may fail to double without a warning

METHODS = {"addinall": addinall, "rem": random_effects}
QFA_TESTS = {"wilcoxon": wilcoxon, "welch": welch}


def least_squares_fitnesses(
    observations: xr.Dataset, inoculum: float | None, smallest_K: float | None = None
) -> pd.DataFrame:
    """K, r, P, MDR, MDP and fitness of each culture, with P fixed or else estimated.

    One P serves both screens, unless the inoculum is visible, as that of pinned colonies is.
    """
    smallest_K, curves = smallest_K or SMALLEST_K, Curves.of(observations)
    P = np.full(len(curves.points), inoculum or estimate_inoculum(curves))
    if inoculum is None and P[0] > _VISIBLE * np.quantile(curves.peaks(), 0.75):
        screen = observations["culture_condition"].values
        for own in (screen == number for number in np.unique(screen)):
            if (curves.select(own).peaks() > 0).any():
                P[own] = estimate_inoculum(curves.select(own))
    K, r = np.empty((2, len(P)))
    for value in np.unique(P):
        K[value == P], r[value == P] = fit_cultures(curves.select(value == P), value, smallest_K)
    if (dense := np.quantile(curves.peaks(), 0.75)) < 2 * smallest_K:
        _log.warning(
            "K is held at %.3g or more, as in qfa, but three quarters of these cultures stay "
            "below %.3g. If they are healthy, give a --min-k near a sixth of that.",
            smallest_K,
            dense,
        )
    dead = int((r == 0).sum())
    inocula = " and ".join(f"{value:.3g}" for value in pd.unique(P))
    _log.info("Fitted %s cultures with P = %s; %s are dead.", f"{len(K):,}", inocula, f"{dead:,}")
    return with_measures(pd.DataFrame({"K": K, "r": r, "P": P}))


def check_doubling(observations: xr.Dataset, fitted: pd.DataFrame) -> None:
    """Say if MDR, and so fitness, is 0 for many cultures only because they start dense."""
    curves = Curves.of(observations)
    visible = fitted["P"] > _VISIBLE * np.quantile(curves.peaks(), 0.75)
    stunted = visible & (fitted["K"] <= 2 * fitted["P"])
    for number, screen in enumerate(observations["condition"].values):
        own = observations["culture_condition"].values == number
        message = (
            f"{stunted[own].mean():.0%} of the {screen}'s cultures have K <= 2P, with P = "
            f"{fitted['P'][own].iloc[0]:.3g}. They never double, so their MDR and fitness are 0 "
            "however much they grew, and the ranking is unreliable. Pinned colonies start that "
            "dense: compare them with --measure area."
        )
        if stunted[own].all():
            raise InputError(message)
        if stunted[own].mean() > _MANY:
            _log.warning("%s", message)


def baseline_hits(
    observations: xr.Dataset,
    fitnesses: np.ndarray,
    *,
    method: str,
    test: str | None = None,
    fdr: float = HIT_Q_VALUE,
) -> pd.DataFrame:
    """Every ORF, ranked by its p-value. The hits have a q-value below `fdr`."""
    if observations.sizes["orf"] < 2:
        raise InputError("an ORF is compared with the others, so a baseline needs at least two")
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
