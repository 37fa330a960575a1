"""Blocks with a column for each culture: a header of wells or strains, then a row for each time."""

import itertools
import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from qfaray.errors import InputError
from qfaray.screens.files.sheets import Sheet, aligned_header
from qfaray.screens.tables.headers import UNITS, assign_roles, in_header, plain, role_of
from qfaray.screens.tables.numbers import NUMBERED_WELL, WELL
from qfaray.screens.wide.shapes import (
    CURVE_LABELS,
    FRACTION,
    Block,
    Found,
    Row,
    groups_of,
    is_auxiliary,
    is_number,
    is_reading,
    is_stated_time,
    is_time,
    is_well,
    moment,
    names_time,
    table_of,
)

_DATE = re.compile(r"\d\d?[-. ]+[A-Z][a-z]{2}|[A-Z][a-z]{2}-\d\d|\d{4}-\d\d-\d\d.*")
_LABEL_ROWS = 4  # at most, between the header and the readings
_MAY_NAME_A_STRAIN = {"orf", "id", "treatment", "medium", "genetic_background"}  # As "Mutant" does.
_OF_A_LONG_TABLE = {"orf", "gene", "culture", "id", "density", "well", "row", "column"}


def find(sheet: Sheet, rows: list[Row], at: int, columns: Sequence[str]) -> Found | None:
    """The blocks under the header in `rows[at]`, if it is one."""
    header, start = _header(rows, at)
    if _is_setting(header):
        return None
    if not any(is_well(cell) or names_time(cell) for cell in header) and not any(
        pair.startswith("time=") for pair in in_header(header, columns)
    ):
        return None
    header = aligned_header(header, [row.cells for row in rows[start : start + 3]])
    kind, curves = _curves(header, rows[min(start, len(rows) - 1)], columns)
    soon = range(start, min(start + _LABEL_ROWS + 1, len(rows))) if curves else ()
    first = next(
        (
            row
            for row in soon
            if _has_readings(rows[row], curves) and any(map(is_time, rows[row].cells))
        ),
        None,
    )
    if first is None or any(_begins_a_block(row) for row in rows[start:first]):
        return None
    beside = sorted(set(range(len(header))) - set(curves))
    for row in rows[start:first]:  # A second header may name the time, or give its unit.
        for place in beside:
            if plain(row.at(place)) in UNITS and header[place]:
                header[place] += f" ({plain(row.at(place))})"
            elif names_time(row.at(place)):
                header[place] = row.at(place)
    blocks, end = [], first
    for own, others in _side_by_side(header, kind, curves, beside):
        roles = _roles(sheet, header, rows[first], own, others, columns)
        if roles is None:
            return None
        data, stop = _data_rows(rows, first, next(iter(roles.values())), own)
        if kind != "well" and not _is_a_time_course(data, roles, others, kind):
            return None
        if dated := [name for name in header if _DATE.fullmatch(name)]:
            raise InputError(
                f"{sheet.where}: a spreadsheet has turned wells into dates, such as {dated[0]!r}. "
                "Use the original file."
            )
        for row in data:
            if any(map(is_number, row.cells[len(header) :])):
                sheet.check_ragged(row.line, row.cells, len(header))
        blocks += _blocks(header, data, kind, own, others, roles) if data else []
        end = max(end, stop)
    return Found(blocks, end) if blocks else None


def _is_setting(cells: list[str]) -> bool:
    """Whether a line has a number before a bare unit, as "Settle Time, 0, ms" does."""
    words = [cell for cell in cells if cell]
    return len(words) < 6 and any(
        is_number(number) and plain(unit) in UNITS for number, unit in itertools.pairwise(words)
    )


def _header(rows: list[Row], at: int) -> tuple[list[str], int]:
    """The header and the row after it. A well's row and column may have a line each."""
    cells = ["" if cell.startswith("Unnamed: ") else cell for cell in rows[at].cells]
    below = rows[min(at + 1, len(rows) - 1)]
    if [role_of(row.filled()[0]) for row in (rows[at], below)] != ["row", "column"]:
        return cells, at + 1
    wells = [cell + below.at(place) for place, cell in enumerate(cells)]
    return [well if is_well(well) else "" for well in wells], at + 2


