"""Matplotlib plots of a run, finished or still sampling.

Each takes a run or its path, draws on `ax` or in a new figure, and returns the axes. `output`
saves the figure as .png, .pdf or .svg. `condition` is "control" or "query"; without it, a plot
shows both screens. A plot of an MHM run shows one comparison: a `condition` against the control, or
a `contrast`. `gene_names`, `fdr`, `min_effect`, `linked_to`, `linked_kb` and `reference` are as in
`Run.hits`. A run of an analysis takes the options that are not given from its settings.
"""

import logging
import os
from collections.abc import Collection, Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from qfaray.analysis.genes.names import GeneFiles, GeneNames, split_names
from qfaray.analysis.genes.sets import GeneSet
from qfaray.analysis.hits.calls import by_condition
from qfaray.analysis.hits.tables import standardise
from qfaray.analysis.parameters import main_globals
from qfaray.api.comparing import Result, open_result, result_name
from qfaray.errors import InputError
from qfaray.report.plots import chromosomes as along_genome
from qfaray.report.plots import doses as dose_curves
from qfaray.report.plots import estimates as fixed
from qfaray.report.plots.canvas import PANEL, SINGLE, Panels, canvas
from qfaray.report.plots.curves import draw_curves
from qfaray.report.plots.cutoffs import draw_cutoffs
from qfaray.report.plots.fitness import SIZE, draw_fitness, highlighted
from qfaray.report.plots.hierarchy import draw_hierarchy
from qfaray.report.plots.parameters import draw_chains, draw_priors
from qfaray.report.plots.plates import draw_plates, plates_size
from qfaray.report.plots.predictive import draw_predictive, simulate_screens
from qfaray.report.views.chains import MOST_PANELS, parameter_draws
from qfaray.report.views.conditions import Comparison, Experiment, pairs_of
from qfaray.report.views.estimates import estimate_panels
from qfaray.report.views.genes import describe_genes
from qfaray.report.views.genome import genome_of
from qfaray.report.views.points import measured_points, run_points, table_points
from qfaray.report.views.residuals import plate_residuals
from qfaray.report.views.results import Annotation, Results, gene_sets_for
from qfaray.screens.labels.descriptions import comparable
from qfaray.screens.tables.headers import listed
from qfaray.store.reader import StoredRun
from qfaray.vocabulary import LINKED_KB, Contrasts, Location
from qfaray.workflow.results.runs import Run, open_run
from qfaray.workflow.results.saved_options import analysis_of, chosen_options, criteria_of

__all__ = [
    "autocorrelation",
    "chromosomes",
    "curves",
    "cutoffs",
    "doses",
    "estimates",
    "fitness",
    "hierarchy",
    "plate_map",
    "predictive",
    "prior_posterior",
    "ranks",
    "traces",
]

