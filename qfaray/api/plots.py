"""Matplotlib plots of a run, finished or still sampling.

Each takes a run or its path, draws on `ax` or in a new figure, and returns the axes. `output`
saves the figure as .png, .pdf or .svg. `condition` is "control" or "query"; without it, a plot
shows both screens. `gene_names`, `fdr`, `min_effect`, `linked_to` and `linked_kb` are as in
`Run.hits`. A run of an analysis takes the options that are not given from its settings.
"""

import os
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from qfaray.analysis.genes.names import GeneFiles, GeneNames, split_names
from qfaray.analysis.genes.sets import GeneSet
from qfaray.analysis.hits.tables import standardise
from qfaray.analysis.parameters import main_globals
from qfaray.api.comparing import Result, open_result, result_name
from qfaray.errors import InputError
from qfaray.report.plots import chromosomes as along_genome
from qfaray.report.plots import estimates as fixed
from qfaray.report.plots.canvas import PANEL, SINGLE, Panels, canvas
from qfaray.report.plots.curves import draw_curves
from qfaray.report.plots.cutoffs import draw_cutoffs
from qfaray.report.plots.fitness import SIZE, draw_fitness, highlighted
from qfaray.report.plots.hierarchy import draw_hierarchy
from qfaray.report.plots.parameters import draw_chains, draw_priors
from qfaray.report.plots.plates import draw_plates, plates_size
from qfaray.report.plots.predictive import Simulation, draw_predictive
from qfaray.report.views.chains import parameter_draws
from qfaray.report.views.estimates import estimate_panels
from qfaray.report.views.genes import describe_genes
from qfaray.report.views.genome import genome_of
from qfaray.report.views.points import measured_points, run_points, table_points
from qfaray.report.views.residuals import plate_residuals
from qfaray.report.views.results import Annotation, Results, gene_sets_for
from qfaray.vocabulary import LINKED_KB, Location
from qfaray.workflow.results.runs import Run, open_run
from qfaray.workflow.results.saved_options import analysis_of, chosen_options, criteria_of

__all__ = [
    "autocorrelation",
    "chromosomes",
    "curves",
    "cutoffs",
    "estimates",
    "fitness",
    "hierarchy",
    "plate_map",
    "predictive",
    "prior_posterior",
    "ranks",
    "traces",
]

_MOST_GENES = 24


def fitness(
    result: Result,
    *,
    measure: str | None = None,
    highlight: str | Sequence[str] = (),
    annotation: Annotation = None,
    ontology: Location | None = None,
    labels: int = 20,
    measured: bool = False,
    fdr: float | None = None,
    min_effect: float | None = None,
    gene_names: GeneFiles = None,
    linked_to: str | Sequence[str] = (),
    linked_kb: float = LINKED_KB,
    ax: Axes | None = None,
    output: Location | None = None,
) -> Axes:
    """Every ORF's query against its control, for a run or for the table of a `baseline`.

    `measure` is fitness (MDR x MDP), K, r, MDR or MDP. A JHM run has them all, and other results
    have the one they compared. `highlight` names genes, ORFs and, with `annotation` as in
    `enrich`, terms. Besides the named genes, the `labels` strongest hits are labelled, or else
    that many members of the named terms. With `measured`, a run's ORFs lie at the medians of their
    cultures and not at their fitted values, so a hit that the model missed can be seen.
    """
    if not isinstance(labels, int | np.integer) or labels < 0:
        raise InputError(f"labels must be a whole number of at least 0, not {labels!r}")
    source = _opened(result)
    rule = {"fdr": fdr, "min_effect": min_effect, "linked_to": linked_to, "linked_kb": linked_kb}
    if isinstance(source, pd.DataFrame):
        if measured or chosen_options(None, **rule):
            raise InputError("to draw measured values or to call hits anew, give the run itself")
        points, known = table_points(source, result_name(result), measure), GeneNames(gene_names)
        points.table["gene"] = known.names(*(points.table[n].to_numpy() for n in ("orf", "gene")))
    else:
        results = _results(source, gene_names, **rule)
        points, known = run_points(results, measure), results.criteria.genes
        points = measured_points(results, points) if measured else points
    names = [highlight] if isinstance(highlight, str) else list(highlight)
    gene_sets = _gene_sets(source if names else None, points.table, annotation, ontology)
    groups = highlighted(points, names, gene_sets, known)
    with canvas(ax, output, SIZE) as (ax,):
        draw_fitness(ax, points, groups, labels)
    return ax


def curves(
    run: Run | Location,
    gene: str | Sequence[str],
    *,
    condition: str | None = None,
    gene_names: GeneFiles = None,
    ax: Panels | None = None,
    output: Location | None = None,
) -> Any:
    """A gene's data, each culture's fit, and the ORF's fit with its 95% credible band.

    A JHM run adds the query curve that is expected without interaction. Several genes get a panel
    each, and give a list of axes.
    """
    results = _results(run, gene_names)
    results.fits(condition)
    orfs = _orfs(results, gene)
    if len(orfs) > _MOST_GENES:
        raise InputError(
            f"{len(orfs)} genes are too many for one figure: {_MOST_GENES} is the limit"
        )
    described = [next(describe_genes(results, range(orf, orf + 1), condition)) for orf in orfs]
    with canvas(ax, output, SINGLE, len(orfs)) as axes:
        for panel, one in zip(axes, described, strict=True):
            draw_curves(panel, one)
    return axes[0] if isinstance(gene, str) and len(axes) == 1 else axes


