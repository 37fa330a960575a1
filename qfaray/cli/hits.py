"""`qfaray hits`: the ranked interactions of a run."""

import click

from qfaray.cli.printing import emit, output_option

gis_option = click.option(
    "--gis", metavar="FILE", help="Also write the result to FILE in qfa's GIS report format."
)


@click.command("hits")
@click.argument("run")
@click.option(
    "--fdr",
    type=float,
    metavar="RATE",
    help="Call hits up to this expected false discovery rate, not above a probability of 0.5.",
)
@gis_option
@output_option
def command(run: str, fdr: float | None, gis: str | None, output: str | None) -> None:
    """Rank every ORF by its probability of interaction.

    RUN is a JHM, IHM or two-stage run, finished or still sampling. The column `type` says
    suppressor or enhancer for a hit, and none for the rest.

    \b
    Example:
      qfaray hits run
      qfaray hits run --fdr 0.05 -o hits.csv --gis hits_GIS.txt
    """
    from qfaray.api.runs import open_run

    emit(open_run(run).hits(fdr=fdr, gis=gis), output)
