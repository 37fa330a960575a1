"""Recognises the format of a sheet, and picks out its cells by role."""

import re
from dataclasses import dataclass
from pathlib import PurePosixPath

import numpy as np
import pandas as pd

from qfaray.errors import InputError
from qfaray.screens.headers import assign_roles, count_recognised, listed, plain, stated_unit
from qfaray.screens.numbers import WELL, decimal_mark
from qfaray.screens.reading import Reading
from qfaray.screens.sheets import Sheet, filled
from qfaray.screens.tables import Table, as_text, clean, find_table, table_at

IMAGE = re.compile(r"(?:.*[\\/])?(.+?)[-_](\d{4}-\d\d-\d\d_\d\d-\d\d-\d\d)(?:\.\w+)?")
MEASURES = ("fitness", "K", "r", "P", "MDR", "MDP")
SUMMARY = ("mean", "variance", "repeats")
# Colonyzer's own names. Early versions of Colonyzer 2 wrote them in alphabetical order.
_DAT = (
    *("FILENAME", "ROW", "COLUMN", "TOPLEFTX", "TOPLEFTY", "WHITEAREA", "TRIMMED", "THRESHOLD"),
    *("INTENSITY", "EDGEPIXELS", "COLR", "COLG", "COLB", "BKR", "BKG", "BKB", "EDGELEN"),
    *("XDIM", "YDIM"),
)


@dataclass(frozen=True)
class Form:
    """What is needed to interpret a file's cells. Files of one form are interpreted together."""

    format: str
    headers: tuple[tuple[str, str], ...]
    decimal: str | None
    curves: bool


def pick_cells(sheet: Sheet, reading: Reading) -> tuple[Form, pd.DataFrame]:
    """The form of a sheet, and its cells in one column for each role."""
    columns = reading.options.columns
    mark = decimal_mark(sheet.head[-30:])
    if (cells := _wide(sheet)) is not None:
        headers = (("time", cells.attrs.pop("time")), ("density", "density"), ("well", "well"))
        return Form("wide time course", headers, mark, True), reading.register(sheet, cells)
    dat = _dat(sheet)
    table = dat or find_table(sheet, columns)
    roles = assign_roles(sheet.where, table.header, columns)
    curves = _holds_curves(table, roles)
    roles = {
        role: place for role, place in roles.items() if role not in _unused(table, roles, curves)
    }
    name = "Colonyzer .dat" if dat else _format_name(roles, curves)
    form = Form(name, tuple((role, table.header[at]) for role, at in roles.items()), mark, curves)
    return form, reading.register(sheet, table.cells(roles))


def _holds_curves(table: Table, roles: dict[str, int]) -> bool:
    timed = not roles.keys().isdisjoint(("time", "timestamp", "image"))
    if timed and "density" in roles:
        return True
    if not roles.keys().isdisjoint(("fitness", "K", "r", "MDR", "MDP", "mean")):
        return False
    absent = [
        role for role, found in (("time", timed), ("density", "density" in roles)) if not found
    ]
    raise InputError(
        f"{table.sheet.where}: has no {' or '.join(absent)} column"
        f"{'' if timed or 'density' in roles else ', and no fitness column'}. "
        f"Its columns are {listed(table.header)}. Name one with --columns {absent[0]}=HEADER."
    )


def _unused(table: Table, roles: dict[str, int], curves: bool) -> set[str]:
    if not curves:
        return {"time", "timestamp", "inoculated", "image", "density", "tile_width", "tile_height"}
    unused = {*MEASURES, *SUMMARY}
    if plain(table.header[roles["density"]]) not in ("trimmed", "trimmedgreyscale", "intensity"):
        unused |= {"tile_width", "tile_height"}
    if {"time", "plate"} <= roles.keys():
        unused.add("image")
    return unused


def _format_name(roles: dict[str, int], curves: bool) -> str:
    if not curves:
        return (
            "qfa fitness report" if "mean" in roles and "fitness" not in roles else "fitness table"
        )
    return "Colonyzer table" if "image" in roles else "long table"


