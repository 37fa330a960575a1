"""`qfaray plot`: any of the plots, as a file."""

import inspect
from typing import Any

import click

import qfaray
from qfaray.cli.gene_options import gene_names_option, linkage_options
from qfaray.cli.hits import contrast_option, cutoff_options, reference_option
from qfaray.cli.report import annotation_options
from qfaray.errors import InputError
from qfaray.vocabulary import MEASURES

KINDS = (
    *("fitness", "curves", "hierarchy", "predictive", "plate-map", "chromosomes", "cutoffs"),
    *("doses", "estimates", "prior-posterior", "traces", "ranks", "autocorrelation"),
)


class _Kind(click.Choice):
    """Also takes the names as Python spells them."""

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Any:
        return super().convert(value.replace("_", "-"), param, ctx)


@click.command("plot")
@click.argument("kind", metavar="KIND", type=_Kind(KINDS))
@click.argument("run")
@click.option("-o", "--output", metavar="FILE", help="A .png, .pdf or .svg.  [default: KIND.png]")
@click.option(
    "--gene",
    metavar="NAME,...",
    multiple=True,
    help="The genes of curves or doses, or the one of hierarchy or predictive. Repeatable.",
)
@click.option("--measure", type=click.Choice(MEASURES), help="For fitness, hierarchy or plate-map.")
@click.option(
    "--condition",
    metavar="NAME",
    help="Draw only the control or the query, or this condition of an MHM.",
)
@click.option("--series", metavar="NAME", help="The one series of doses.")
@click.option("--plate", metavar="NAME", help="The one plate of plate-map.")
@click.option(
    "--highlight", metavar="NAME", multiple=True, help="Ring this gene or term. Repeatable."
)
@click.option("--labels", type=int, metavar="N", help="How many hits fitness names.  [default: 20]")
@click.option("--measured", is_flag=True, help="In fitness, draw the cultures' medians.")
@click.option("--residuals", is_flag=True, help="In predictive, subtract each culture's curve.")
@click.option(
    "--parameters", metavar="NAME", multiple=True, help="Draw this, not the globals. Repeatable."
)
@cutoff_options
@reference_option
@contrast_option
@gene_names_option
@linkage_options
@annotation_options
def command(kind: str, run: str, output: str | None, **options: Any) -> None:
    """Draw one plot of a run.

    \b
    KIND is one of:
      fitness          every ORF's query against its control
      curves           genes' growth curves, with what is expected
      hierarchy        a gene's K or r, from the population to its cultures
      predictive       the data against simulations from the fit
      plate-map        how far each culture lies from its ORF
      chromosomes      interaction along the genome
      cutoffs          the number of hits against the cut-off
      doses            genes' growth against the dose, in an MHM
      estimates        what the fit estimated once and held fixed
      prior-posterior, traces, ranks, autocorrelation
                       single parameters

    For fitness and cutoffs, RUN may also be a table from `hits` or `baseline`. An analysis's saved
    options apply, unless a flag overrides them.

    \b
    Example:
      qfaray plot fitness run -o fitness.pdf --highlight RAD9
      qfaray plot curves run --gene RAD9,EXO1 -o curves.png
      qfaray plot chromosomes run --gene-names SGD_features.tab
    """
    draw = getattr(qfaray.plots, kind.replace("-", "_"))
    given = {name: v for name, v in options.items() if v is not False and v not in (None, ())}
    takes = inspect.signature(draw).parameters
    if unsuited := [name for name in given if name not in takes]:
        raise InputError(f"the plot {kind} takes no --{unsuited[0].replace('_', '-')}")
    if "gene" in takes and takes["gene"].default is inspect.Parameter.empty and "gene" not in given:
        raise InputError(f"the plot {kind} needs a gene, as in --gene RAD9")
    output = output or f"{kind}.png"
    draw(run, output=output, **given)
    click.echo(f"Wrote {output}", err=True)
