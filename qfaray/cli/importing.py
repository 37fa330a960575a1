"""`qfaray import`."""

from typing import Any

import click

from qfaray.cli.printing import emit, output_option
from qfaray.cli.read_options import read_options


@click.command("import")
@click.argument("files", nargs=-1, required=True)
@output_option
@read_options
def command(files: tuple[str, ...], output: str | None, read_options: dict[str, Any]) -> None:
    """Turn a laboratory's files into the tidy table, and say what was found.

    FILES hold one screen: Colonyzer's output or a folder of it, qfa's raw table or R workspace,
    a long or wide table as text, xlsx or Parquet, or a table of fitnesses.

    \b
    Example:
      qfaray import Output_Data --experiment ExptDescription.txt \\
        --library LibraryDescription.txt --gene-names ORF2GENE.txt \\
        --treatment 27 --drop-edges -o control.tsv
    """
    from qfaray.api.inputs import import_screen

    emit(import_screen(list(files), **read_options), output)
