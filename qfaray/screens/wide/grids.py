"""Blocks drawn as the plate: a grid for each time, which stands above it or beside it."""

import itertools
import re
from collections.abc import Iterable, Sequence

import numpy as np

from qfaray.screens.files.sheets import Sheet
from qfaray.screens.plates import PLATE_FORMATS
from qfaray.screens.tables.durations import duration
from qfaray.screens.wide.shapes import (
    Block,
    Found,
    Row,
    is_number,
    is_reading,
    is_stated_time,
    is_time,
    names_time,
    table_of,
)

_CAPTION = re.compile(r"(?:cycle|time|read)\W*\d*\W*\((.+)\)|time\b\W*(\d.*)", re.IGNORECASE)
_CAPTION_ROWS = 3  # at most, from the time to the grid


def find(sheet: Sheet, rows: list[Row], at: int, columns: Sequence[str]) -> Found | None:
    """The grids that begin in `rows[at]`, if any do."""
    return _under_a_time(rows, at) or _beside_times(rows, at)


def find_untimed(sheet: Sheet, rows: list[Row], at: int, columns: Sequence[str]) -> Found | None:
    """A grid with no time above it: one photograph of a plate, or its colonies' final sizes."""
    return _lettered(rows, at, "time", "") or _unlabelled(rows, at)


def _unlabelled(rows: list[Row], top: int) -> Found | None:
    """Nothing but readings, in exactly the rows and columns of a standard plate."""

    def only_readings(row: Row) -> bool:
        return all(map(is_reading, row.filled()))

    if top and only_readings(rows[top - 1]):
        return None
    data = list(itertools.takewhile(only_readings, itertools.islice(rows, top, None)))
    width = len(data[0].cells) if data else 0
    if (len(data), width) not in PLATE_FORMATS.values():
        return None
    return Found(
        [_grid(data, range(1, len(data) + 1), dict(enumerate(range(1, width + 1))))],
        top + len(data),
    )


def _grid(
    data: list[Row],
    labels: Iterable[object],
    columns: dict[int, int],
    time_header: str = "time",
    time: str = "",
) -> Block:
    """The block of one grid. `labels` name its rows, and `columns` numbers the cells' places."""
    wells = [f"{label}-{number}" for label in labels for number in columns.values()]
    values = table_of(data, list(columns)).reshape(1, -1)
    lines = np.repeat([row.line for row in data], len(columns))[None]
    return Block(time_header, {"time": [time]}, {"well": wells}, values, lines)


def _under_a_time(rows: list[Row], at: int) -> Found | None:
    if caption := _time(rows[at].filled()):
        for top in range(at + 1, min(at + 1 + _CAPTION_ROWS, len(rows))):
            if found := _lettered(rows, top, *caption):
                return found
    return None


def _lettered(rows: list[Row], top: int, time_header: str, time: str) -> Found | None:
    """The grid under the column numbers in `rows[top]`, with a letter or number beside each row."""
    places = [place for place, cell in enumerate(rows[top].cells) if cell.isdecimal()]
    numbers = [int(rows[top].cells[place]) for place in places]
    if len(places) < 2 or not places[0] or set(np.diff(numbers)) != {1} or numbers[-1] > 99:
        return None
    end, side = top + 1, places[0] - 1
    numbered = not time and end < len(rows) and rows[end].at(side) == "1"
    while end < len(rows) and re.fullmatch(
        str(end - top) if numbered else "[A-Z]{1,2}", rows[end].at(side)
    ):
        end += 1
    data, columns = rows[top + 1 : end], dict(zip(places, numbers, strict=True))
    block = _grid(data, [row.at(side) for row in data], columns, time_header, time)
    return Found([block], end) if any(map(is_number, block.values[0])) else None


def _beside_times(rows: list[Row], at: int) -> Found | None:
    """Grids under one header of column numbers. The first row that was read has the time."""
    header = rows[at].cells
    if "1" not in header or "2" not in header or at + 1 == len(rows):
        return None
    starts = [place for place, cell in enumerate(header) if cell == "1"]
    width = len(list(itertools.takewhile(str.isdecimal, header[starts[0] :])))
    before = range(min(starts[0], 3))
    times = [place for place in before if names_time(header[place])]
    times += [place for place in before if is_stated_time(rows[at + 1].at(place))]
    if not times or width < 2:
        return None
    grids, end = _grids(rows, at, times[0], starts[0])
    if len(grids) < 2 or not (numbers := _row_numbers(rows[at], grids, width)):
        return None
    used = sorted({number for own in numbers for number in own})
    blocks = []
    for start in starts:
        places = list(range(start, start + width))
        values = np.full((len(grids), len(used), width), "", dtype=object)
        lines = np.zeros(values.shape, int)
        for cycle, (grid, own) in enumerate(zip(grids, numbers, strict=True)):
            filled = np.searchsorted(used, own)
            values[cycle, filled], lines[cycle] = table_of(grid, places), grid[0].line
            lines[cycle, filled] = [[row.line] for row in grid]
        blocks.append(
            Block(
                header[times[0]] or "time",
                {"time": [grid[0].at(times[0]) for grid in grids]},
                {"well": [f"{row}-{rows[at].at(place)}" for row in used for place in places]},
                values.reshape(len(grids), -1),
                lines.reshape(len(grids), -1),
            )
        )
    return Found(blocks, end)


def _grids(rows: list[Row], at: int, time: int, start: int) -> tuple[list[list[Row]], int]:
    """The rows of each time that has readings, and the position after them."""
    end, grids = at + 1, list[list[Row]]()
    while end < len(rows) and all(map(is_reading, rows[end].filled()[1:] or rows[end].filled())):
        row = rows[end]
        if is_time(row.at(time)):
            grids.append([])
        elif row.at(time) or not grids or row.cells[start:][:3] == rows[at].cells[start:][:3]:
            break
        grids[-1].append(row)
        end += 1
    return [grid for grid in grids if any(any(row.cells[start:]) for row in grid)], end


def _row_numbers(header: Row, grids: list[list[Row]], width: int) -> list[list[int]] | None:
    """The plate's row for each line of each grid, or None if the lines are no grids.

    A row that was not read is an empty line, so the empty lines between the header and the first
    time are rows too, provided that each grid has as many lines as the plate has rows.
    """
    height = next((rows for rows, columns in PLATE_FORMATS.values() if columns == width), None)
    gaps = [b.line - a.line for grid in grids for a, b in itertools.pairwise(grid)]
    period = grids[1][0].line - grids[0][0].line
    if 2 * len(gaps) < len(grids) and not (height and period >= height):
        return None
    spacing = 2 if gaps and min(gaps) == 2 and period >= 2 * (height or 1) else 1
    numbers = [[(row.line - grid[0].line) // spacing + 1 for row in grid] for grid in grids]
    skipped = (grids[0][0].line - header.line) // spacing - 1
    if not height or period < height * spacing or skipped + max(map(max, numbers)) > height:
        skipped = 0
    return [[number + skipped for number in own] for own in numbers]


def _time(cells: list[str]) -> tuple[str, str] | None:
    """The header and the time in "Time [s], 900", "12 h" or "Cycle 2 (0 h 15 min)"."""
    if len(cells) == 2 and names_time(cells[0]) and is_time(cells[1]):
        return cells[0], cells[1]
    if len(cells) == 1 and ":" not in cells[0] and duration(cells[0]) is not None:
        return "time", cells[0]
    if len(cells) == 1 and (found := _CAPTION.fullmatch(cells[0])):
        time = found[1] or found[2]
        return ("time", time) if is_stated_time(time) else None
    return None
