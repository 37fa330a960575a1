"""What the added terms estimate once from the measured growth, and then hold fixed.

A new run stores these values beside its observations and reads them from there when it resumes, so
a later change to the rules below cannot mix two posteriors in one run.

- `estimated_failed`: the cultures that are left out of their ORF as failed spots.
- `estimated_vigour`: how well each strain grows in the control. Plate effects have slopes on it.
- `estimated_noise_trend`: how much more alike than usual each group's replicates are expected to
  be. It is added to the mean and the floor of the group's log precisions.

A strain's vigour and trend come from its cultures in the control alone. Real enhancers are sick and
scattered in the query, so a trend that followed the query would take them for noise.
"""

from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from qfaray.models.paper.data.layout import Layout
from qfaray.models.paper.data.plate_design import on_edge
from qfaray.models.paper.kernels.records import CONTROL, QUERY
from qfaray.models.paper.terms import Terms

if TYPE_CHECKING:
    import xarray as xr

Estimates = dict[str, tuple[tuple[str, ...], np.ndarray]]
FAILED, VIGOUR, TREND = "estimated_failed", "estimated_vigour", "estimated_noise_trend"

FEWEST_CULTURES = 3  # a smaller group has no outlier, and too noisy a median and variance
# A size below this share of its screen's 90% quantile is measurement noise, and counts as that.
_SMALLEST = 0.01
_FAR, _NEAR = np.log(20), np.log(3)  # from the median of a group, in log size
# Shares of a group: the most that can be empty, and that can disagree with its median otherwise.
_MOST_FAILED, _MOST_STRAYS = 1 / 3, 0.05
WIDEST_VIGOUR = 1.5  # in log size, either way
FEWEST_ORFS_FOR_SLOPES = 300  # with fewer, slopes would absorb the few sick strains' interactions
_KNOTS = (0.01, 0.04, 0.1, 0.2, 0.5, 0.8, 0.9, 0.96, 0.99)  # quantiles at which the trend bends
_FURTHEST = 10.0  # a group's log variance counts as no further than this from the median
_SHRINKAGE = 5.0  # the ridge penalty of the trend's regression, in groups


def estimates_of(observations: "xr.Dataset", layout: Layout, terms: Terms) -> Estimates:
    """Return the estimates that the terms need: those that the run has stored, or else new ones."""
    names = [name for name in (FAILED, VIGOUR, TREND) if name in observations]
    if names:
        return {n: (tuple(map(str, observations[n].dims)), observations[n].values) for n in names}
    found: Estimates = {}
    sizes = _log_sizes(layout, layout.means)
    if terms.plate_effects and _allows_slopes(layout):
        found[VIGOUR] = ("orf",), vigour(layout, sizes)
    if terms.failed_spots:
        failed = failed_cultures(layout, sizes)
        found[FAILED] = ("culture",), failed.astype(np.int8)
        traits = _rough_traits(layout, curves="time" in observations)
        found[TREND] = ("orf", "condition", "trait"), noise_trend(layout, traits, failed)
    elif terms.plate_effects:
        # A border row that was never pinned would bend its plate's surface for all its strains.
        failed = failed_cultures(layout, sizes) & on_edge(observations, layout)
        if failed.any():
            found[FAILED] = ("culture",), failed.astype(np.int8)
    return found


def with_estimates(layout: Layout, estimates: Estimates) -> Layout:
    """Return the layout with its failed cultures and its noise trend, if the terms have those."""
    if FAILED in estimates:
        layout = replace(layout, failed=estimates[FAILED][1] > 0)
    if TREND in estimates:
        own, trend = estimates[TREND][1], np.zeros_like(layout.trend)
        trend[:, : own.shape[1], : own.shape[2]] = own
        layout = replace(layout, trend=trend)
    return layout


def _log_sizes(layout: Layout, sizes: np.ndarray) -> np.ndarray:
    """Return the log of each culture's size, less the median of its plate's."""
    condition = layout.culture_condition
    large = np.array([np.quantile(sizes[condition == c], 0.9) for c in np.unique(condition)])
    least = np.maximum(_SMALLEST * large, 1e-300)[condition]
    return layout.above_plate(np.log(np.maximum(sizes, least)))