_log = logging.getLogger(__name__)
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
    reference: str | None = None,
    condition: str | None = None,
    contrast: Contrasts = (),
    ax: Axes | None = None,
    output: Location | None = None,
) -> Axes:
    """Draw every ORF's query against its control, for a run or for the table of a `baseline`.

    `measure` is fitness (MDR x MDP), K, r, MDR or MDP. A JHM run has them all, and other results
    have the one they compared. `highlight` names genes, ORFs and, with `annotation` as in
    `enrich`, terms. Besides the named genes, the `labels` strongest hits are labelled, or else
    that many members of the named terms. With `measured`, a run's ORFs lie at the medians of their
    cultures and not at their fitted values, so a hit that the model missed can be seen.
    Returns the axes.
    """
    if not isinstance(labels, int | np.integer) or labels < 0:
        raise InputError(f"labels must be a whole number of at least 0, not {labels!r}")
    source = _opened(result)
    rule: dict[str, Any] = {
        "fdr": fdr,
        "min_effect": min_effect,
        "linked_to": linked_to,
        "linked_kb": linked_kb,
    }
    rule |= {"reference": reference, "contrast": contrast}
    if isinstance(source, pd.DataFrame):
        source = _one_table(source, condition)
        if measured or chosen_options(None, **rule):
            raise InputError("to draw measured values or to call hits anew, give the run itself")
        points, known = table_points(source, result_name(result), measure), GeneNames(gene_names)
        points.table["gene"] = known.names(*(points.table[n].to_numpy() for n in ("orf", "gene")))
    else:
        results = _comparison(source, condition, gene_names=gene_names, **rule)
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
    reference: str | None = None,
    ax: Panels | None = None,
    output: Location | None = None,
) -> Any:
    """Draw a gene's data, each culture's fit, and the ORF's fit with its 95% credible band.

    A JHM run adds the query curve that is expected without interaction. Returns the axes or, for
    several genes, a list with the axes of each.
    """
    results = _results(run, gene_names=gene_names, reference=reference)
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
    """Draw "K" or "r" of the population, of a gene's ORF and of its cultures. Returns the axes."""
    if measure not in ("K", "r"):
        raise InputError(f"the hierarchy's measure must be K or r, not {measure!r}")
    results = _results(run, gene_names=gene_names)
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
    """Draw percentiles of the densities over time, beside those of data simulated from the fit.

    It shows one `gene` or all. `residuals` subtracts each culture's curve, which magnifies misfit.
    Returns the axes.
    """
    results = _results(run, gene_names=gene_names)
    fits, orf = results.fits(condition), None if gene is None else _one_orf(results, gene)
    with canvas(ax, output, SINGLE) as (ax,):
        draw_predictive(ax, simulate_screens(fits, orf), residuals)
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
    """Draw each culture's `measure` less its ORF's, on one `plate` or on all. Returns the axes."""
    results = _results(run, gene_names=None)
    if results.has.conditions:
        control, first, *_ = results.observations["condition"].values
        is_control = comparable(str(condition)) == comparable(control)
        results = _comparison(run, first if is_control else condition, gene_names=None)
        condition = "control" if is_control else condition and "query"
    residuals = plate_residuals(results, measure, condition, plate)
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
    reference: str | None = None,
    condition: str | None = None,
    contrast: Contrasts = (),
    ax: Axes | None = None,
    output: Location | None = None,
) -> Axes:
    """Draw each ORF's effect along the genome, and return the axes.

    `gene_names` must hold SGD's features table.
    """
    rule: dict[str, Any] = {"fdr": fdr, "min_effect": min_effect, "gene_names": gene_names}
    rule |= {"linked_to": linked_to, "linked_kb": linked_kb, "reference": reference}
    results = _comparison(run, condition, **rule, contrast=contrast)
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
    reference: str | None = None,
    condition: str | None = None,
    contrast: Contrasts = (),
    ax: Axes | None = None,
    output: Location | None = None,
) -> Axes:
    """Draw the number of hits and, with `annotation`, of enriched terms, against the cut-off.

    Returns the axes of the hits.
    """
    rule: dict[str, Any] = {"min_effect": min_effect, "reference": reference, "contrast": contrast}
    if isinstance(source := _opened(result), pd.DataFrame):
        for name in chosen_options(None, **rule):
            raise InputError(f"to apply {name}, give the run itself and not its table of hits")
        table = standardise(_one_table(source, condition), result_name(result))
    else:
        saved = dict.fromkeys(("gene_names", "linked_to", "linked_kb"))
        table = _comparison(source, condition, **rule, **saved).hits
    gene_sets = _gene_sets(source, table, annotation, ontology)
    with canvas(ax, output, SINGLE) as (ax,):
        draw_cutoffs(ax, table, gene_sets)
    return ax


def doses(
    run: Run | Location,
    gene: str | Sequence[str],
    *,
    series: str | None = None,
    gene_names: GeneFiles = None,
    reference: str | None = None,
    ax: Panels | None = None,
    output: Location | None = None,
) -> list[Axes]:
    """Draw genes' growth against the dose in an MHM run, beside the reference or median strain.

    Returns the axes, one for each series or for the one `series` that is named.
    """
    results = _results(run, gene_names=gene_names, reference=reference)
    names = results.observations["condition"].values.tolist()
    experiment = Experiment(results.run, results.criteria, {}, names)
    if not (results.has.conditions and experiment.doses):
        raise InputError(f"{results.run.path} has no doses, which only a run of the MHM can have")
    chosen = [_among(experiment.doses, series, "series")] if series else list(experiment.doses)
    orfs = _orfs(results, gene)
    with canvas(ax, output, dose_curves.SIZE, len(chosen)) as axes:
        for panel, name in zip(axes, chosen, strict=True):
            dose_curves.draw_doses(panel, experiment, name, orfs)
    return axes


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
    """Draw the prior and the posterior of each global, or of those among `parameters`.

    Returns the axes, one for each parameter.
    """
    stage = Results(open_run(run)).stage
    draws, shared = _panels(stage, parameters), main_globals(stage.posterior())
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
    """Draw ArviZ's trace plot of each global, or of `parameters` as in `Run.summary`.

    Returns the axes, one for each parameter.
    """
    return _chains("trace", run, parameters, ax, output)


