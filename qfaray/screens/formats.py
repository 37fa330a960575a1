"""Recognises the format of a sheet, and picks out its cells by role."""

import re
import shlex
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from qfaray.errors import InputError
from qfaray.screens.headers import assign_roles, count_recognised, in_header, listed, plain, role_of
from qfaray.screens.numbers import decimal_mark
from qfaray.screens.reading import Reading
from qfaray.screens.sheets import HEAD_ROWS, FrameSheet, Sheet, filled
from qfaray.screens.table_finding import Table, find_table
from qfaray.screens.wide.reads import choose_read
from qfaray.screens.wide.shapes import is_number, is_time
from qfaray.screens.wide.stacking import stack_wide
from qfaray.vocabulary import MEASURES

IMAGE = re.compile(r"(?:.*[\\/])?(.+?)[-_](\d{4}-\d\d-\d\d_\d\d-\d\d-\d\d)(?:\.\w+)?")
GROWTH_COLUMNS = ("fitness", "K", "r", "P", "MDR", "MDP")
UNUSED = "unused "  # Before the header of a column with no role, which is kept to be checked.
WIDE = "wide time course"
_SUMS_OVER_A_TILE = ("trimmed", "trimmedgreyscale", "intensity", "growth")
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
    dat = _dat(sheet)
    if not dat and (wide := stack_wide(sheet, reading)):
        cells, time = wide
        _own_columns(sheet, [cell for row in sheet.head for cell in row[:20]], reading)
        mark = decimal_mark(
            [[cell] for role in ("time", "density") for cell in cells[role].iloc[-300:]]
        )
        headers = (("time", time), *((str(role), str(role)) for role in cells if role != "time"))
        return Form(WIDE, headers, mark, True), reading.register(sheet, cells)
    mark = decimal_mark(sheet.head[-30:])
    table = dat or find_table(sheet, reading.options.columns)
    if len(sheet.head) < HEAD_ROWS and not any(map(filled, sheet.head[table.start :])):
        raise InputError(f"{sheet.where}: the file is empty: it has a header but no rows of data")
    table, columns = _one_read(table, _own_columns(sheet, table.header, reading), reading)
    roles = assign_roles(sheet.where, table.header, columns)
    curves = _holds_curves(table, roles)
    others = _other_labels(table, roles) if curves and "image" not in roles else {}
    unused = _unused(table, roles, curves)
    roles = {role: place for role, place in roles.items() if role not in unused}
    name = "Colonyzer .dat" if dat else _format_name(roles, curves)
    form = Form(name, tuple((role, table.header[at]) for role, at in roles.items()), mark, curves)
    return form, reading.register(sheet, _above_footer(table.cells(roles, others), sheet, reading))


def _own_columns(sheet: Sheet, header: list[str], reading: Reading) -> list[str]:
    """The pairs of --columns that are about this table. Others may be about a description."""
    options = reading.options
    own = in_header(header, options.columns)
    for pair in options.columns:
        try:
            if pair not in own:
                assign_roles(sheet.where, header, [pair])
        except InputError as error:
            if not (options.layout or options.library or options.experiment):
                raise
            reading.unmatched[pair] = str(error)
    return own


def _one_read(table: Table, columns: list[str], reading: Reading) -> tuple[Table, list[str]]:
    """Choose among reads side by side, each with its own time, or among columns by --read."""
    header, where = table.header, table.sheet.where
    times = [at for at, name in enumerate(header[:-1]) if role_of(name) == "time"]
    if len(times) > 1 and len({header[at] for at in times}) == 1 and min(np.diff(times)) > 1:
        title = choose_read(where, [header[at + 1] for at in times], reading)
        names = [
            "" if at in times and header[at + 1] != title else name
            for at, name in enumerate(header)
        ]
        return replace(table, header=names), [*columns, f"density={title}"]
    if reading.options.read and "read" not in assign_roles(where, header, columns):
        free = [name for name in header if name and role_of(name) in (None, "density")]
        return table, [*columns, f"density={choose_read(where, free or header, reading)}"]
    return table, columns


