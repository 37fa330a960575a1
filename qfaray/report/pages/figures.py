"""The Matplotlib figures that pages show as checks of the fit."""

from collections.abc import Callable, Sequence

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from qfaray.analysis.genes.sets import GeneSet
from qfaray.report.plots.canvas import PANEL, SINGLE, lay_out, rendered
from qfaray.report.plots.cutoffs import draw_cutoffs
from qfaray.report.plots.parameters import draw_priors
from qfaray.report.plots.plates import draw_plates, plates_size
from qfaray.report.plots.predictive import draw_predictive
from qfaray.report.views.chains import parameter_draws
from qfaray.report.views.residuals import has_positions, plate_residuals
from qfaray.report.views.results import Results

_DPI = 150


class Figures:
    def __init__(self, results: Results, gene_sets: Sequence[GeneSet] | None) -> None:
        self._results, self._gene_sets = results, gene_sets

    def available(self) -> dict[str, Callable[[], bytes]]:
        """What makes each PNG that suits this run, once its last stage has draws."""
        has = self._results.has
        drawings = {
            "predictive": (lambda: self._predictive(residuals=False), has.curves),
            "residuals": (lambda: self._predictive(residuals=True), has.curves),
            "plate_map": (self._plate_map, has_positions(self._results)),
            "cutoffs": (self._cutoffs, has.interactions),
            "prior_posterior": (self._prior_posterior, True),
        }
        return {name: _png(draw) for name, (draw, suits) in drawings.items() if suits}

    def _predictive(self, *, residuals: bool) -> Axes:
        (ax,) = lay_out(Figure(), SINGLE)
        draw_predictive(ax, self._results.fits(), None, residuals)
        return ax

    def _plate_map(self) -> Axes:
        residuals = plate_residuals(self._results, None, None, None)
        (ax,) = lay_out(Figure(), plates_size(residuals))
        draw_plates(ax, residuals)
        return ax

    def _cutoffs(self) -> Axes:
        (ax,) = lay_out(Figure(), SINGLE)
        draw_cutoffs(ax, self._results.hits, self._gene_sets)
        return ax

    def _prior_posterior(self) -> Axes:
        stage = self._results.stage
        draws = parameter_draws(stage)
        axes = lay_out(Figure(), PANEL, len(draws))
        draw_priors(axes, draws, stage.settings["priors"])
        return axes[0]


def _png(draw: Callable[[], Axes]) -> Callable[[], bytes]:
    return lambda: rendered(draw(), "png", dpi=_DPI)
