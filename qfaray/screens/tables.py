"""Finds the header of a sheet and the cells below it."""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import pandas as pd

from qfaray.errors import InputError
from qfaray.screens.containers import open_sheet
from qfaray.screens.files import Location
from qfaray.screens.headers import count_recognised
from qfaray.screens.options import ReadOptions
from qfaray.screens.sheets import TEXT, FrameSheet, Sheet, filled

# Text that a spreadsheet would run as a formula, and such text after guarding apostrophes.
FORMULA = r"'*[=+\-@]"
_GUARDED = re.compile("'" + FORMULA)
_INVISIBLE = dict.fromkeys(map(ord, "\ufeff\u200b"))


@dataclass(frozen=True)
class Table:
    """A sheet with a name for each column, and the row at which its data start."""

    sheet: Sheet
    header: list[str]
    start: int

    def cells(self, positions: Mapping[Any, int]) -> pd.DataFrame:
        """The columns at `positions`, under their keys, without blank rows or repeated headers."""
        wanted = sorted({0, *positions.values()})
        body = self.sheet.body(self.start, len(self.header), wanted)
        text = {place: body[place].str.strip() for place in wanted if body[place].dtype == TEXT}
        if len(text) == len(wanted):
            used = pd.DataFrame({place: text[place] for place in positions.values()})
            repeated = used.eq([self.header[place] for place in used]).sum(axis=1) > 1
            comment = text[0].str.startswith("#") & (used.ne("").sum(axis=1) <= 1)
            comment |= text[0].str.startswith("# ")
            skipped = (used.eq("").all(axis=1) | repeated | comment).fillna(False)
            body = body[~skipped] if skipped.any() else body
        if body.empty:
            raise InputError(f"{self.sheet.where}: the table is empty: it has no rows of data")
        return pd.DataFrame({key: body[place] for key, place in positions.items()})


def find_table(sheet: Sheet, columns: Sequence[str] = ()) -> Table:
    """The table in a sheet, below any titles and comments."""
    counts = [filled(row) for row in sheet.head]
    if not any(counts):
        raise InputError(f"{sheet.where}: the table is empty")
    if isinstance(sheet, FrameSheet):
        return table_at(sheet, 0)
    names = [count_recognised(row, columns) for row in sheet.head]
    if max(names) > 1:
        return table_at(sheet, max(range(len(names)), key=lambda row: (names[row], counts[row])))
    return table_at(sheet, next(row for row, count in enumerate(counts) if 2 * count > max(counts)))


def table_at(sheet: Sheet, row: int) -> Table:
    """The table whose header is in `row`."""
    header = [clean(cell) for cell in sheet.head[row]]
    below = [cells for cells in sheet.head[row + 1 :] if filled(cells)]
    if below and all(len(cells) == len(header) + 1 for cells in below):
        if not any(cells[-1].strip() for cells in below):
            header = [*header, ""]
        elif len({cells[0] for cells in below}) == len(below):  # R gives row names no header.
            header = ["", *header]
    return Table(sheet, header, row + 1)


def clean(cell: object) -> str:
    """A cell as text, without stray spaces or the apostrophe that guards against formulas."""
    if isinstance(cell, float) and cell.is_integer():
        return str(int(cell))
    text = str(cell).translate(_INVISIBLE).strip()
    return text[1:] if _GUARDED.match(text) else text


def as_text(column: pd.Series, convert: Callable[[Any], str] = clean) -> pd.Series:
    """`convert` of each cell, worked out once for each distinct value. Missing cells give ""."""
    codes, values = pd.factorize(column.map(str, na_action="ignore") if _mixed(column) else column)
    texts = pd.array([*map(convert, values.tolist()), ""], dtype=TEXT)
    return pd.Series(texts.take(codes), index=column.index)


def _mixed(column: pd.Series) -> bool:
    return column.dtype == object and pd.api.types.infer_dtype(column) == "mixed"


def read_table(location: Location) -> pd.DataFrame:
    """Any table with a header, as strings. Empty cells are "", and unnamed columns are left out."""
    table = find_table(open_sheet(location, ReadOptions()))
    cells = table.cells({name: place for place, name in enumerate(table.header) if name})
    return cells.apply(as_text).astype(str).reset_index(drop=True)