def _curves(header: list[str], below: Row, columns: Sequence[str]) -> tuple[str, list[int]]:
    """The role of the curves' headers, and their places."""
    named = {plain(pair.partition("=")[2]) for pair in columns}
    roles = [
        None
        if role_of(cell) in _MAY_NAME_A_STRAIN and FRACTION.fullmatch(below.at(place))
        else role_of(cell)
        for place, cell in enumerate(header)
    ]
    free = [
        place
        for place, cell in enumerate(header)
        if cell and not (roles[place] or is_auxiliary(cell) or plain(cell) in named)
    ]
    for kind, pattern in (("well", WELL), ("id", NUMBERED_WELL)):
        places = [place for place in free if pattern.fullmatch(header[place])]
        if places and 2 * len(places) >= len(free):
            return kind, places
    if len(free) < 2 or any(is_time(header[place]) for place in free):
        return "", []
    return ("", []) if _OF_A_LONG_TABLE & set(roles) else ("orf", free)


def _begins_a_block(row: Row) -> bool:
    return any(map(names_time, row.cells)) and any(map(is_well, row.cells))


def _has_readings(row: Row, curves: list[int]) -> bool:
    cells = [cell for place in curves if (cell := row.at(place))]
    return bool(cells) and 2 * sum(map(is_reading, cells)) >= len(cells)


def _side_by_side(
    header: list[str], kind: str, curves: list[int], beside: list[int]
) -> list[tuple[list[int], list[int]]]:
    """The curves and other columns of each block. A new one has its own time or the same wells."""
    starts, seen, is_curve = [0], set[str](), set(curves)
    for place in range(curves[0], curves[-1] + 1):
        again = header[place] in seen and kind != "orf"
        if again or (seen and names_time(header[place]) and header[place] in header[: curves[0]]):
            starts.append(place)
            seen = set()
        if place in is_curve:
            seen.add(header[place])
    parts = []
    for start, end in zip(starts, [*starts[1:], len(header)], strict=True):
        others = [place for place in beside if start <= place < end]
        timed = not start or names_time(header[start])
        own = [place for place in curves if start <= place < end]
        parts.append((own, others if timed else [place for place in beside if place < curves[0]]))
    return parts


def _roles(
    sheet: Sheet,
    header: list[str],
    first: Row,
    curves: list[int],
    others: list[int],
    columns: Sequence[str],
) -> dict[str, int] | None:
    """The places of the time, first, and of any labels of the rows."""
    names = ["" if is_auxiliary(header[place]) else header[place] for place in others]
    names = [
        header[at] if role_of(header[at]) == "read" else n
        for at, n in zip(others, names, strict=True)
    ]
    found = assign_roles(sheet.where, names, in_header(names, columns))
    roles = {role: others[at] for role, at in found.items()}
    before = [place for place in others if place < curves[0] and not is_auxiliary(header[place])]
    stated = [place for place in before if is_stated_time(first.at(place))]
    unnamed = [place for place in before if not header[place] and is_number(first.at(place))]
    time = roles.get("time", roles.get("timestamp", next(iter(stated or unnamed[::-1]), None)))
    if time is None:
        numeric = [header[at] for at in others if header[at] and is_number(first.at(at))]
        numeric = [name for name in numeric if not is_auxiliary(name)]
        if numeric and len(curves) > 1 and is_well(header[curves[0]]):
            raise InputError(
                f"{sheet.where}, {sheet.unit} {first.line}: has no time column beside its wells. "
                f"If {numeric[0]!r} is the time, give --columns {f'time={numeric[0]}'!r}."
            )
        return None
    labels = {role: roles[role] for role in ("timestamp", *CURVE_LABELS[3:]) if role in roles}
    return {"time": time} | {role: place for role, place in labels.items() if place != time}


