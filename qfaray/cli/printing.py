"""Sends a command's table to a terminal, a pipe or a file."""

import functools
import io
import os
import sys
from collections.abc import Callable, Mapping, Sequence
from typing import TYPE_CHECKING, Any

import click

from qfaray.errors import InputError

if TYPE_CHECKING:
    import pandas as pd

_TERMINAL_ROWS = 60
_OUTPUTS = {"output": "-o", "gis": "--gis"}


def output_option(command: Callable[..., Any]) -> Callable[..., Any]:
    """Add -o to a command, and keep it and --gis from replacing a file that the command reads."""

    @functools.wraps(command)
    def guarded(**keywords: Any) -> Any:
        _protect_inputs(click.get_current_context().params)
        return command(**keywords)

    description = "Write the table here: TSV, or CSV for .csv."
    return click.option("-o", "--output", metavar="FILE", help=description)(guarded)


def _protect_inputs(parameters: Mapping[str, Any]) -> None:
    inputs = [
        path
        for name, given in parameters.items()
        for value in (given if isinstance(given, tuple) else [given])
        if name not in _OUTPUTS and isinstance(value, str)
        for path in (value, value.partition(":")[2])  # as in control:FILE
        if os.path.isfile(path)
    ]
    for name, flag in _OUTPUTS.items():
        output = parameters.get(name) or ""
        if os.path.isfile(output) and any(os.path.samefile(path, output) for path in inputs):
            raise InputError(f"{output}: is one of the inputs. Choose another name for {flag}.")


def emit(frame: "pd.DataFrame", output: str | None, *, lead: Sequence[str] = ()) -> None:
    """Write `frame` to `output` or else to standard output, readably if that is a terminal.

    A terminal shows first those columns of `lead` that the table has.
    """
    from qfaray.screens.files.writing import write_delimited, write_table

    if output not in (None, "-"):
        write_table(frame, str(output))
    elif sys.stdout.isatty():
        first = [name for name in lead if name in frame]
        _show(frame[[*first, *frame.columns.drop(first)]])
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

    from qfaray.analysis.hits.counts import printable

    if pd.isna(value):
        return ""
    if isinstance(value, float):
        return f"{value:.0f}" if 1e3 <= abs(value) < 1e9 else f"{value:.4g}"
    return printable(str(value))
