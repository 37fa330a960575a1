"""Tables as an Excel workbook in which names stay text: OCT1 is no date, and =A1 no formula."""

import io
import math
import re
from collections.abc import Sequence

import pandas as pd
import xlsxwriter

from qfaray.report.views.points import shortened

_LONGEST_TITLE, _LONGEST_CELL, _WIDEST_COLUMN = 31, 32_767, 80


def workbook(sheets: Sequence[tuple[str, pd.DataFrame]]) -> bytes:
    """The bytes of an .xlsx with a sheet for each table, under a name that Excel allows."""
    with xlsxwriter.Workbook(file := io.BytesIO(), {"in_memory": True}) as book:
        text = book.add_format({"num_format": "@"})
        heading = book.add_format({"num_format": "@", "bold": True})
        for title, (_, table) in zip(_titles([name for name, _ in sheets]), sheets, strict=True):
            sheet = book.add_worksheet(title)
            sheet.freeze_panes(1, 0)
            sheet.autofilter(0, 0, len(table), len(table.columns) - 1)
            for column, (name, cells) in enumerate(table.items()):
                width = len(str(name)) + 3
                sheet.write_string(0, column, str(name), heading)
                for row, cell in enumerate(cells.tolist(), 1):
                    if isinstance(cell, str):
                        if cell:
                            sheet.write_string(row, column, cell[:_LONGEST_CELL], text)
                        width = max(width, len(cell) + 1)
                    elif isinstance(cell, bool):
                        sheet.write_boolean(row, column, cell)
                    elif isinstance(cell, int | float) and math.isfinite(cell):
                        sheet.write_number(row, column, cell)
                sheet.set_column(column, column, min(max(width, 10), _WIDEST_COLUMN))
    return file.getvalue()


def _titles(names: Sequence[str]) -> list[str]:
    """Return a title that Excel allows for each sheet.

    It refuses some characters, long titles, "History", and two titles that differ only in case.
    """
    titles, taken = [], {"history"}
    for name in names:
        title = stem = (
            shortened(re.sub(r"[\[\]:*?/\\\x00-\x1f]", "_", name), _LONGEST_TITLE).strip("' ")
            or "_"
        )
        number = 1
        while title.lower() in taken:
            number += 1
            title = f"{shortened(stem, _LONGEST_TITLE - 3 - len(str(number)))} ({number})"
        titles.append(title)
        taken.add(title.lower())
    return titles