def _above_footer(cells: pd.DataFrame, sheet: Sheet, reading: Reading) -> pd.DataFrame:
    """Instruments follow a long table with a blank line and their settings."""
    if "density" not in cells or isinstance(sheet, FrameSheet):
        return cells
    last = (
        cells.iloc[-HEAD_ROWS * 5 :]
        if not is_number(cells["density"].iloc[-1].strip())
        else cells[:0]
    )
    numbers = np.flatnonzero([is_number(cell.strip()) for cell in last["density"]])
    after = numbers[-1] + 1 if numbers.size else 0
    times = last.get("time", last["density"]).iloc[after:]
    if (
        not after
        or last.index[after] == last.index[after - 1] + 1
        or any(map(is_time, times.head(3)))
    ):
        return cells
    reading.note(f"left out the text from {sheet.where}, {sheet.unit} {last.index[after]} on")
    return cells[cells.index < last.index[after]]


def _other_labels(table: Table, roles: dict[str, int]) -> dict[str, int]:
    """The columns without a role whose first values recur, as labels do and measurements do not."""
    rows = [row for row in table.sheet.head[table.start :] if len(row) == len(table.header)]
    return {
        UNUSED + header: place
        for place, header in enumerate(table.header)
        if header and place not in roles.values()
        if 2 * len({row[place] for row in rows}) <= len(rows)
    }


def _holds_curves(table: Table, roles: dict[str, int]) -> bool:
    timed = not roles.keys().isdisjoint(("time", "timestamp", "image"))
    if timed and "density" in roles:
        return True
    if not roles.keys().isdisjoint((*MEASURES, "mean")):
        return False
    absent = [
        role for role, found in (("time", timed), ("density", "density" in roles)) if not found
    ]
    raise InputError(
        f"{table.sheet.where}: has no {' or '.join(absent)} column"
        f"{'' if timed or 'density' in roles else ', and no fitness column'}. "
        f"Its columns are {listed(table.header)}.{_advice(table, roles, timed)}"
    )


def _advice(table: Table, roles: dict[str, int], timed: bool) -> str:
    """The flags that could help with the columns that this table has."""
    rows = [row for row in table.sheet.head[table.start :] if len(row) == len(table.header)][:20]

    def spare(kind: Callable[[str], bool]) -> list[str]:
        return [
            name
            for place, name in enumerate(table.header)
            if name and place not in roles.values()
            if 2 * sum(kind(row[place].strip()) for row in rows) > len(rows)
        ]

    def pair(role: str, names: list[str]) -> str:
        return "--columns " + shlex.quote(f"{role}={names[0] if len(names) == 1 else 'HEADER'}")

    numbers, times = spare(is_number), spare(is_time)
    sizes = [table.header[roles["density"]]] if "density" in roles else numbers
    if timed:
        return f" Name the densities with {pair('density', numbers)}." if numbers else ""
    if len(numbers) > 1 and all(map(is_number, numbers)):
        return " If the numbers in the header are times, give --time-unit."
    advice = (
        f" If it has one size for each culture, give {pair('fitness', sizes)}." if sizes else ""
    )
    if "density" in roles and times:
        advice += f" If it holds curves, name the times with {pair('time', times)}."
    elif len(times) > 1:
        advice += " If it holds curves, give --columns time=HEADER --columns density=HEADER."
    return advice


def _unused(table: Table, roles: dict[str, int], curves: bool) -> set[str]:
    if not curves:
        return {"time", "timestamp", "inoculated", "image", "density", "tile_width", "tile_height"}
    unused = {*GROWTH_COLUMNS, *SUMMARY}
    if plain(table.header[roles["density"]]) not in _SUMS_OVER_A_TILE:
        unused |= {"tile_width", "tile_height"}
    if {"time", "plate"} <= roles.keys():
        unused.add("image")
    if "time" in roles and plain(table.header[roles["time"]]) == "expttime":
        unused |= {"timestamp", "inoculated"}
    if "culture" in roles or {"row", "column"} <= roles.keys():
        unused.add("id")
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
