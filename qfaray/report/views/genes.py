"""All that is drawn of one gene: its cultures and, where there are curves, its ORF's fit."""

import itertools
from collections.abc import Iterator

import numpy as np
import xarray as xr

from qfaray.analysis.contents import culture_log_P, failure_probabilities, screen_log_P
from qfaray.analysis.summary import INTERVAL
from qfaray.report.views.fits import ScreenFit
from qfaray.report.views.results import Results
from qfaray.store.documents import Document

_DRAWS_IN_BAND, _DRAWS_IN_MANY_BANDS, _MANY_ORFS = 400, 200, 1000
_TIMES = 49
_ORFS_AT_ONCE = 1536  # Each part decodes the latest draws of all ORFs again, so parts are few.
_DIGITS = 4
_LEAST = 1e-12  # A dead culture's K is raised to this, since with K = 0 its curve is 0 / 0.
_LONGEST_DECAY = 60.0  # of r t. Beyond it a curve is flat, and single precision would underflow


def describe_genes(
    results: Results, orfs: range, condition: str | None = None, *, named: bool = True
) -> Iterator[Document]:
    """Yield the `orf`, `gene` and `screens` of consecutive ORFs, in JSON's types.

    Unless they are `named`, cultures lack their names, which pages do not show.
    """
    observations = results.observations
    names, genes = observations["orf"].values, observations["gene"].values
    draws = _DRAWS_IN_MANY_BANDS if len(orfs) > _MANY_ORFS else _DRAWS_IN_BAND
    for start in orfs[::_ORFS_AT_ONCE]:
        part = range(start, min(start + _ORFS_AT_ONCE, orfs.stop))
        if results.has.curves:
            screens = [_curves(fit, part, draws, named) for fit in results.fits(condition)]
        else:
            screens = [iter(_fitnesses(results, index, part, named)) for index in (0, 1)]
        for orf, *own in zip(part, *screens, strict=True):
            yield {"orf": names[orf], "gene": genes[orf], "screens": own}


def significant(values: np.ndarray, digits: int) -> np.ndarray:
    """Return the values rounded to significant digits, so that JSON spells them briefly."""
    values = np.asarray(values, float)
    with np.errstate(all="ignore"):
        places = digits - 1 - np.floor(np.log10(np.abs(values)))
        power = 10 ** np.abs(places)  # A whole power of ten is exact, and its inverse is not.
        small, large = np.round(values * power) / power, np.round(values / power) * power
    return np.where(np.isfinite(power), np.where(places > 0, small, large), values)


def _cultures(observations: xr.Dataset, condition: int, orfs: range) -> tuple[np.ndarray, ...]:
    """Return the positions of these ORFs' cultures in one screen, and where each ORF's begin."""
    orf, screen = (observations[f"culture_{name}"].values for name in ("orf", "condition"))
    own = np.flatnonzero((screen == condition) & (orf >= orfs.start) & (orf < orfs.stop))
    return own, np.searchsorted(orf[own], range(orfs.start, orfs.stop + 1))


def _identities(
    observations: xr.Dataset, moments: xr.Dataset, own: np.ndarray, named: bool
) -> dict[str, list]:
    """Return the cultures' names and, if the model has that term, whether they have failed."""
    names, failed = observations["culture_name"].values, failure_probabilities(moments)
    columns = {"culture": names[own].tolist()} if named else {}
    return columns if failed is None else columns | {"failed": failed[own].round(3).tolist()}


def _by_orf(columns: dict[str, list], starts: np.ndarray) -> list[list[Document]]:
    """Return, for each ORF, a document for each of its cultures."""
    rows = [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]
    return [rows[start:stop] for start, stop in itertools.pairwise(starts.tolist())]


def _fitnesses(results: Results, condition: int, orfs: range, named: bool) -> list[Document]:
    observations = results.observations
    own, starts = _cultures(observations, condition, orfs)
    columns = _identities(observations, results.run.moments(), own, named)
    columns["fitness"] = significant(observations["fitness"].values[own], _DIGITS).tolist()
    label = str(observations["condition"].values[condition])
    return [{"condition": label, "cultures": cultures} for cultures in _by_orf(columns, starts)]


def _curves(fit: ScreenFit, orfs: range, draws: int, named: bool) -> Iterator[Document]:
    observations, moments, first = fit.observations, fit.moments, fit.first_point
    time, density = observations["time"].values, observations["density"].values
    # Decimals for the densities of this screen, which may be far below 1.
    decimals = _DIGITS - int(np.ceil(np.log10(max(density.max(), 1e-9) / 3)))
    own, starts = _cultures(observations, fit.index, orfs)
    columns = _identities(observations, moments, own, named)
    logs = fit.mean("log_K"), fit.mean("log_r"), culture_log_P(moments, observations)
    for name, values in zip("KrP", logs, strict=True):
        columns[name] = significant(np.exp(values[own]).clip(_LEAST), _DIGITS).tolist()
    points = slice(first[own[0]], first[own[-1] + 1])
    spans = (np.c_[first[own], first[own + 1]] - points.start).tolist()
    for name, values in (
        ("time", time[points].round(3)),
        ("density", density[points].round(decimals)),
    ):
        readings = values.tolist()
        columns[name] = [readings[start:stop] for start, stop in spans]
    grid, P = np.linspace(0, time.max(), _TIMES), np.exp(screen_log_P(moments, observations))
    common = {"condition": fit.condition, "P": float(P[fit.index]), "time": grid.round(3).tolist()}
    bands = _bands(fit, orfs, grid, draws).round(decimals).tolist()
    for band, cultures in zip(bands, _by_orf(columns, starts), strict=True):
        curves = dict(zip(("low", "median", "high", "expected"), band, strict=False))
        yield common | curves | {"cultures": cultures}


def _bands(fit: ScreenFit, orfs: range, time: np.ndarray, draws: int) -> np.ndarray:
    """Return each ORF's pointwise quantiles and, in a JHM's query, its median without interaction.

    This is much of a report's time, so it works in single precision on the inverse of the logistic
    curve, 1/K + (1/P - 1/K) exp(-r t), which is quicker to compute and has the reverse order.
    """
    at, part = fit.spaced(draws), slice(orfs.start, orfs.stop)
    inverse_P = np.exp(-fit.draws("log_P", at)[:, 0]).astype(np.float32)
    ranks = np.round(np.array([INTERVAL[1], 0.5, INTERVAL[0]]) * (len(inverse_P) - 1)).astype(int)
    back = -time[:, None].astype(np.float32)

    def quantiles(K: np.ndarray, r: np.ndarray) -> np.ndarray:
        decay = np.exp(np.maximum(back * r, -_LONGEST_DECAY))
        inverse = (1 - decay) / K
        inverse += decay * inverse_P
        inverse.sort()
        return 1 / inverse[:, ranks].T

    K, expected_K, r, expected_r = (
        values.T.clip(_LEAST, 1 / _LEAST).astype(np.float32, order="C")
        for trait in "Kr"
        for values in fit.orf_draws(trait, at, part)
    )
    bands = np.array([*map(quantiles, K, r)], float)
    if not fit.interacts:
        return bands
    expected = bands[:, [1]]
    for orf in np.flatnonzero(((expected_K != K) | (expected_r != r)).any(axis=1)):
        expected[orf] = quantiles(expected_K[orf], expected_r[orf])[1]
    return np.concatenate([bands, expected], axis=1)
