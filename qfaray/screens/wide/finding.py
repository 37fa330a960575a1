"""Finds the blocks of a sheet, with the titles and plates that stand above them."""

import itertools
import re
from collections.abc import Iterable, Sequence
from dataclasses import replace

from qfaray.screens.cells import clean
from qfaray.screens.headers import heads_a_long_table, plain
from qfaray.screens.sheets import FrameSheet, Sheet, filled
from qfaray.screens.wide import across, down, grids
from qfaray.screens.wide.shapes import Block, Row, is_auxiliary, is_number, is_stated_time, is_well

_SETTINGS_ROWS = 1000  # at most, before the first block
_PLATE_MARKS = ("platenumber", "plateid", "platename", "barcode", "plate")
_PLAIN = re.compile(r"[-\d.,]*")
_MODE = re.compile("absorbance|fluorescence|luminescence", re.IGNORECASE)
_NO_TITLE = re.compile(
    r"(start|end|date|time|plate|barcode|software|reader|reading|shak|part of|~)|\d+;\d+", re.I
)


def holds_blocks(sheet: Sheet, columns: Sequence[str] = ()) -> bool:
    """Whether a block begins near the top, before any header of a long table."""
    for count, row in enumerate(sheet.head):
        if heads_a_long_table(row, columns):
            return count > 2 and bool(_scan(sheet, sheet.head[:count], columns, most=1)[0])
    return bool(_scan(sheet, itertools.islice(sheet.rows(), _SETTINGS_ROWS), columns, most=1)[0])


def find_blocks(sheet: Sheet, columns: Sequence[str] = ()) -> tuple[list[Block], list[str]]:
    """The blocks, and the titles of the other tables of numbers that follow the first."""
    blocks, others = _scan(sheet, sheet.rows(), columns)
    return [block for block in blocks if block.sure] or blocks, others


def _scan(
    sheet: Sheet, lines: Iterable[list[str]], columns: Sequence[str], most: int | None = None
) -> tuple[list[Block], list[str]]:
    rows = [
        Row(
            line,
            [cell if _PLAIN.fullmatch(cell) else clean(cell) for cell in cells],
        )
        for line, cells in enumerate(lines, 0 if isinstance(sheet, FrameSheet) else 1)
        if filled(cells)
    ]
    rows = [row for row in rows if row.filled()]
    blocks: list[Block] = []
    others: list[str] = []
    plate: dict[str, str] = {}
    at = since = 0
    while at < len(rows) and (most is None or len(blocks) < most):
        finds = (shape.find(sheet, rows, at, columns) for shape in (grids, down, across))
        if found := next(filter(None, finds), None):
            others += _other_tables(sheet, rows[since:at]) if blocks else []
            title = _title(rows[since:at])
            blocks += [_titled(block, title, plate) for block in found.blocks]
            at = since = found.end
            continue
        cells = rows[at].filled()
        if len(cells) > 1 and plain(cells[0]) in _PLATE_MARKS:
            plate = plate | {plain(cells[0]): cells[1]}
        elif len(cells) == 1 and re.fullmatch(r"plate[ _#]*\d+", cells[0], re.IGNORECASE):
            plate = plate | {"plate": cells[0]}
        at += 1
    if blocks and most is None:
        others += _other_tables(sheet, rows[since:])
    return blocks, others


def _title(rows: list[Row]) -> str:
    """A line by itself just above a block, or else its label or mode, or the last short line."""
    lines = [row.filled() for row in reversed(rows)]
    short = [cells for cells in lines if len(cells) <= 2 and not _is_setting(cells)]
    titles = [
        *(cells for cells in short if len(cells) == 1 and cells in lines[:2]),
        *(cells for cells in short if cells[0].startswith("Label:")),
        *([cell] for cells in lines[:1] for cell in cells[2:] if _MODE.fullmatch(cell)),
        *short,
    ]
    return " ".join(titles[0]) if titles else ""


def _is_setting(cells: list[str]) -> bool:
    if re.match(r"read(ing)? ?\d", cells[0], re.IGNORECASE):
        return False
    return bool(_NO_TITLE.match(cells[0])) or is_auxiliary(cells[0]) or is_stated_time(cells[0])


def _titled(block: Block, title: str, plate: dict[str, str]) -> Block:
    """A block's own title, from its header, gives way to a line above that contains it."""
    return replace(block, title=title if block.title in title else block.title, plate=plate)


def _other_tables(sheet: Sheet, rows: list[Row]) -> list[str]:
    """The first row of numbers among `rows`, by its title. A row of a well counts its cycles."""
    for at, row in enumerate(rows):
        cells = row.filled()
        counts_cycles = is_well(cells[0]) and cells[1:3] == ["1", "2"]
        if sum(map(is_number, cells)) > 1 and not (_is_setting(cells) or counts_cycles):
            place, above = f"{sheet.unit} {row.line}", rows[at - 1].filled() if at else []
            return [f"{above[0]!r} ({place})" if len(above) == 1 else place]
    return []