def _dat(sheet: Sheet) -> Table | None:
    for start, row in enumerate(sheet.head):
        if count_recognised(row) > 1:
            return None
        images = [place for place, cell in enumerate(row) if IMAGE.fullmatch(cell.strip())]
        for names in (list(_DAT), sorted(_DAT)) if images and filled(row) > 10 else ():
            before = images[0] - names.index("FILENAME")  # Row names, or empty columns.
            after = len(row) - before - len(names)
            if 0 <= before <= 2 and after >= 0 and not filled(row[before + len(names) :]):
                return Table(sheet, [""] * before + names + [""] * after, start)
        if images and filled(row) > 10:
            raise InputError(
                f"{sheet.where}, {sheet.unit} {start + 1}: has {len(row)} columns, which are in "
                "neither order of Colonyzer's 19. Add a header row that names them."
            )
    return None


def _wells(cells: list[str]) -> list[int]:
    return [place for place, cell in enumerate(cells) if WELL.fullmatch(cell.strip())]


def _wide(sheet: Sheet) -> pd.DataFrame | None:
    """The readings of a table with a column, or else a row, for each well."""
    for number, row in enumerate(sheet.head):
        wells = _wells(row)
        if len(wells) > 1 and 2 * len(wells) >= filled(row) > len(wells) - 1:
            return _wells_across(table_at(sheet, number))
        if row and plain(row[0]) in ("well", "wells") and count_recognised(row) == 1:
            times = [place for place, cell in enumerate(row) if cell.strip()[:1].isdigit()]
            if len(times) > 1:
                return _wells_down(table_at(sheet, number), times)
        if count_recognised(row) > 2:
            break
    return None


def _wells_across(table: Table) -> pd.DataFrame:
    wells = _wells(table.header)
    others = [place for place in range(len(table.header)) if place not in wells]
    first = next((row for row in table.sheet.head[table.start :] if filled(row)), [])
    unnamed = [at for at in others if not table.header[at] and filled(first[at : at + 1])]
    time = assign_roles(table.sheet.where, table.header)
    place = time.get("time", time.get("timestamp", unnamed[-1] if unnamed else None))
    if place is None:
        raise InputError(f"{table.sheet.where}: has a column for each well, but none called Time")
    dated = [name for name in table.header if re.fullmatch(r"\d\d?-[A-Z][a-z]{2}|\d{4}-.+", name)]
    if dated:
        raise InputError(
            f"{table.sheet.where}: a spreadsheet has turned wells into dates, such as "
            f"{dated[0]!r}. Use the original file."
        )
    cells = table.cells({"time": place} | {well: well for well in wells})
    cells = cells[~_below_the_readings(as_text(cells["time"]))]
    long = _stacked(cells[wells], table, "well", "time", cells["time"])
    long.attrs["time"] = table.header[place] or "time"
    return long


def _below_the_readings(times: pd.Series) -> np.ndarray:
    """Plate readers end with a blank line and then words, such as "Results" or "End Time"."""
    after_gap = np.diff(times.index, prepend=times.index[0]) > 1
    words = times.str.fullmatch("[A-Za-z :]{3,}").to_numpy(bool)
    return np.cumsum(after_gap & words) > 0


def _wells_down(table: Table, times: list[int]) -> pd.DataFrame:
    cells = table.cells({"well": 0} | {time: time for time in times})
    long = _stacked(cells[times], table, "time", "well", cells["well"])
    titles = [clean(cell) for row in table.sheet.head[: table.start] for cell in row]
    stating = [title for title in titles if plain(title).startswith("time") and stated_unit(title)]
    long.attrs["time"] = stating[0] if stating else "time"
    return long


def _stacked(
    block: pd.DataFrame, table: Table, across: str, down: str, labels: pd.Series
) -> pd.DataFrame:
    """One row for each cell of `block`. The plate is named after the file."""
    long = labels.repeat(block.shape[1]).to_frame(down)
    long[across] = np.tile([table.header[place] for place in block], len(block))
    long["density"] = block.to_numpy().ravel()
    name = PurePosixPath(table.sheet.where.replace("\\", "/").partition(", sheet ")[0]).name
    long["plate"] = re.sub(r"(\.[A-Za-z]\w{1,6})+$", "", name)
    return long
