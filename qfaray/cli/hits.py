"""`qfaray hits`: the ranked interactions of a run."""

import sys
from collections.abc import Callable
from typing import Any

import click

from qfaray.cli.gene_options import gene_names_option, linkage_options
from qfaray.cli.printing import emit, output_option
from qfaray.option_help import OPTION_HELP

# What a terminal, which has room for few columns, shows first.
LEADING = (
    *("condition", "orf", "gene", "probability_effect", "probability", "direction"),
    *("effect", "effect_low", "effect_high"),
    *("strength_K", "strength_r", "one_culture", "linked_to"),
)

gis_option = click.option(
    "--gis", metavar="FILE", help="Also write the result to FILE in qfa's GIS report format."
)
reference_option = click.option("--reference", metavar="NAME", help=OPTION_HELP["reference"])
contrast_option = click.option(
    "--contrast", metavar="A:B", multiple=True, help=OPTION_HELP["contrast"] + " Repeatable."
)
gene_option = click.option(
    "--gene", metavar="NAME,...", multiple=True, help="List only these genes or ORFs. Repeatable."
)


def cutoff_options(function: Callable[..., Any]) -> Callable[..., Any]:
    fdr = click.option(
        "--fdr",
        type=float,
        metavar="RATE",
        help=OPTION_HELP["fdr"],
    )
    min_effect = click.option(
        "--min-effect",
        type=float,
        metavar="FOLD",
        help=OPTION_HELP["min_effect"],
    )
    return fdr(min_effect(function))


@click.command("hits")
@click.argument("run")
@cutoff_options
@reference_option
@click.option(
    "--condition",
    metavar="NAME",
    multiple=True,
    help="Of an MHM run, list only this condition against the control. Repeatable.",
)
@contrast_option
@gene_option
@click.option(
    "--sort",
    type=click.Choice(["probability", "effect"]),
    default="probability",
    show_default=True,
    help="By effect, the hits come first, from the largest fold change either way.",
)
@gene_names_option
@linkage_options
@gis_option
@output_option
def command(run: str, gene: tuple[str, ...], output: str | None, **options: Any) -> None:
    """Rank every ORF by its probability of interaction.

    RUN is a JHM, IHM, MHM or two-stage run, finished or still sampling. For a hit, `direction` says
    whether it grows better than expected (suppressor), worse (enhancer) or neither clearly
    (mixed), and `effect` is its growth over what is expected. `type` is the paper's label, which
    in the JHM follows the growth rate alone. An analysis's saved options apply, unless a flag
    overrides them.

    \b
    Example:
      qfaray hits run --sort effect
      qfaray hits run --fdr 0.05 --min-effect 1.5 -o hits.csv --gis hits_GIS.txt
      qfaray hits run --gene RAD9,EXO1 --gene-names SGD_features.tab
      qfaray hits panel --contrast 5-FC:SD --reference WT
    """
    from qfaray.analysis.hits.counts import headlines, summary_lines
    from qfaray.workflow.results.runs import open_run

    table = open_run(run).hits(gene=gene or None, **options)
    if not (gene or output) and sys.stdout.isatty():
        lines = summary_lines(table) if "condition" in table else headlines(table)
        click.echo("\n".join([*lines, ""]))
    emit(table, output, lead=LEADING)
