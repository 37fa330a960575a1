"""`qfaray plates`: how each plate of a run compares with the others."""

import click

import qfaray
from qfaray.cli.printing import emit, output_option


@click.command("plates")
@click.argument("run")
@output_option
def command(run: str, output: str | None) -> None:
    """List the plates of a run, and show which are odd or look mislabelled.

    Each is compared with its replicates. A run with plate effects adds those, and each plate's
    inoculum. The last columns give its master plate's mean shift, query against control.

    \b
    Example:
      qfaray plates run
      qfaray plates run -o plates.tsv
    """
    emit(qfaray.open_run(run).plates(), output, lead=("condition", "plate", "odd", "layout"))
