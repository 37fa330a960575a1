"""`qfaray compare`: the overlap and rank correlation of several results."""

import click

from qfaray.cli.printing import emit, output_option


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
@output_option
def command(results: tuple[str, ...], by: str, names: str | None, output: str | None) -> None:
    """Compare the hits of runs, hit tables and GIS reports.

    \b
    Example:
      qfaray compare jhm_run ihm_run addinall.tsv --names JHM,IHM,Addinall
      qfaray compare jhm_run ihm_run addinall.tsv --by patterns
    """
    from qfaray.api.analyses import compare

    labels = None if names is None else [name.strip() for name in names.split(",")]
    emit(compare(*results, names=labels, by=by), output)
