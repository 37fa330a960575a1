"""Matplotlib plots of a run, finished or still sampling.

Each takes a run or its path, draws on `ax` or in a new figure, and returns the axes. `output`
saves the figure as .png, .pdf or .svg. `condition` is "control" or "query"; without it, a plot
shows both screens.
"""

import os
from collections.abc import Sequence

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from qfaray.api.analyses import Result, hit_table, open_result, result_name
from qfaray.api.runs import Run, open_run
from qfaray.errors import InputError
from qfaray.report.chains import parameter_draws
from qfaray.report.genes import describe_genes
from qfaray.report.plots.canvas import PANEL, SINGLE, Panels, canvas
from qfaray.report.plots.curves import draw_curves
from qfaray.report.plots.cutoffs import draw_cutoffs
from qfaray.report.plots.fitness import SIZE, draw_fitness, highlighted
from qfaray.report.plots.hierarchy import draw_hierarchy
from qfaray.report.plots.parameters import draw_chains, draw_priors
from qfaray.report.plots.plates import draw_plates, plate_residuals, plates_size
from qfaray.report.plots.predictive import draw_predictive
from qfaray.report.points import run_points, table_points
from qfaray.report.results import Annotation, Results, gene_sets_for
from qfaray.vocabulary import Location

__all__ = [
    "autocorrelation",
    "curves",
    "cutoffs",
    "fitness",
    "hierarchy",
    "plate_map",
    "predictive",
    "prior_posterior",
    "ranks",
    "traces",
]


def fitness(
    result: Result,
    *,
    measure: str | None = None,
    highlight: str | Sequence[str] = (),
    annotation: Annotation = None,
    ontology: Location | None = None,
    labels: int = 20,
    ax: Axes | None = None,
    output: Location | None = None,
) -> Axes:
    """Every ORF's query against its control, for a run or for the table of a `baseline`.

    `measure` is fitness (MDR x MDP), K, r, MDR or MDP. A JHM run has them all, and other results
    have the one they compared. `highlight` names genes, ORFs and, with `annotation` as in
    `enrich`, terms. Besides the named genes, the `labels` strongest hits are labelled, or else
    that many members of the named terms.
    """
    if not isinstance(labels, int | np.integer) or labels < 0:
        raise InputError(f"labels must be a whole number of at least 0, not {labels!r}")
    source = open_result(os.fspath(result)) if isinstance(result, str | os.PathLike) else result
    if isinstance(source, pd.DataFrame):
        points = table_points(source, result_name(result), measure)
    else:
        points = run_points(Results(source), measure)
    names = [highlight] if isinstance(highlight, str) else list(highlight)
    groups = highlighted(points, names, gene_sets_for(points.table, annotation, ontology))
    with canvas(ax, output, SIZE) as (ax,):
        draw_fitness(ax, points, groups, labels)
    return ax


def curves(
    run: Run | Location,
    gene: str,
    *,
    condition: str | None = None,
    ax: Axes | None = None,
    output: Location | None = None,
) -> Axes:
    """One gene's data, each culture's fit, and the ORF's fit with its 95% credible band.

    A JHM run adds the query curve that is expected without interaction.
    """
    results = Results(open_run(run))
    results.fits(condition)
    orf = results.find(gene)
    (described,) = describe_genes(results, range(orf, orf + 1), condition)
    with canvas(ax, output, SINGLE) as (ax,):
        draw_curves(ax, described)
    return ax


def hierarchy(
    run: Run | Location,
    gene: str,
    *,
    measure: str = "K",
    condition: str | None = None,
    ax: Axes | None = None,
    output: Location | None = None,
) -> Axes:
    """The `measure`, "K" or "r", of the population, of one gene's ORF and of its cultures."""
    if measure not in ("K", "r"):
        raise InputError(f"the hierarchy's measure must be K or r, not {measure!r}")
    results = Results(open_run(run))
    fits, orf = results.fits(condition), results.find(gene)
    with canvas(ax, output, SINGLE) as (ax,):
        draw_hierarchy(ax, fits, orf, measure)
    return ax


def predictive(
    run: Run | Location,
    gene: str | None = None,
    *,
    residuals: bool = False,
    condition: str | None = None,
    ax: Axes | None = None,
    output: Location | None = None,
) -> Axes:
    """Percentiles of the densities over time, beside those of data simulated from the fit.

    It shows one `gene` or all. `residuals` subtracts each culture's curve, which magnifies misfit.
    """
    results = Results(open_run(run))
    fits, orf = results.fits(condition), None if gene is None else results.find(gene)
    with canvas(ax, output, SINGLE) as (ax,):
        draw_predictive(ax, fits, orf, residuals)
    return ax


def plate_map(
    run: Run | Location,
    *,
    plate: str | None = None,
    measure: str | None = None,
    condition: str | None = None,
    ax: Axes | None = None,
    output: Location | None = None,
) -> Axes:
    """How far each culture's `measure` is from its ORF's, on one `plate` or on all."""
    residuals = plate_residuals(Results(open_run(run)), measure, condition, plate)
    with canvas(ax, output, plates_size(residuals)) as (ax,):
        draw_plates(ax, residuals)
    return ax


def cutoffs(
    result: Result,
    *,
    annotation: Annotation = None,
    ontology: Location | None = None,
    ax: Axes | None = None,
    output: Location | None = None,
) -> Axes:
    """The number of hits and, with `annotation`, of enriched terms, against the cut-off."""
    table = hit_table(result)
    gene_sets = gene_sets_for(table, annotation, ontology)
    with canvas(ax, output, SINGLE) as (ax,):
        draw_cutoffs(ax, table, gene_sets)
    return ax


def prior_posterior(
    run: Run | Location,
    *,
    parameters: str | Sequence[str] | None = None,
    ax: Panels | None = None,
    output: Location | None = None,
) -> list[Axes]:
    """The prior and the posterior of each global, or of those among `parameters`."""
    stage = Results(open_run(run)).stage
    draws = parameter_draws(stage, parameters)
    with canvas(ax, output, PANEL, len(draws)) as axes:
        draw_priors(axes, draws, stage.settings["priors"])
    return axes


def traces(
    run: Run | Location,
    *,
    parameters: str | Sequence[str] | None = None,
    ax: Panels | None = None,
    output: Location | None = None,
) -> list[Axes]:
    """ArviZ's trace plot of each global, or of `parameters` named as in `Run.summary`."""
    return _chains("trace", run, parameters, ax, output)


def ranks(
    run: Run | Location,
    *,
    parameters: str | Sequence[str] | None = None,
    ax: Panels | None = None,
    output: Location | None = None,
) -> list[Axes]:
    """ArviZ's rank plot of each global, or of `parameters` named as in `Run.summary`."""
    return _chains("rank", run, parameters, ax, output)


def autocorrelation(
    run: Run | Location,
    *,
    parameters: str | Sequence[str] | None = None,
    ax: Panels | None = None,
    output: Location | None = None,
) -> list[Axes]:
    """ArviZ's autocorrelation plot of each global, or of `parameters` as in `Run.summary`."""
    return _chains("autocorr", run, parameters, ax, output)


def _chains(
    kind: str,
    run: Run | Location,
    parameters: str | Sequence[str] | None,
    ax: Panels | None,
    output: Location | None,
) -> list[Axes]:
    draws = parameter_draws(Results(open_run(run)).stage, parameters)
    with canvas(ax, output, PANEL, len(draws)) as axes:
        for panel, (name, values) in zip(axes, draws.items(), strict=True):
            draw_chains(panel, kind, name, values)
    return axes
