"""Blocks drawn as the plate: a grid for each time, which stands above it or beside it."""

import itertools
import re
from collections.abc import Sequence

import numpy as np

from qfaray.screens.sheets import Sheet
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


def _under_a_time(rows: list[Row], at: int) -> Found | None:
    caption = _time(rows[at].filled())
    for top in range(at + 1, min(at + 1 + _CAPTION_ROWS, len(rows))) if caption else ():
        places = [place for place, cell in enumerate(rows[top].cells) if cell.isdecimal()]
        numbers = [int(rows[top].cells[place]) for place in places]
        if len(places) < 2 or not places[0] or set(np.diff(numbers)) != {1}:
            continue
        end = top + 1
        while end < len(rows) and re.fullmatch("[A-Z]{1,2}", rows[end].at(places[0] - 1)):
            end += 1
        data = rows[top + 1 : end]
        values = table_of(data, places).reshape(1, -1)
        if caption and any(map(is_number, values[0])):
            wells = [f"{row.at(places[0] - 1)}{number}" for row in data for number in numbers]
            lines = np.repeat([row.line for row in data], len(places))[None]
            block = Block(caption[0], {"time": [caption[1]]}, {"well": wells}, values, lines)
            return Found([block], end)
    return None


def _beside_times(rows: list[Row], at: int) -> Found | None:
    """Under one header of column numbers, only the first row of each grid has a time."""
    header = rows[at].cells
    time = next((place for place, cell in enumerate(header[:3]) if names_time(cell)), None)
    if time is None or "1" not in header or "2" not in header:
        return None
    starts = [place for place, cell in enumerate(header) if cell == "1"]
    width = len(list(itertools.takewhile(str.isdecimal, header[starts[0] :])))
    end, grids = at + 1, list[list[Row]]()
    while end < len(rows) and all(map(is_reading, rows[end].filled()[1:] or rows[end].filled())):
        if is_time(rows[end].at(time)):
            grids.append([])
        elif rows[end].at(time) or not grids:
            break
        grids[-1].append(rows[end])
        end += 1
    if len(grids) < 2 or min(map(len, grids)) < 2:
        return None
    blocks = []
    for start, grid in itertools.product(starts, grids):
        places = list(range(start, start + width))
        wells = [
            f"{row.line - grid[0].line + 1}-{header[place]}" for row in grid for place in places
        ]
        lines = np.repeat([row.line for row in grid], width)[None]
        values, times = table_of(grid, places).reshape(1, -1), {"time": [grid[0].at(time)]}
        blocks.append(Block(header[time], times, {"well": wells}, values, lines))
    return Found(blocks, end)


def _time(cells: list[str]) -> tuple[str, str] | None:
    """The header and the time in "Time [s], 900" or "Cycle 2 (0 h 15 min)"."""
    if len(cells) == 2 and names_time(cells[0]) and is_time(cells[1]):
        return cells[0], cells[1]
    if len(cells) == 1 and (found := _CAPTION.fullmatch(cells[0])):
        time = found[1] or found[2]
        return ("time", time) if is_stated_time(time) else None
    return None
