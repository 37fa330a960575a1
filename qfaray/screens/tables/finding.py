"""Finds the header of a sheet and the cells below it."""

import logging
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from qfaray.errors import InputError
from qfaray.screens.files.cells import as_text, clean
from qfaray.screens.files.containers import open_sheet
from qfaray.screens.files.sheets import FrameSheet, Sheet, aligned_header, filled
from qfaray.screens.options import ReadOptions
from qfaray.screens.tables.headers import UNITS, count_recognised, heads_readings, plain
from qfaray.vocabulary import Location

_log = logging.getLogger(__name__)
_TOTALS = ("total", "totals", "grand total", "sum", "average")


@dataclass(frozen=True)
class Table:
    """A sheet with a name for each column, and the row at which its data start."""

    sheet: Sheet
    header: list[str]
    start: int

    def cells(
        self, positions: Mapping[Any, int], others: Mapping[Any, int] | None = None
    ) -> pd.DataFrame:
        """The columns at `positions` and `others`, by their keys, where `positions` hold data."""
        needed, positions = list(positions.values()), {**positions, **(others or {})}
        used = list(positions.values())
        body = self.sheet.body(self.start, len(self.header), list(dict.fromkeys([*used, 0])))
        if len(body) and not isinstance(self.sheet, FrameSheet):
            skipped = self._not_data(body, needed)
            body = body.drop(body.index[skipped]) if skipped else body
        if body.empty:
            raise InputError(f"{self.sheet.where}: the table is empty: it has no rows of data")
        return (body if list(body) == used else body[used]).set_axis(list(positions), axis=1)

    def _not_data(self, body: pd.DataFrame, used: list[int]) -> list[int]:
        """The rows that are blank, comments, the header again, or a closing row of totals."""
        columns = {place: pa.array(column.array) for place, column in body.items()}
        first, last = (pc.utf8_trim_whitespace(columns[place]) for place in (0, used[-1]))
        empty = pc.is_in(last, pa.array(["", self.header[used[-1]]], last.type))
        doubtful = np.flatnonzero(pc.or_(empty, pc.starts_with(first, "#")))
        doubtful = np.union1d(doubtful, [len(body) - 1])
        rows = zip(
            *(columns[place].take(doubtful).to_pylist() for place in (0, *used)), strict=True
        )
        names = [self.header[place] for place in used]
        skipped = []
        for number, row in zip(doubtful, rows, strict=True):
            start, *cells = (cell.strip() for cell in row)
            repeats = sum(cell == name != "" for cell, name in zip(cells, names, strict=True))
            comment = start.startswith("# ") or (start.startswith("#") and filled(cells) <= 1)
            totals = number == len(body) - 1 and start.lower().rstrip(":") in _TOTALS
            if totals:
                _log.info("%s: left out the closing row, %r", self.sheet.where, start)
            if not any(cells) or repeats > 1 or comment or totals:
                skipped.append(int(number))
        return skipped


def find_table(sheet: Sheet, columns: Sequence[str] = ()) -> Table:
    """The table in a sheet, below any titles and comments."""
    counts = [filled(row) for row in sheet.head]
    if not any(counts):
        raise InputError(f"{sheet.where}: the table is empty")
    if isinstance(sheet, FrameSheet):
        return table_at(sheet, 0)
    names = [count_recognised(row, columns) for row in sheet.head]
    if max(names) > 1:
        rows = [row for row, count in enumerate(names) if count > 1]
        rows = [row for row in rows if heads_readings(sheet.head, row, columns)] or rows
        return table_at(sheet, max(rows, key=lambda row: (names[row], counts[row])))
    return table_at(sheet, next(row for row, count in enumerate(counts) if 2 * count > max(counts)))


def table_at(sheet: Sheet, row: int) -> Table:
    """The table whose header is in `row`."""
    header = [clean(cell) for cell in sheet.head[row]]
    below = [cells for cells in sheet.head[row + 1 :] if filled(cells)]
    header = aligned_header(header, below)
    units = sheet.head[row + 1] if row + 1 < len(sheet.head) else []
    if isinstance(sheet, FrameSheet) or not _is_row_of_units(units):
        return Table(sheet, header, row + 1)
    for place, unit in enumerate(units[: len(header)]):
        if plain(unit) in UNITS:
            header[place] += f" ({plain(unit)})"
    return Table(sheet, header, row + 2)


def _is_row_of_units(cells: list[str]) -> bool:
    if any(re.match(r"\s*[-+.]?\d", cell) for cell in cells):
        return False
    marks = [cell for cell in cells if re.fullmatch(r"[(\[].*[)\]]|-+|%", cell.strip())]
    return any(plain(cell) in UNITS for cell in cells) or 0 < len(marks) == filled(cells)


def read_table(location: Location) -> pd.DataFrame:
    """Any table with a header, as strings. Empty cells are "", and unnamed columns are left out."""
    table = find_table(open_sheet(location, ReadOptions()))
    cells = table.cells({name: place for place, name in enumerate(table.header) if name})
    return cells.apply(as_text).astype(str).reset_index(drop=True)
