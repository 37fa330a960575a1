"""All that is drawn of one gene: its cultures and, where there are curves, its ORF's fit."""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
import xarray as xr

from qfaray.analysis.contents import culture_log_P, failure_probabilities, screen_log_P
from qfaray.analysis.summary import INTERVAL
from qfaray.report.views.fits import ScreenFit, cultures_of
from qfaray.report.views.results import Results
from qfaray.screens.growth import logistic
from qfaray.store.documents import Document

_DRAWS_IN_BAND = 400
_TIMES = 49
_ORFS_AT_ONCE = 512
_DIGITS = 4
_LEAST_LOG = -600  # The K of a dead culture could underflow, and with K = 0 the curve is 0 / 0.


def describe_genes(
    results: Results, orfs: range, condition: str | None = None
) -> Iterator[Document]:
    """`orf`, `gene` and `screens` of consecutive ORFs, in JSON's types."""
    observations = results.observations
    if results.has.curves:
        screens = [_curves(fit, orfs) for fit in results.fits(condition)]
    else:
        conditions, moments = range(observations.sizes["condition"]), results.run.moments()
        screens = [_fitnesses(observations, moments, index, orfs) for index in conditions]
    names, genes = observations["orf"].values, observations["gene"].values
    for orf, *own in zip(orfs, *screens, strict=True):
        yield {"orf": names[orf], "gene": genes[orf], "screens": own}


def _identities(observations: xr.Dataset, moments: xr.Dataset) -> Callable[[int], Document]:
    """What gives a culture's name and, if the model has it, its probability of having failed."""
    names, failed = observations["culture_name"].values, failure_probabilities(moments)
    if failed is None:
        return lambda culture: {"culture": names[culture]}
    return lambda culture: {"culture": names[culture], "failed": round(float(failed[culture]), 3)}


def _fitnesses(
    observations: xr.Dataset, moments: xr.Dataset, condition: int, orfs: range
) -> Iterator[Document]:
    identity, fitness = _identities(observations, moments), observations["fitness"].values
    label = observations["condition"].values[condition]
    for orf in orfs:
        cultures = [
            identity(culture) | {"fitness": float(f"{fitness[culture]:.{_DIGITS}g}")}
            for culture in cultures_of(observations, condition, orf)
        ]
        yield {"condition": label, "cultures": cultures}


def _curves(fit: ScreenFit, orfs: range) -> Iterator[Document]:
    observations, first = fit.observations, fit.first_point
    time, density = observations["time"].values, observations["density"].values
    # Decimals for the densities of this screen, which may be far below 1.
    decimals = _DIGITS - int(np.ceil(np.log10(max(density.max(), 1e-9) / 3)))
    identity, grid = _identities(observations, fit.moments), np.linspace(0, time.max(), _TIMES)
    K, r = (np.exp(np.maximum(fit.mean(name), _LEAST_LOG)) for name in ("log_K", "log_r"))
    P = np.exp(culture_log_P(fit.moments, observations))
    screen_P = float(np.exp(screen_log_P(fit.moments, observations)[fit.index]))
    for orf, band in zip(orfs, _bands(fit, orfs, grid), strict=True):
        cultures = [
            {
                **identity(culture),
                "K": float(f"{K[culture]:.{_DIGITS}g}"),
                "r": float(f"{r[culture]:.{_DIGITS}g}"),
                "P": float(f"{P[culture]:.{_DIGITS}g}"),
                "time": time[first[culture] : first[culture + 1]].round(3).tolist(),
                "density": density[first[culture] : first[culture + 1]].round(decimals).tolist(),
            }
            for culture in fit.cultures(orf)
        ]
        yield {
            "condition": fit.condition,
            "P": screen_P,
            "time": grid.round(3).tolist(),
            **{name: values.round(decimals).tolist() for name, values in band.items()},
            "cultures": cultures,
        }


def _bands(fit: ScreenFit, orfs: range, time: np.ndarray) -> Iterator[dict[str, Any]]:
    """Pointwise quantiles of each ORF's curve, and the median curve without interaction."""
    at = fit.spaced(_DRAWS_IN_BAND)
    P = np.exp(fit.draws("log_P", at)[:, 0])
    ranks = np.round(np.array([INTERVAL[0], 0.5, INTERVAL[1]]) * (len(P) - 1)).astype(int)

    def quantiles(K: np.ndarray, r: np.ndarray) -> np.ndarray:
        return np.sort(logistic(time[:, None], K, r, P))[:, ranks].T

    for start in orfs[::_ORFS_AT_ONCE]:
        part = slice(start, min(start + _ORFS_AT_ONCE, orfs.stop))
        (K, expected_K), (r, expected_r) = (fit.orf_draws(trait, at, part) for trait in "Kr")
        for orf in range(K.shape[1]):
            low, median, high = quantiles(K[:, orf], r[:, orf])
            band = {"low": low, "median": median, "high": high}
            if fit.interacts:
                band["expected"] = quantiles(expected_K[:, orf], expected_r[:, orf])[1]
            yield band