def ranks(
    run: Run | Location,
    *,
    parameters: str | Sequence[str] | None = None,
    ax: Panels | None = None,
    output: Location | None = None,
) -> list[Axes]:
    """Draw ArviZ's rank plot of each global, or of `parameters` as in `Run.summary`.

    Returns the axes, one for each parameter.
    """
    return _chains("rank", run, parameters, ax, output)


def autocorrelation(
    run: Run | Location,
    *,
    parameters: str | Sequence[str] | None = None,
    ax: Panels | None = None,
    output: Location | None = None,
) -> list[Axes]:
    """Draw ArviZ's autocorrelation plot of each global, or of `parameters` as in `Run.summary`.

    Returns the axes, one for each parameter.
    """
    return _chains("autocorr", run, parameters, ax, output)


def _opened(result: Result) -> Run | pd.DataFrame:
    return open_result(os.fspath(result)) if isinstance(result, str | os.PathLike) else result


def _results(run: Run | Location, **rule: Any) -> Results:
    """Return the run's results under these options or, for those left alone, its analysis's."""
    saved = analysis_of(run := open_run(run))
    contrast = rule.pop("contrast", ())  # An analysis's own contrasts are not what to draw.
    criteria = criteria_of(chosen_options(saved, **rule) | {"contrast": contrast})
    names = {"control": saved.control, "query": next(iter(saved.places))} if saved else None
    return Results(run, criteria=criteria, names=names)


def _comparison(run: Run | Location, condition: str | None, **rule: Any) -> Results:
    """Return the results of two screens: the run's own, or the chosen two of an MHM run."""
    results = _results(run, **rule)
    criteria, observations = results.criteria, results.observations
    if not results.has.conditions:
        if condition or criteria.contrasts:
            raise InputError("this plot takes a condition or a contrast only for a run of the MHM")
        return results
    names = observations["condition"].values.tolist()
    condition = condition or (None if criteria.contrasts else results.run.condition)
    wanted = [condition] if condition else [] if criteria.contrasts else None
    if len(pairs := pairs_of(observations, criteria, wanted)) > 1:
        raise InputError(
            f"this plot shows one comparison. Give one --contrast, or a --condition among "
            f"{listed(names[1:], 20)}"
        )
    return Comparison(Experiment(results.run, criteria, pairs, names), *pairs)


def _one_table(table: pd.DataFrame, condition: str | None) -> pd.DataFrame:
    """Return the table, or the chosen one of the several comparisons that it holds."""
    if len(tables := by_condition(table)) == 1 and condition is None:
        return next(iter(tables.values()))
    return tables[_among(tables, condition, "condition")]


def _among(names: Collection[str], wanted: str | None, option: str) -> str:
    for name in names:
        if wanted is not None and comparable(name) == comparable(str(wanted)):
            return name
    raise InputError(f"--{option} must be one of {listed(list(names), 20)}, not {wanted!r}")


def _panels(stage: StoredRun, parameters: str | Sequence[str] | None) -> dict[str, np.ndarray]:
    """Return the draws of `parameters`, or else of as many of the globals as a figure holds."""
    draws = list(parameter_draws(stage, parameters).items())
    if len(draws) > MOST_PANELS:
        message = "Drawing the first %d of %d globals. Name others with --parameters."
        _log.warning(message, MOST_PANELS, len(draws))
    return dict(draws[:MOST_PANELS])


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
    draws = _panels(Results(open_run(run)).stage, parameters)
    with canvas(ax, output, PANEL, len(draws)) as axes:
        for panel, (name, values) in zip(axes, draws.items(), strict=True):
            draw_chains(panel, kind, name, values)
    return axes
