"""The part of a culture's growth rate that goes with its carrying capacity.

A spot that is poorly fed grows both less and more slowly, so replicates' log K and log r are
correlated, at about 0.7 in real screens. Taken as independent, one accident counts as two pieces of
evidence. So with plate effects the hierarchy's second trait is

    log r - coupling (log K - usual log K),

where the coupling is the slope of log r on log K among replicates. Both screens share it, so an ORF
has no effect on the two traits exactly if it has none on K and r. It is estimated once from rough
fits, and then held fixed. The store gets plain rates.
"""

import numpy as np

from qfaray.kernels.records import K, R
from qfaray.models.layout import Layout

_STEEPEST = 0.5
_DOUBT = 4.0  # a slope of two standard errors is halved
# Each variable of r, and the one of K that it follows. Levels are taken from the usual log K.
_LEVELS = {"log_r": "log_K", "r_o": "K_o"}
_DIFFERENCES = {"omega": "gamma", "beta": "alpha", "plate_r": "plate_K", "edge_r": "edge_K"}


def estimate_coupling(layout: Layout, traits: np.ndarray) -> float:
    """From each culture's rough log K and log r. No ORF counts for more than two typical ones, and
    groups with a flat culture do not count, since such a curve does not show both traits."""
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


def with_plain_rates(values: dict[str, np.ndarray], design: np.void) -> dict[str, np.ndarray]:
    """Drawn values, with the coupled part of each variable of r restored."""
    if not design["coupling"]:
        return values
    return values | {
        name: values[name]
        + design["coupling"] * (values[leader] - design["usual_log_K"] * (name in _LEVELS))
        for name, leader in (_LEVELS | _DIFFERENCES).items()
        if name in values
    }
