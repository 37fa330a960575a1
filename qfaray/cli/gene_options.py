"""The flags that name genes and place them on the chromosomes."""

from collections.abc import Callable
from typing import Any

import click

from qfaray.option_help import OPTION_HELP

gene_names_option = click.option(
    "--gene-names",
    metavar="FILE",
    multiple=True,
    help="Two columns, ORF and gene, or SGD_features.tab, which adds descriptions and positions. "
    "Repeatable.",
)


def linkage_options(function: Callable[..., Any]) -> Callable[..., Any]:
    gene = click.option(
        "--linked-to",
        metavar="GENE",
        multiple=True,
        help=OPTION_HELP["linked_to"] + " Repeatable.",
    )
    distance = click.option(
        "--linked-kb",
        type=float,
        metavar="N",
        help=OPTION_HELP["linked_kb"],
    )
    return gene(distance(function))
