"""Finds the blocks of a sheet, with the titles and plates that stand above them."""

import itertools
import re
from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import NamedTuple

from qfaray.screens.files.cells import clean
from qfaray.screens.files.sheets import FrameSheet, Sheet, filled
from qfaray.screens.tables.headers import heads_readings, plain
from qfaray.screens.wide import across, down, grids
from qfaray.screens.wide.shapes import (
    FRACTION,
    Block,
    Row,
    is_auxiliary,
    is_number,
    is_stated_time,
    is_well,
)

_SETTINGS_ROWS = 1000  # at most, before the first block
_PLATE_MARKS = ("platenumber", "plateid", "platename", "barcode", "plate")
_PLATE_IN_A_TITLE = re.compile(
    r"\W*(?<![a-z])(?<!well )(plate(?:[ _#:-]*\d+|[ _#:-]+[a-z]))(?![a-z\d])\W*", re.I
)
_PLATE_BY_NAME = re.compile(r"(?:plate(?: ?(?:id|name|number))?|barcode) ?[:=] ?(.+)", re.I)
_FEW_VALUES = 30
_SAME_SHAPE = 0.75  # of a block's columns of numbers, in which a row like its own has numbers too
_PLAIN = re.compile(r"[-\d.,]*")
_START = re.compile(r"(start ?(date|time)|date of measurement)", re.IGNORECASE)
_MODE = re.compile("absorbance|fluorescence|luminescence", re.IGNORECASE)
_NO_TITLE = re.compile(
    r"(start|end|date|time|plate|barcode|software|reader|reading|shak|part of|~)|\d+;\d+", re.I
)


class Scan(NamedTuple):
    """A sheet's blocks, and the numbers that are in none of them."""

    blocks: list[Block]
    other_tables: list[str]  # by their titles or lines
    stray_rows: list[Row]  # that look like a block's own rows


def holds_blocks(sheet: Sheet, columns: Sequence[str] = (), *, untimed: bool = False) -> bool:
    """Whether a block begins near the top, before any header of a long table."""
    for count in range(len(sheet.head)):
        if heads_readings(sheet.head, count, columns):
            above = _scan(sheet, sheet.head[:count] if count > 2 else [], columns, untimed)
            return not all(map(_may_be_settings, above.blocks))
    lines = itertools.islice(sheet.rows(), _SETTINGS_ROWS)
    return bool(_scan(sheet, lines, columns, untimed, most=1).blocks)


def find_blocks(sheet: Sheet, columns: Sequence[str] = (), *, untimed: bool = False) -> Scan:
    """All blocks of a sheet. With `untimed`, a grid needs no time to be one."""
    scan = _scan(sheet, sheet.rows(), columns, untimed)
    likely = [block for block in scan.blocks if block.sure and not _may_be_settings(block)]
    blocks = likely or [block for block in scan.blocks if block.sure] or scan.blocks
    kept = set(map(id, blocks))
    others = [f"{sheet.unit} {block.lines.min()}" for block in scan.blocks if id(block) not in kept]
    return Scan(blocks, others + scan.other_tables, scan.stray_rows)


def _may_be_settings(block: Block) -> bool:
    """Whether a block is a few whole numbers under words, as the steps of a protocol are."""
    small = "orf" in block.by_curve and block.values.size <= _FEW_VALUES
    return small and not any(map(FRACTION.fullmatch, block.values.ravel()))


