"""Sends a command's table to a terminal, a pipe or a file."""

import io
import sys
from typing import TYPE_CHECKING, Any

import click

if TYPE_CHECKING:
    import pandas as pd

output_option = click.option(
    "-o", "--output", metavar="FILE", help="Write the table here: TSV, or CSV for .csv."
)
_TERMINAL_ROWS = 60


def emit(frame: "pd.DataFrame", output: str | None) -> None:
    """Write `frame` to `output` or else to standard output, readably if that is a terminal."""
    from qfaray.screens.writing import write_delimited, write_table

    if output not in (None, "-"):
        write_table(frame, str(output))
    elif sys.stdout.isatty():
        _show(frame)
    else:
        if isinstance(sys.stdout, io.TextIOWrapper):
            sys.stdout.reconfigure(encoding="utf-8")
        write_delimited(frame, sys.stdout)
        sys.stdout.flush()


def _show(frame: "pd.DataFrame") -> None:
    """Print the rows and whole columns that fit, and say what was left out."""
    from rich import box
    from rich.cells import cell_len
    from rich.console import Console
    from rich.table import Table
    from rich.text import Text

    console = Console()
    head = frame.head(_TERMINAL_ROWS)
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, padding=(0, 1, 0, 0))
    columns: list[list[str]] = []
    room = console.width + 2
    for name in head:
        cells = [_cell(value) for value in [name, *head[name].tolist()]]
        room -= max(map(cell_len, cells)) + 2
        if room < 0 and columns:
            break
        table.add_column(
            Text(cells[0]), justify="right" if head[name].dtype.kind in "iuf" else "left"
        )
        columns.append(cells[1:])
    for row in zip(*columns, strict=True):
        table.add_row(*map(Text, row))
    console.print(table)
    hidden = [_cell(name) for name in frame.columns[len(columns) :]]
    if len(frame) > len(head):
        hidden.insert(0, f"{len(frame) - len(head):,} more rows")
    if hidden:
        click.echo(f"Not shown: {', '.join(hidden)}. -o FILE writes everything.", err=True)


def _cell(value: Any) -> str:
    import pandas as pd

    if pd.isna(value):
        return ""
    if isinstance(value, float):
        return f"{value:.0f}" if 1e3 <= abs(value) < 1e9 else f"{value:.4g}"
    return "".join(letter if letter.isprintable() else " " for letter in str(value))
