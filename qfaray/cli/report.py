"""`qfaray report`: a run as one HTML file."""

from collections.abc import Callable
from typing import Any

import click

import qfaray
from qfaray.cli.gene_options import gene_names_option, linkage_options
from qfaray.cli.hits import contrast_option, cutoff_options, reference_option
from qfaray.option_help import OPTION_HELP


def annotation_options(function: Callable[..., Any]) -> Callable[..., Any]:
    annotation = click.option(
        "--annotation",
        metavar="FILE",
        multiple=True,
        help=OPTION_HELP["annotation"] + " Repeatable.",
    )
    ontology = click.option("--ontology", metavar="FILE", help=OPTION_HELP["ontology"])
    return annotation(ontology(function))


def page_options(function: Callable[..., Any]) -> Callable[..., Any]:
    """What `report` and `serve` share."""
    function = gene_names_option(linkage_options(annotation_options(function)))
    return cutoff_options(reference_option(contrast_option(function)))


@click.command("report")
@click.argument("run")
@click.option(
    "-o", "--output", metavar="FILE", default="report.html", show_default=True, help="The page."
)
@page_options
def command(**options: Any) -> None:
    """Write a run's results as one HTML file that works offline.

    It says what was checked, and has the hits, the fitness plot, each gene's curves, the plates,
    the diagnostics and a methods paragraph. RUN may still be sampling. It may be the folder of an
    analysis, whose saved options then apply unless a flag overrides them.

    \b
    Example:
      qfaray report run -o report.html
      qfaray report run --gene-names SGD_features.tab --linked-to CDC13
      qfaray report run -o report.html --annotation go_slim_mapping.tab
      qfaray report panel --reference WT --contrast 36C:27C
    """
    qfaray.write_report(**options)
