"""The Matplotlib figures that pages show as checks of the fit."""

from collections.abc import Callable, Sequence
from functools import cache
from weakref import WeakKeyDictionary

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from qfaray.analysis.genes.sets import GeneSet
from qfaray.report.plots import estimates
from qfaray.report.plots.canvas import PANEL, SINGLE, lay_out, rendered
from qfaray.report.plots.cutoffs import draw_cutoffs
from qfaray.report.plots.parameters import draw_priors
from qfaray.report.plots.plates import draw_plates, plates_size
from qfaray.report.plots.predictive import Simulation, draw_predictive, simulate_screens
from qfaray.report.views.estimates import estimate_panels, has_estimates
from qfaray.report.views.residuals import has_positions, plate_residuals
from qfaray.report.views.results import Results

_DPI = 150
_SINGLE_MARGINS, _PANEL_MARGINS = (0.75, 0.5, 0.15, 0.32), (0.45, 0.5, 0.15, 0.06)
_ESTIMATES: WeakKeyDictionary[Results, bytes] = (
    WeakKeyDictionary()
)  # All of a run's queries share it.


def figures(
    results: Results, gene_sets: Sequence[GeneSet] | None
) -> dict[str, Callable[[], bytes]]:
    """Return what makes each PNG that suits the run, by name. Its last stage must have draws."""

    @cache
    def simulations() -> list[Simulation]:
        return simulate_screens(results.fits(), None)

    def predictive(residuals: bool) -> Axes:
        (ax,) = lay_out(Figure(), SINGLE, 1, _SINGLE_MARGINS)
        draw_predictive(ax, simulations(), residuals)
        return ax

    def plate_map() -> Axes:
        residuals = plate_residuals(results, None, None, None)
        (ax,) = lay_out(Figure(), plates_size(residuals))
        draw_plates(ax, residuals)
        return ax

    def cutoffs() -> Axes:
        (ax,) = lay_out(Figure(), SINGLE, 1, (0.75, 0.5, 0.65, 0.35))
        draw_cutoffs(ax, results.hits, gene_sets)
        return ax

    def prior_posterior() -> Axes:
        draws = results.draws
        axes = lay_out(Figure(), PANEL, len(draws), _PANEL_MARGINS)
        draw_priors(axes, draws, results.stage.settings["priors"])
        return axes[0]

    has = results.has
    drawings = {
        "predictive": (lambda: predictive(False), has.curves),
        "residuals": (lambda: predictive(True), has.curves),
        "plate_map": (plate_map, has_positions(results)),
        "cutoffs": (cutoffs, has.interactions),
        "prior_posterior": (prior_posterior, not has.conditions),
    }
    found = {name: _png(draw) for name, (draw, suits) in drawings.items() if suits}
    return found | (
        {"estimates": lambda: _estimates(results.whole)} if has_estimates(results) else {}
    )


def _estimates(results: Results) -> bytes:
    if results not in _ESTIMATES:
        panels = estimate_panels(results)
        axes = lay_out(Figure(), estimates.SIZE, len(panels), _SINGLE_MARGINS)
        estimates.draw_estimates(axes, panels)
        _ESTIMATES[results] = rendered(axes[0], "png", dpi=_DPI)
    return _ESTIMATES[results]


def _png(draw: Callable[[], Axes]) -> Callable[[], bytes]:
    return lambda: rendered(draw(), "png", dpi=_DPI)
