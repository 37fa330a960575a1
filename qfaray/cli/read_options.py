"""The flags that say how screens are read, shared by every command that reads one."""

import functools
from collections.abc import Callable
from typing import Any

import click

# Every flag may be repeated, and a value may start with "control:" or "query:".
_FLAGS = {
    "experiment": ("FILE", "Colonyzer's experiment description."),
    "library": ("FILE", "Colonyzer's library description."),
    "gene_names": ("FILE", "Two columns, ORF and gene, such as ORF2GENE.txt."),
    "layout": ("FILE", "The ORF at each position of a plate, as a grid or a list."),
    "columns": ("ROLE=HEADER", "Say what a column holds, such as density=Signal."),
    "sheet": ("NAME", "The sheet of a workbook, or the table in an R workspace."),
    "treatment": (
        "VALUE",
        "Keep this treatment; repeat to pool several. Here and in the other reading flags, "
        "control:VALUE or query:VALUE applies to one screen of a pair.",
    ),
    "medium": ("VALUE", "Keep this medium."),
    "genetic_background": ("VALUE", "Keep this genetic background."),
    "condition": ("VALUE", "Keep this value of a column called condition."),
    "screen": ("NAME", "Keep this screen."),
    "plate": ("NAME", "Keep this barcode or master plate."),
    "drop_edges": (None, "Drop the outer rows and columns of each plate."),
    "drop": ("NAME", "Drop this ORF or gene."),
    "drop_file": ("FILE", "Drop the ORFs or genes listed here, one a line."),
    "time_unit": ("UNIT", "days, hours, minutes or seconds, if the file does not say."),
    "inoculated": ("WHEN", "When plates were inoculated, for timestamps with no start."),
    "density_scale": ("NUMBER", "Divide densities by this, so that none is above 1."),
    "decimal": ("MARK", "'.' or ',', where a number such as 1,234 is ambiguous."),
    "date_order": ("ORDER", "dmy or mdy, where a date such as 01/02/2024 is ambiguous."),
    "encoding": ("NAME", "The code page of a text file, such as cp1250."),
}


def read_options(command: Callable[..., Any]) -> Callable[..., Any]:
    """Add the reading flags to a command, which gets those given as a `read_options` dict."""

    @functools.wraps(command)
    def gathered(*arguments: Any, **keywords: Any) -> Any:
        given = {name: value for name in _FLAGS if (value := keywords.pop(name))}
        return command(*arguments, read_options=given, **keywords)

    for name, (metavar, description) in reversed(_FLAGS.items()):
        kind: dict[str, Any] = {"multiple": True} if metavar else {"is_flag": True}
        flag = "--" + name.replace("_", "-")
        click.option(flag, metavar=metavar, help=description, **kind)(gathered)
    return gathered
