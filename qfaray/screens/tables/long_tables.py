"""The columns and rows of a long table that have no plain role: other reads, labels, footers."""

import itertools
import re
import shlex
from dataclasses import replace

import numpy as np
import pandas as pd

from qfaray.errors import InputError
from qfaray.screens.files.sheets import HEAD_ROWS, FrameSheet, Sheet
from qfaray.screens.labels.name_patterns import advice_on_names, suggested_pattern
from qfaray.screens.reading import Reading
from qfaray.screens.tables.finding import Table
from qfaray.screens.tables.headers import assign_roles, in_header, role_of
from qfaray.screens.wide.reads import choose_read
from qfaray.screens.wide.shapes import is_number, is_time, moment

UNUSED = "unused "  # Before the header of a column with no role, which is kept to be checked.


def own_columns(sheet: Sheet, header: list[str], reading: Reading) -> list[str]:
    """The pairs of --columns that are about this table. Others may be about a description."""
    options = reading.options
    own = in_header(header, options.columns)
    for pair in options.columns:
        try:
            if pair not in own:
                assign_roles(sheet.where, header, [pair])
        except InputError as error:
            if not (options.layout or options.library or options.experiment or options.samples):
                raise
            reading.unmatched[pair] = str(error)
    return own


def one_read(table: Table, columns: list[str], reading: Reading) -> tuple[Table, list[str]]:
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


def above_footer(cells: pd.DataFrame, sheet: Sheet, reading: Reading) -> pd.DataFrame:
    """`cells` without the settings that instruments write after a table and a blank line."""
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


def other_labels(table: Table, roles: dict[str, int]) -> dict[str, int]:
    """The columns without a role whose first values recur, as labels do and measurements do not."""
    rows = [row for row in table.sheet.head[table.start :] if len(row) == len(table.header)]
    return {
        UNUSED + header: place
        for place, header in enumerate(table.header)
        if header and place not in roles.values()
        if 2 * len({row[place] for row in rows}) <= len(rows)
    }


def _could_be_times(cells: list[str]) -> bool:
    """Whether a column's first cells recur or mostly rise, as times do and circularities do not."""
    if 2 * sum(map(is_time, cells)) <= len(cells):
        return False
    falls = sum(moment(b) < moment(a) for a, b in itertools.pairwise(cells))
    return 2 * len(set(cells)) <= len(cells) or 6 * falls <= len(cells)


def advice_on_columns(table: Table, roles: dict[str, int], timed: bool, paths: list[str]) -> str:
    """The flags that could help with the columns that this table has."""
    rows = [row for row in table.sheet.head[table.start :] if len(row) == len(table.header)][:20]

    spare = {
        name: [row[place].strip() for row in rows]
        for place, name in enumerate(table.header)
        if name and place not in roles.values()
    }

    def pair(role: str, names: list[str]) -> str:
        return "--columns " + shlex.quote(f"{role}={names[0] if len(names) == 1 else 'HEADER'}")

    numbers = [name for name, cells in spare.items() if 2 * sum(map(is_number, cells)) > len(cells)]
    times = [name for name, cells in spare.items() if _could_be_times(cells)]
    sizes = [name for name in numbers if re.search("size|area", name, re.IGNORECASE)] or numbers
    sizes = [table.header[roles["density"]]] if "density" in roles else sizes
    densities = f" Name the densities with {pair('density', sizes)}." if numbers else ""
    numbered = len(numbers) > 1 and all(map(is_number, numbers))
    if timed:
        return densities
    if suggested_pattern(paths):
        return advice_on_names(paths) + densities * ("density" not in roles and not numbered)
    if numbered:
        return " If the numbers in the header are times, give --time-unit."
    advice = (
        f" If it has one size for each culture, give {pair('fitness', sizes)}." if sizes else ""
    )
    if "density" in roles and times:
        advice += f" If it holds curves, name the times with {pair('time', times)}."
    elif times and len(numbers) > 1:
        advice += " If it holds curves, give --columns time=HEADER --columns density=HEADER."
    return advice + advice_on_names(paths)
