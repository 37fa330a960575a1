"""The plate effects and failed spots of release 1.1.0. Only its unfinished runs use them.

Such a run must resume under the model that it began with, so nothing here may change. That model
finds too few enhancers. It differs from today's in four ways:

- Whether a culture has failed is sampled (`kernels/moves/failures.py`), at a learnt rate.
- The noise trend follows the strain's growth in both screens.
- A plate has a slope on the vigour in the control, and a *contrast* on that in the query. The
  contrasts of a set of plates have a mean of nearly 0. These and the surfaces have learnt spreads.
- With plate effects the second trait is log r - coupling (log K - usual log K), where the
  *coupling* is the slope of log r on log K among replicates. The store gets plain rates.
"""

from collections.abc import Iterator
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from qfaray.models.paper.data import estimates
from qfaray.models.paper.data.layout import Layout
from qfaray.models.paper.data.plate_design import EDGE, SLOPES, SURFACE, PlateDesign
from qfaray.models.paper.kernels.records import CONTROL, QUERY, K, R
from qfaray.models.paper.plates import Kind, PlateModel

if TYPE_CHECKING:
    import xarray as xr

SLOPE, CONTRAST = range(SLOPES.start, SLOPES.stop)
BALANCE = 1000.0  # the mean of a set's contrasts has a prior this many times narrower
FIRM = 4.0, 0.15  # as `plates.VAGUE`, for the spreads of slopes, contrasts and surfaces
_FORMATS = (96, 384, 1536, 6144)
_STEEPEST = 0.5  # of the coupling
_DOUBT = 4.0  # a coupling of two standard errors is halved
# Each variable of r, and the one of K that it follows. Levels are taken from the usual log K.
_LEVELS = {"log_r": "log_K", "r_o": "K_o"}
_DIFFERENCES = {"omega": "gamma", "beta": "alpha", "plate_r": "plate_K", "edge_r": "edge_K"}


class OldPlateModel(PlateModel):
    def kinds_within_plates(self, axis: int, symbol: str) -> Iterator[Kind]:
        yield self.kind(f"slope_{symbol}", "slope_sd", FIRM, axis, SLOPE)
        yield self.kind(f"contrast_{symbol}", "slope_sd", FIRM, axis, CONTRAST)
        yield self.kind(f"surface_{symbol}", "surface_sd", FIRM, axis, SURFACE, EDGE)

    def stretched(self, coefficients: np.ndarray) -> np.ndarray:
        peers = 2 * self.design.plate_set + self.design.condition
        for axis in range(len(self.structure.traits)):
            used, own = self.design.used[:, axis, CONTRAST], coefficients[:, axis, CONTRAST]
            means = np.bincount(peers, own) / np.maximum(np.bincount(peers, used), 1)
            own += (BALANCE - 1) * means[peers] * used
        return coefficients


def plate_design(
    observations: "xr.Dataset", layout: Layout, traits: int
) -> tuple[PlateDesign, Layout]:
    """Return what `PlateDesign.of` does, with that release's slopes, formats and sets."""
    sizes, means = layout.group_sizes, layout.means
    gaps = layout.above_plate(np.log(np.maximum(means, 1e-4 * np.abs(means).max() + 1e-300)))
    own = np.clip(layout.group_medians(gaps), -estimates.WIDEST_VIGOUR, estimates.WIDEST_VIGOUR)
    own *= np.median(sizes, axis=0) >= estimates.FEWEST_CULTURES
    control = own[:, [CONTROL]] * (np.arange(sizes.shape[1]) == QUERY)
    control *= len(sizes) >= estimates.FEWEST_ORFS_FOR_SLOPES
    own[:, :-1] = 0.0
    slopes = np.column_stack([layout.to_cultures(control), layout.to_cultures(own)])
    design, layout = PlateDesign.of(observations, layout, traits, slopes, _FORMATS, True)
    return replace(design, has_border=False), layout  # its edges always shared a mean


def estimate_coupling(layout: Layout, traits: np.ndarray) -> float:
    """Return the coupling, from each culture's rough log K and log r.

    No ORF counts for more than two typical ones. Groups with a flat culture do not count, since
    such a curve does not show both traits.
    """
    gaps = [layout.above_plate(values) for values in traits]
    x, y = (own - layout.to_cultures(layout.group_moments(own)[0]) for own in (gaps[K], gaps[R]))
    grew = layout.group_sums(layout.flat.astype(int)) == 0
    squares, products = ((grew * layout.group_sums(x * z)).sum(axis=1) for z in (x, y))
    used = squares > 0
    if used.sum() < 2:
        return 0.0
    weights = 1 / (squares[used] + np.median(squares[used]))
    squares, products = weights * squares[used], weights * products[used]
    slope = products.sum() / squares.sum()
    variance = ((products - slope * squares) ** 2).sum() / squares.sum() ** 2
    slope *= slope**2 / (slope**2 + _DOUBT * variance + 1e-12)
    return round(float(np.clip(slope, -_STEEPEST, _STEEPEST)), 2)


def with_noise_trend(layout: Layout, traits: np.ndarray) -> Layout:
    """Return the layout with a trend on each group's traits in both screens."""
    gaps, trend = [layout.above_plate(values) for values in traits], np.zeros_like(layout.trend)
    ramps = np.hstack([estimates.ramps(own) for x in gaps for own in layout.group_medians(x).T])
    log_taus, used = estimates.rough_log_precisions(layout, gaps)
    for condition, trait in np.ndindex(used.shape[1], len(traits)):
        columns = np.hstack([ramps, np.delete(log_taus.sum(axis=0), condition, axis=1)])
        trend[:, condition, trait] = estimates.regression(
            columns, log_taus[trait, :, condition], used[:, condition]
        )
    return replace(layout, trend=trend)


def with_plain_rates(values: dict[str, np.ndarray], design: np.void) -> dict[str, np.ndarray]:
    """Return drawn values with the coupled part of each variable of r restored."""
    if not design["coupling"]:
        return values
    return values | {
        name: values[name]
        + design["coupling"] * (values[leader] - design["usual_log_K"] * (name in _LEVELS))
        for name, leader in (_LEVELS | _DIFFERENCES).items()
        if name in values
    }
