"""The flags that name genes and place them on the chromosomes."""

from collections.abc import Callable
from typing import Any

import click

from qfaray.vocabulary import LINKED_KB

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
        help="Call no hits near this gene, such as the query mutation or a marker. It needs "
        "--gene-names SGD_features.tab. Repeatable.",
    )
    distance = click.option(
        "--linked-kb",
        type=float,
        metavar="N",
        default=LINKED_KB,
        show_default=True,
        help="How many kilobases to either side count as near.",
    )
    return gene(distance(function))
