"""Recognises the format of a sheet, and picks out its cells by role."""

import re
from dataclasses import dataclass

import pandas as pd

from qfaray.errors import InputError
from qfaray.screens.files.sheets import HEAD_ROWS, Sheet, filled
from qfaray.screens.labels.name_patterns import suggested_pattern
from qfaray.screens.reading import Reading
from qfaray.screens.tables.finding import Table, find_table
from qfaray.screens.tables.headers import assign_roles, count_recognised, in_header, listed, plain
from qfaray.screens.tables.long_tables import (
    above_footer,
    advice_on_columns,
    one_read,
    other_labels,
    own_columns,
)
from qfaray.screens.tables.numbers import decimal_mark
from qfaray.screens.wide.stacking import stack_wide
from qfaray.vocabulary import MEASURES

IMAGE = re.compile(r"(?:.*[\\/])?(.+?)[-_](\d{4}-\d\d-\d\d_\d\d-\d\d-\d\d)(?:\.\w+)?")
GROWTH_COLUMNS = ("fitness", "K", "r", "P", "MDR", "MDP")
WIDE, GRID = "wide time course", "grid with one size for each colony"
_SUMS_OVER_A_TILE = ("trimmed", "trimmedgreyscale", "intensity", "growth")
_TOP_ROWS = 20  # in which the header of an earlier file is looked for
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
    like_the_last = any(tuple(row) in reading.long_headers for row in sheet.head[:_TOP_ROWS])
    if not (dat or like_the_last) and (wide := _wide(sheet, reading)):
        return wide
    mark = decimal_mark(sheet.head[-30:])
    table = dat or _bare_sizes(sheet, reading) or find_table(sheet, reading.options.columns)
    if len(sheet.head) < HEAD_ROWS and not any(map(filled, sheet.head[table.start :])):
        raise InputError(f"{sheet.where}: the file is empty: it has a header but no rows of data")
    table, columns = one_read(table, own_columns(sheet, table.header, reading), reading)
    roles = assign_roles(sheet.where, table.header, columns)
    curves = _holds_curves(table, roles, reading)
    if table.start and count_recognised(above := sheet.head[table.start - 1], columns):
        reading.long_headers.add(tuple(above))
    others = other_labels(table, roles) if not curves or "image" not in roles else {}
    unused = _unused(table, roles, curves)
    roles = {role: place for role, place in roles.items() if role not in unused}
    name = "Colonyzer .dat" if dat else _format_name(roles, curves)
    form = Form(name, tuple((role, table.header[at]) for role, at in roles.items()), mark, curves)
    return form, reading.register(sheet, above_footer(table.cells(roles, others), sheet, reading))


def _wide(sheet: Sheet, reading: Reading) -> tuple[Form, pd.DataFrame] | None:
    """What `pick_cells` gives for blocks of curves, or for grids of a plate that have no time.

    Such a grid is a photograph if --files or --samples gives its time, and otherwise has one size
    for each colony. It is not read if only the user can tell which.
    """
    wide, curves = stack_wide(sheet, reading), True
    if not wide and (reading.times_given or _may_hold_sizes(sheet, reading)):
        wide, curves = stack_wide(sheet, reading, untimed=True), reading.times_given
        if wide:
            del wide[0]["time"]
    if not wide:
        return None
    cells, time = wide
    own_columns(sheet, [cell for row in sheet.head for cell in row[:20]], reading)
    numbers = cells.filter(["time", "density"]).iloc[-300:].to_numpy().reshape(-1, 1)
    cells = cells if curves else cells.rename(columns={"density": "fitness"})
    headers = tuple((str(role), time if role == "time" else str(role)) for role in cells)
    form = Form(WIDE if curves else GRID, headers, decimal_mark(numbers.tolist()), curves)
    return form, reading.register(sheet, cells)


def _may_hold_sizes(sheet: Sheet, reading: Reading) -> bool:
    """Whether a sheet names no columns, and the files' names do not suggest photographs."""
    if any(count_recognised(row, reading.options.columns) > 1 for row in sheet.head):
        return False
    return bool(reading.options.files) or not suggested_pattern(reading.paths)


def _holds_curves(table: Table, roles: dict[str, int], reading: Reading) -> bool:
    timed = not roles.keys().isdisjoint(("time", "timestamp", "image"))
    measured = not roles.keys().isdisjoint((*MEASURES, "mean"))
    # Tables of fitnesses often have a date and a colony's area too.
    if timed and "density" in roles:
        mapped = in_header([table.header[roles["density"]]], reading.options.columns)
        area = plain(table.header[roles["density"]]) in ("area", "colonyarea")
        return not (measured and area and not mapped)
    if measured:
        return False
    if reading.times_given and "density" in roles:
        return True
    timed = timed or reading.times_given
    absent = [
        role for role, found in (("time", timed), ("density", "density" in roles)) if not found
    ]
    advice = advice_on_columns(table, roles, timed, reading.paths)
    raise InputError(
        f"{table.sheet.where}: has no {' or '.join(absent)} column"
        f"{'' if timed or 'density' in roles else ', and no fitness column'}. "
        f"Its columns are {listed(table.header)}.{advice}"
    )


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


def _bare_sizes(sheet: Sheet, reading: Reading) -> Table | None:
    """A table with no header that lists a plate's positions in order, each followed by a size."""
    if any(count_recognised(row, reading.options.columns) > 1 for row in sheet.head):
        return None
    rows = {at: [cell.strip() for cell in row] for at, row in enumerate(sheet.head) if filled(row)}
    start = next((at for at, row in rows.items() if row[:2] == ["1", "1"]), None)
    if start is None or len(rows.get(start - 1, [])) >= len(rows[start]) or len(rows[start]) < 3:
        return None
    places = [tuple(row[:2]) for at, row in rows.items() if at >= start]
    if len(set(places)) < max(len(places), 4) or not all(map(str.isdecimal, sum(places, ()))):
        return None
    reading.warn("a table has no header, so its first columns were taken for row, column and size")
    return Table(sheet, ["row", "column", "size", *[""] * (len(rows[start]) - 3)], start)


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