def _data_rows(rows: list[Row], first: int, time: int, curves: list[int]) -> tuple[list[Row], int]:
    """The rows of readings, and the position after them.

    A bad cell within the block stays, so that it is refused by its line and not left out.
    """

    def is_data(at: int) -> bool:
        return at < len(rows) and is_time(rows[at].at(time)) and _has_readings(rows[at], curves)

    data, end = [], first
    for at in range(first, len(rows)):
        row = rows[at]
        follows = at == first or row.line == rows[at - 1].line + 1
        if not any(row.at(place) for place in curves):
            if is_stated_time(row.at(time)) or (follows and is_time(row.at(time))):
                end = at + 1  # A cycle that was never read.
                continue
            if not is_data(at + 1):
                break
        elif (
            is_data(at)
            or (follows and is_time(row.at(time)))
            or (follows and _has_readings(row, curves) and is_data(at + 1))
        ):
            data.append(row)
            end = at + 1
        else:
            break
    return data, end


def _is_a_time_course(data: list[Row], roles: dict[str, int], others: list[int], kind: str) -> bool:
    """Whether rows under strains or numbers, which any table may have, have a time each."""
    if any(names_time(row.filled()[0]) or is_auxiliary(row.filled()[0]) for row in data[:3]):
        return False  # These rows head a block of their own.
    keys = Counter(tuple(row.at(place) for place in roles.values()) for row in data)
    return len(keys) > 1 and (kind == "id" or 2 * len(keys) > len(data))


def _blocks(
    header: list[str],
    data: list[Row],
    kind: str,
    curves: list[int],
    others: list[int],
    roles: dict[str, int],
) -> list[Block]:
    """One block for each read. A column of text that has no role says which read a row is of."""
    values = table_of(data, curves)
    if kind == "orf":  # A column of words is a remark, not a strain.
        numeric = [any(map(is_reading, cells)) or not any(cells) for cells in values.T]
        others = [*others, *np.compress(np.logical_not(numeric), curves)]
        curves, values = np.compress(numeric, curves).tolist(), values[:, numeric]
    spare = [place for place in others if place not in roles.values()]
    thermometers = [header[place] for place in spare if re.match(r"T\W+ ?\w", header[place])]
    block = Block(
        time_header=header[roles["time"]] or "time",
        by_time={role: [row.at(place) for row in data] for role, place in roles.items()},
        by_curve={kind: [header[place] for place in curves]},
        values=values,
        lines=np.array([[row.line] for row in data]),
        title=re.sub(r"^T\W+", "", thermometers[0]) if thermometers else "",
        left_out=tuple(
            header[place]
            for place in spare
            if header[place] and not (is_auxiliary(header[place]) or role_of(header[place]))
        ),
    )
    for place in spare:
        reads = groups_of([row.at(place) for row in data])
        words = all(text and not text[0].isdigit() for text in reads)
        repeated = len(set(block.by_time["time"])) < len(data) or header[place] in ("", "Content")
        if words and repeated and min(map(len, reads.values())) > 1:
            return [
                replace(block.part(own), title=name, left_out=()) for name, own in reads.items()
            ]
    return [block.part(own) for own in _runs(block)] if len(roles) == 1 else [block]


def _runs(block: Block) -> list[list[int]]:
    """The rows of each read, where reads lie under one header and the times start again for each.

    A clock that starts again after 24 hours is one run.
    """
    texts = block.by_time["time"]
    times = np.array([moment(text)[0] for text in texts])
    whole = [list(range(len(times)))]
    if len(times) < 4 or not np.isfinite(times).all():
        return whole
    runs = np.split(whole[0], np.flatnonzero(np.diff(times) < 0) + 1)
    step = times[1] - times[0]
    wraps = ":" in texts[0] and times.max() < 1 <= times.max() + 3 * step
    if wraps or not all(len(run) > 1 and abs(times[run[0]] - times[0]) < step / 2 for run in runs):
        return whole
    return [run.tolist() for run in runs]