def hierarchy(
    run: Run | Location,
    gene: str,
    *,
    measure: str = "K",
    condition: str | None = None,
    gene_names: GeneFiles = None,
    ax: Axes | None = None,
    output: Location | None = None,
) -> Axes:
    """The `measure`, "K" or "r", of the population, of one gene's ORF and of its cultures."""
    if measure not in ("K", "r"):
        raise InputError(f"the hierarchy's measure must be K or r, not {measure!r}")
    results = _results(run, gene_names)
    fits, orf = results.fits(condition), _one_orf(results, gene)
    with canvas(ax, output, SINGLE) as (ax,):
        draw_hierarchy(ax, fits, orf, measure)
    return ax


def predictive(
    run: Run | Location,
    gene: str | None = None,
    *,
    residuals: bool = False,
    condition: str | None = None,
    gene_names: GeneFiles = None,
    ax: Axes | None = None,
    output: Location | None = None,
) -> Axes:
    """Percentiles of the densities over time, beside those of data simulated from the fit.

    It shows one `gene` or all. `residuals` subtracts each culture's curve, which magnifies misfit.
    """
    results = _results(run, gene_names)
    fits, orf = results.fits(condition), None if gene is None else _one_orf(results, gene)
    with canvas(ax, output, SINGLE) as (ax,):
        draw_predictive(ax, [Simulation(fit, orf) for fit in fits], residuals)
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
    residuals = plate_residuals(_results(run, None), measure, condition, plate)
    with canvas(ax, output, plates_size(residuals)) as (ax,):
        draw_plates(ax, residuals)
    return ax


def chromosomes(
    run: Run | Location,
    *,
    fdr: float | None = None,
    min_effect: float | None = None,
    gene_names: GeneFiles = None,
    linked_to: str | Sequence[str] = (),
    linked_kb: float = LINKED_KB,
    ax: Axes | None = None,
    output: Location | None = None,
) -> Axes:
    """Each ORF's effect along the genome. `gene_names` must hold SGD's features table."""
    results = _results(
        run, gene_names, fdr=fdr, min_effect=min_effect, linked_to=linked_to, linked_kb=linked_kb
    )
    genome = genome_of(results.hits, results.measure)
    with canvas(ax, output, along_genome.SIZE) as (ax,):
        along_genome.draw_chromosomes(ax, genome)
    return ax


def cutoffs(
    result: Result,
    *,
    annotation: Annotation = None,
    ontology: Location | None = None,
    min_effect: float | None = None,
    ax: Axes | None = None,
    output: Location | None = None,
) -> Axes:
    """The number of hits and, with `annotation`, of enriched terms, against the cut-off."""
    if isinstance(source := _opened(result), pd.DataFrame):
        if min_effect is not None:
            raise InputError("to apply min_effect, give the run itself and not its table of hits")
        table = standardise(source, result_name(result))
    else:
        table = _results(source, None, min_effect=min_effect, linked_to=(), linked_kb=None).hits
    gene_sets = _gene_sets(source, table, annotation, ontology)
    with canvas(ax, output, SINGLE) as (ax,):
        draw_cutoffs(ax, table, gene_sets)
    return ax


def estimates(
    run: Run | Location, *, ax: Panels | None = None, output: Location | None = None
) -> list[Axes]:
    """Draw what the fit estimated once and held fixed, such as the trend of the noise.

    Returns the axes, one for each estimate.
    """
    panels = estimate_panels(Results(open_run(run)))
    with canvas(ax, output, fixed.SIZE, len(panels)) as axes:
        fixed.draw_estimates(axes, panels)
    return axes


def prior_posterior(
    run: Run | Location,
    *,
    parameters: str | Sequence[str] | None = None,
    ax: Panels | None = None,
    output: Location | None = None,
) -> list[Axes]:
    """The prior and the posterior of each global, or of those among `parameters`."""
    stage = Results(open_run(run)).stage
    draws, shared = parameter_draws(stage, parameters), main_globals(stage.posterior())
    if own := [name for name in draws if name.partition("[")[0] not in shared]:
        raise InputError(f"only the globals have a fixed prior to draw, and {own[0]} is not one")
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


def _opened(result: Result) -> Run | pd.DataFrame:
    return open_result(os.fspath(result)) if isinstance(result, str | os.PathLike) else result


def _results(run: Run | Location, gene_names: GeneFiles, **rule: Any) -> Results:
    """The run's results under these options or, for those left alone, its analysis's."""
    saved = analysis_of(run := open_run(run))
    criteria = criteria_of(chosen_options(saved, gene_names=gene_names, **rule))
    names = {"control": saved.control, "query": next(iter(saved.places))} if saved else None
    return Results(run, criteria=criteria, names=names)


def _gene_sets(
    source: object, table: pd.DataFrame, annotation: Annotation, ontology: Location | None
) -> list[GeneSet] | None:
    files = chosen_options(analysis_of(source), annotation=annotation, ontology=ontology)
    return gene_sets_for(table, files.get("annotation"), files.get("ontology"))


def _orfs(results: Results, genes: str | Sequence[str]) -> list[int]:
    known = [*results.observations["orf"].values, *results.observations["gene"].values]
    if not (names := split_names(genes, known)):
        raise InputError("the list of genes is empty")
    return [results.find(name) for name in names]


def _one_orf(results: Results, gene: str | Sequence[str]) -> int:
    if len(orfs := _orfs(results, gene)) > 1:
        raise InputError(f"this plot shows one gene, and not {len(orfs)}")
    return orfs[0]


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
