"""`qfaray compare`: the overlap and rank correlation of several results."""

from typing import Any

import click

from qfaray.cli.printing import emit, output_option

paper_type_option = click.option(
    "--paper-type",
    is_flag=True,
    help="Tell suppressors from enhancers by the paper's type, which in the JHM follows the "
    "growth rate alone, and not by direction.",
)


@click.command("compare")
@click.argument("results", nargs=-1, required=True)
@click.option(
    "--by",
    type=click.Choice(["pairs", "patterns"]),
    default="pairs",
    show_default=True,
    help="A row for each pair of results, or for each pattern of hits across all of them.",
)
@click.option("--names", metavar="A,B,...", help="What to call the results, in their order.")
@paper_type_option
@output_option
def command(
    results: tuple[str, ...], names: str | None, output: str | None, **options: Any
) -> None:
    """Compare the hits of runs, hit tables and GIS reports.

    \b
    Example:
      qfaray compare jhm_run ihm_run addinall.tsv --names JHM,IHM,Addinall
      qfaray compare jhm_run ihm_run addinall.tsv --by patterns
    """
    from qfaray.api.comparing import compare

    labels = None if names is None else [name.strip() for name in names.split(",")]
    emit(compare(*results, names=labels, **options), output)
