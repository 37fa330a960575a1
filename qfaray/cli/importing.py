"""`qfaray import`."""

from typing import Any

import click

from qfaray.cli.printing import emit, output_option
from qfaray.cli.read_options import read_options


@click.command("import")
@click.argument("files", nargs=-1, required=True)
@output_option
@read_options
def command(paths: tuple[str, ...], output: str | None, read_options: dict[str, Any]) -> None:
    """Turn a laboratory's files into the tidy table, and say what was found.

    FILES hold one screen or experiment: Colonyzer's output, qfa's raw table or R workspace, a
    long or wide table as text, xlsx or Parquet, a table of fitnesses, or a folder with a file
    for each plate or photograph.

    \b
    Example:
      qfaray import Output_Data --experiment ExptDescription.txt \\
        --library LibraryDescription.txt --gene-names ORF2GENE.txt \\
        --treatment 27 --drop-edges -o control.tsv
      qfaray import photos --files '{plate}_{time}.csv' --samples samples.csv \\
        --layout layout.csv --density-scale 10000 -o colonies.tsv
    """
    from qfaray.api.inputs import import_screen

    emit(import_screen(list(paths), **read_options), output)


command.params[0].name = "paths"  # The option --files has the parameter of that name.
