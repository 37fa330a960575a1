"""`qfaray doses`: each strain through a series of doses."""

from typing import Any

import click

import qfaray
from qfaray.cli.gene_options import gene_names_option
from qfaray.cli.hits import cutoff_options, gene_option, reference_option
from qfaray.cli.printing import emit, output_option

_LEADING = (
    *("series", "gene", "dose", "probability", "direction", "effect", "growth"),
    *("half_dose", "half_dose_low", "half_dose_high"),
)


@click.command("doses")
@click.argument("run")
@click.option("--series", metavar="NAME", help="List only this series.")
@click.option("--profiles", is_flag=True, help="Give a row for each strain and dose.")
@cutoff_options
@reference_option
@gene_option
@gene_names_option
@output_option
def command(run: str, gene: tuple[str, ...], output: str | None, **options: Any) -> None:
    """Judge each strain over a series of doses, and find the dose that halves its growth.

    RUN is an MHM run whose conditions have a series and a dose. `probability` is that of a hit at
    any dose, and `effect` the average over the doses. `half_dose` is empty unless the doses
    bracket it.

    \b
    Example:
      qfaray doses panel --reference WT
      qfaray doses panel --series Fluconazole --profiles --gene WT
    """
    emit(qfaray.open_run(run).doses(gene=gene or None, **options), output, lead=_LEADING)