def _scan(
    sheet: Sheet,
    lines: Iterable[list[str]],
    columns: Sequence[str],
    untimed: bool,
    most: int | None = None,
) -> Scan:
    rows = [
        Row(
            line,
            [cell if _PLAIN.fullmatch(cell) else clean(cell) for cell in cells],
        )
        for line, cells in enumerate(lines, 0 if isinstance(sheet, FrameSheet) else 1)
        if filled(cells)
    ]
    rows = [row for row in rows if row.filled()]
    finders = (grids.find, grids.find_untimed) if untimed else (grids.find, down.find, across.find)
    blocks, others, strays = scan = Scan([], [], [])
    plate: dict[str, str] = {}
    models: list[Row] = []  # a row of readings of the blocks on either side of a gap
    at = since = 0
    while at < len(rows) and (most is None or len(blocks) < most):
        if found := next(filter(None, (find(sheet, rows, at, columns) for find in finders)), None):
            above, last = rows[since:at], found.blocks[-1].lines.max()
            models = [*models[-1:], next(row for row in rows[at : found.end] if row.line >= last)]
            others += _other_tables(sheet, above) if blocks else []
            strays += _shaped_like(models, above, fewest=2 if blocks else 4)
            blocks += _described(found.blocks, above, plate)
            at = since = found.end
            continue
        plate = plate | _plate_mark(rows[at].filled())
        at += 1
    if blocks and most is None:
        others += _other_tables(sheet, rows[since:])
        strays += _shaped_like(models[-1:], rows[since:], fewest=2)
    return scan


def _plate_mark(cells: list[str]) -> dict[str, str]:
    """What a line above the blocks says of their plate, under the word that it uses."""
    if len(cells) > 1 and plain(cells[0]) in _PLATE_MARKS:
        return {plain(cells[0]): cells[1]}
    found = _PLATE_BY_NAME.fullmatch(cells[0]) or _PLATE_IN_A_TITLE.search(cells[0])
    return {"title": found[1]} if found and len(cells) == 1 else {}


def _described(blocks: list[Block], above: list[Row], plate: dict[str, str]) -> list[Block]:
    """The blocks under one header, with the titles, plate and start time that stand above it.

    A block's own title, from its header, gives way to a line above that contains it. Several
    blocks without titles take those of a list above, one a line.
    """
    lines = [row.filled() for row in above]
    titles = [_title(lines)] * len(blocks)
    listed = [cells[0] for cells in lines[-len(blocks) :] if len(cells) == 1]
    if 1 < len(blocks) == len(set(listed)) and not any(_is_setting([line]) for line in listed):
        titles = listed
    starts = [" ".join(cells[1:3]) for cells in lines if _START.match(cells[0]) and cells[1:]]
    return [
        replace(
            block,
            title=title if block.title in title else block.title,
            plate=plate,
            start=starts[-1] if starts else "",
        )
        for block, title in zip(blocks, titles, strict=True)
    ]


def _title(above: list[list[str]]) -> str:
    """A line by itself just above a block, or else its label or mode, or the last short line."""
    lines = [
        [_PLATE_IN_A_TITLE.sub(" ", cells[0]).strip() or cells[0], *cells[1:]]
        for cells in reversed(above)
    ]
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


def _holds_readings(cells: list[str]) -> bool:
    """Whether a row has several numbers, other than settings or the count of cycles or columns."""
    numbers = [cell for cell in cells if is_number(cell)]
    counts = numbers == [str(number + 1) for number in range(len(numbers))]
    labelled = not is_stated_time(cells[0]) and _is_setting(cells)
    return len(numbers) > 1 and not counts and not labelled


def _shaped_like(models: list[Row], rows: list[Row], fewest: int) -> list[Row]:
    """Those of `rows` that have numbers where one of the `models`, with `fewest` or more, does."""
    shapes = [[at for at, cell in enumerate(row.cells) if is_number(cell)] for row in models]
    return [
        row
        for row in rows
        if _holds_readings(row.filled())
        and any(
            sum(is_number(row.at(place)) for place in shape) >= _SAME_SHAPE * len(shape)
            for shape in shapes
            if len(shape) >= fewest
        )
    ]


def _other_tables(sheet: Sheet, rows: list[Row]) -> list[str]:
    """The first row of numbers among `rows`, by its title. A row of a well counts its cycles."""
    for at, row in enumerate(rows):
        cells = row.filled()
        if sum(map(is_number, cells)) > 1 and not (
            _is_setting(cells) or (is_well(cells[0]) and cells[1:3] == ["1", "2"])
        ):
            place, above = f"{sheet.unit} {row.line}", rows[at - 1].filled() if at else []
            return [f"{above[0]!r} ({place})" if len(above) == 1 else place]
    return []