def _rough_traits(layout: Layout, curves: bool) -> list[np.ndarray]:
    """Return proxies for each culture's log K and log r, or its fitness, less its plate's.

    A curve's peak stands for K. Its mean over its peak stands for r: a fast culture is near its
    peak for longer.
    """
    if not curves:
        return [layout.above_plate(layout.values)]
    peaks = _log_sizes(layout, layout.peaks)
    return [peaks, _log_sizes(layout, layout.means) - peaks]


def failed_cultures(layout: Layout, sizes: np.ndarray) -> np.ndarray:
    """Return whether each culture is an empty spot, from its log size.

    Such a spot is a twentieth of the size of its replicates, and those agree with each other. A
    sick strain's replicates range from dead to healthy without such a gap. They all count, since
    trimming them would leave two tight groups that differ by chance.
    """
    gap = sizes - layout.to_cultures(layout.group_medians(sizes))
    empty = gap < -_FAR
    few = layout.group_sums(empty.astype(int)) <= _MOST_FAILED * layout.group_sizes
    strays = layout.group_sums(((np.abs(gap) > _NEAR) & ~empty).astype(int))
    return empty & layout.to_cultures(few & (strays <= _MOST_STRAYS * layout.group_sizes))


def _allows_slopes(layout: Layout) -> bool:
    orfs, conditions = layout.group_sizes.shape
    replicated = np.median(layout.group_sizes[:, CONTROL]) >= FEWEST_CULTURES
    return bool(conditions == 2 and orfs >= FEWEST_ORFS_FOR_SLOPES and replicated)


def vigour(layout: Layout, sizes: np.ndarray) -> np.ndarray:
    """Return how far each strain's median control culture lies above its plate, in log size."""
    return np.clip(layout.group_medians(sizes)[:, CONTROL], -WIDEST_VIGOUR, WIDEST_VIGOUR)


def noise_trend(layout: Layout, traits: list[np.ndarray], failed: np.ndarray) -> np.ndarray:
    """Return the expected log precision by ORF, condition and trait, less the typical ORF's.

    It is a regression on the strain's rough traits in the control, since sick strains and very
    vigorous ones are erratic. For the query the control's own variances are covariates too.
    """
    medians = [layout.group_medians(values) for values in traits]
    sound = [
        np.where(failed, layout.to_cultures(median), values)
        for values, median in zip(traits, medians, strict=True)
    ]
    log_taus, used = rough_log_precisions(layout, sound)
    levels = np.hstack([ramps(median[:, CONTROL]) for median in medians])
    columns = {CONTROL: levels, QUERY: np.hstack([levels, log_taus[..., CONTROL].T])}
    trend = np.zeros((*used.shape, len(traits)))
    for condition, trait in np.ndindex(trend.shape[1:]):
        trend[:, condition, trait] = regression(
            columns[condition], log_taus[trait, :, condition], used[:, condition]
        )
    return trend


def rough_log_precisions(layout: Layout, traits: list[np.ndarray]) -> tuple[np.ndarray, np.ndarray]:
    """Return minus each group's log variance, about its median, by trait, ORF and condition.

    Also returns which groups have enough cultures for one. The others get 0.
    """
    used = layout.group_sizes >= FEWEST_CULTURES
    squares = np.stack([layout.group_moments(values)[1] for values in traits])
    log_taus = -np.log(squares / np.maximum(layout.group_sizes - 1, 1) + 1e-12)
    log_taus -= np.median(log_taus, axis=1, keepdims=True)
    return np.clip(log_taus, -_FURTHEST, _FURTHEST) * used, used


def ramps(values: np.ndarray) -> np.ndarray:
    """Return a column for each pair of knots, which rises from 0 to 1 as the values fall past."""
    knots = np.quantile(-values, _KNOTS)
    return np.clip((-values[:, None] - knots[:-1]) / np.maximum(np.diff(knots), 1e-9), 0.0, 1.0)


def regression(columns: np.ndarray, response: np.ndarray, used: np.ndarray) -> np.ndarray:
    """Return the fitted values of a ridge regression on the `used` rows, less their median.

    It sums with einsum, since the last digits of BLAS depend on its number of threads.
    """
    x = np.column_stack([np.ones(len(columns)), columns])
    penalty = np.diag([1e-9] + [_SHRINKAGE] * columns.shape[1])
    matrix = np.einsum("ij,ik->jk", x[used], x[used]) + penalty
    slopes = np.linalg.solve(matrix, np.einsum("ij,i->j", x[used], response[used]))
    fitted = np.einsum("ij,j->i", x, slopes)
    return fitted - np.median(fitted)
