"""Finds the blocks of a sheet, with the titles and plates that stand above them."""

import itertools
import re
from collections.abc import Iterable, Sequence
from dataclasses import replace

from qfaray.screens.cells import clean
from qfaray.screens.headers import heads_a_long_table, plain
from qfaray.screens.sheets import FrameSheet, Sheet, filled
from qfaray.screens.wide import across, down, grids
from qfaray.screens.wide.shapes import Block, Row, is_auxiliary, is_number, is_stated_time

_SETTINGS_ROWS = 1000  # at most, before the first block
_PLATE_MARKS = ("platenumber", "plateid", "platename", "barcode", "plate")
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
            [cell if cell[:1].isdigit() and " " not in cell else clean(cell) for cell in cells],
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
        finds = (shape.find(sheet, rows, at, columns) for shape in (down, across, grids))
        if found := next(filter(None, finds), None):
            others += _other_tables(sheet, rows[since:at]) if blocks else []
            title = _title(rows[since:at])
            blocks += [_titled(block, title, plate) for block in found.blocks]
            at = since = found.end
            continue
        cells = rows[at].filled()
        if len(cells) > 1 and plain(cells[0]) in _PLATE_MARKS:
            plate = plate | {plain(cells[0]): cells[1]}
        at += 1
    if blocks and most is None:
        others += _other_tables(sheet, rows[since:])
    return blocks, others


def _title(rows: list[Row]) -> str:
    """The nearest short line above a block that is not a setting."""
    for row in reversed(rows):
        cells = row.filled()
        if (
            len(cells) <= 2
            and not (
                _NO_TITLE.match(cells[0])
                or (is_auxiliary(cells[0]) and not cells[0].lower().startswith("read"))
                or is_stated_time(cells[0])
            )
        ) or (len(cells) == 1 and re.match(r"Read(ing)? \d", cells[0])):
            return " ".join(cells)
    return ""


def _titled(block: Block, title: str, plate: dict[str, str]) -> Block:
    """A block's own title, from its header, gives way to a line above that contains it."""
    return replace(block, title=title if block.title in title else block.title, plate=plate)


def _other_tables(sheet: Sheet, rows: list[Row]) -> list[str]:
    for at, row in enumerate(rows):
        cells = row.filled()
        if (
            sum(map(is_number, cells)) > 1
            and not is_auxiliary(cells[0])
            and at + 2 < len(rows) + 1
            and not _NO_TITLE.match(cells[0])
        ):
            title = _title(rows[:at])
            if at and rows[at - 1].filled()[0].startswith("Cycles"):
                return []
            return [f"{title!r} ({sheet.unit} {row.line})" if title else f"{sheet.unit} {row.line}"]
    return []
