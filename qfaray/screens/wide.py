"""Time courses with a column or a row for each well, as pyphe and plate readers write them."""

import re
from collections.abc import Sequence
from pathlib import PurePosixPath

import numpy as np
import pandas as pd

from qfaray.errors import InputError
from qfaray.screens.cells import as_text, clean
from qfaray.screens.headers import assign_roles, count_recognised, plain, stated_unit
from qfaray.screens.numbers import WELL
from qfaray.screens.sheets import Sheet, filled
from qfaray.screens.table_finding import Table, table_at

_DATE = re.compile(r"\d\d?[-. ]+[A-Z][a-z]{2}|[A-Z][a-z]{2}-\d\d|\d{4}-\d\d-\d\d.*")


def _wells(cells: list[str]) -> list[int]:
    return [place for place, cell in enumerate(cells) if WELL.fullmatch(cell.strip())]


def _numeric(cells: list[str]) -> list[int]:
    return [place for place, cell in enumerate(cells) if re.match(r"\s*-?[.,]?\d", cell)]


def stack_wide(sheet: Sheet, columns: Sequence[str]) -> pd.DataFrame | None:
    """One row for each reading of a wide table, or None if the sheet is not one.

    `attrs["time"]` is the header that may state the unit of time.
    """
    for number, row in enumerate(sheet.head):
        wells = _wells(row)
        if len(wells) > 1 and 2 * len(wells) >= filled(row):
            below = (set(_numeric(cells)) for cells in sheet.head[number + 1 : number + 6])
            if any(2 * len(numeric.intersection(wells)) > len(wells) for numeric in below):
                return _wells_across(table_at(sheet, number), columns)
        names = count_recognised(row)
        if names == 1 and plain(row[0]) == "well" and len(_numeric(row)) > 1:
            return _wells_down(table_at(sheet, number), _numeric(row))
        if names > 2:
            break
    return None


def _wells_across(table: Table, columns: Sequence[str]) -> pd.DataFrame:
    where, wells = table.sheet.where, _wells(table.header)
    if dated := [name for name in table.header if _DATE.fullmatch(name)]:
        raise InputError(
            f"{where}: a spreadsheet has turned wells into dates, such as {dated[0]!r}. "
            "Use the original file."
        )
    first = next((row for row in table.sheet.head[table.start :] if filled(row)), [])
    unnamed = [at for at in _numeric(first[: wells[0]]) if not table.header[at]]
    roles = assign_roles(where, table.header, columns)
    time = roles.get("time", roles.get("timestamp", unnamed[-1] if unnamed else None))
    if time is None:
        raise InputError(f"{where}: has no time column. Name it with --columns time=HEADER.")
    labels = {"time": time} | {role: roles[role] for role in ("plate",) if role in roles}
    cells = table.cells(labels | {well: well for well in wells})
    cells = cells[~_below_the_readings(as_text(cells["time"]))]
    long = _stacked(cells[wells], cells[list(labels)], table, "well")
    long.attrs["time"] = table.header[time] or "time"
    return long


def _below_the_readings(times: pd.Series) -> np.ndarray:
    """Plate readers end with a blank line and then words, such as "Results" or "End Time"."""
    after_gap = np.diff(times.index, prepend=times.index[0]) > 1
    words = times.str.fullmatch("[A-Za-z :]{3,}").to_numpy(bool)
    return np.cumsum(after_gap & words) > 0


def _wells_down(table: Table, times: list[int]) -> pd.DataFrame:
    cells = table.cells({"well": 0} | {time: time for time in times})
    long = _stacked(cells[times], cells[["well"]], table, "time")
    titles = [clean(cell) for row in table.sheet.head[: table.start] for cell in row]
    stating = [title for title in titles if plain(title).startswith("time") and stated_unit(title)]
    long.attrs["time"] = stating[0] if stating else "time"
    return long


def _stacked(block: pd.DataFrame, labels: pd.DataFrame, table: Table, across: str) -> pd.DataFrame:
    """One row for each cell of `block`. Failing a column, the plate is named after the file."""
    long = labels.iloc[np.repeat(np.arange(len(block)), block.shape[1])].copy()
    long[across] = np.tile([table.header[place] for place in block], len(block))
    long["density"] = block.to_numpy().ravel()
    if "plate" not in long:
        name = PurePosixPath(table.sheet.where.replace("\\", "/").partition(", sheet ")[0]).name
        long["plate"] = re.sub(r"(\.[A-Za-z]\w{1,6})+$", "", name)
    return long
