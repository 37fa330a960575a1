"""Blocks with a row for each culture: a row of times, then wells or strains one below another."""

import re
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from qfaray.errors import InputError
from qfaray.screens.files.sheets import Sheet, aligned_header
from qfaray.screens.tables.headers import (
    UNITS,
    assign_roles,
    in_header,
    plain,
    role_of,
    stated_unit,
)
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
    names_time,
    table_of,
)

_TITLED_TIME = re.compile(r"(.*\D)\s\d+ - (\d.*)")  # Such as "Raw Data (600) 3 - 0 h 30 min".
_HEADER_ROWS = 3  # at most, between the times and the readings
_KEYS = ("well", "culture", "orf", "gene", "id")


class _Times(NamedTuple):
    places: list[int]
    cells: list[str]
    titles: list[str]
    header: str
    sure: bool


def find(sheet: Sheet, rows: list[Row], at: int, columns: Sequence[str]) -> Found | None:
    """The blocks under the times in `rows[at]`, if that is what it holds."""
    if is_time(rows[at].cells[0]):  # R gives row names no header.
        cells = aligned_header(rows[at].cells, [row.cells for row in rows[at + 1 : at + 4]])
        if len(cells) > len(rows[at].cells):
            rows = [*rows[:at], Row(rows[at].line, cells), *rows[at + 1 :]]
    times = _times(rows, at, columns)
    if times is None:
        return None
    first = at + 1
    while first < min(at + 1 + _HEADER_ROWS, len(rows)) and _is_header(rows[first], times):
        first += 1
    if first >= len(rows):
        return None
    heads = [*rows[max(at - 1, 0) : at], *rows[at:first]]
    width = max(len(row.cells) for row in (rows[at], rows[first]))
    header = _label_header(heads, times, width)
    if well := _spotted_well(rows, at, first):
        data, labels, end = [rows[first]], {"well": [well]}, first + 1
        while end < len(rows) and re.fullmatch(r"StDev|\d+;\d+", rows[end].filled()[0]):
            end += 1
    else:
        roles = _roles(sheet, header, rows[first], times, columns)
        data, end = _data_rows(rows, first, roles, times)
        labels = _labels(data, roles, header, times)
    untimed = [
        place
        for place in sorted(set(range(width)) - set(times.places))
        if not role_of(header[place])
        and any(FRACTION.fullmatch(row.at(place)) for row in data[:20])
    ]
    if not any(map(is_number, table_of(data, times.places).ravel())):
        return None
    _check_alignment(sheet, rows[at], data, times)
    if len(untimed) > len(times.places):
        return None
    times = _with_unreadable(times, rows[at], untimed)
    values = table_of(data, times.places).T
    block = Block(
        time_header=times.header,
        by_time={"time": times.cells},
        by_curve=labels,
        values=values,
        lines=np.array([[row.line for row in data]]),
        sure=times.sure,
        left_out=tuple(
            header[place] or f"number {place + 1}" for place in untimed if place not in times.places
        ),
    )
    return Found(_reads(block, times.titles), end)


def _spotted_well(rows: list[Row], at: int, first: int) -> str | None:
    """The well, if this block is of one well read at several spots, with their mean first."""
    well = rows[at - 1].filled()[0] if at else ""
    return well if is_well(well) and plain(rows[first].filled()[0]) == "mean" else None


def _roles(
    sheet: Sheet, header: list[str], first: Row, times: _Times, columns: Sequence[str]
) -> dict[str, int]:
    """The places of the labels. A column of wells needs no header."""
    found = assign_roles(sheet.where, header, in_header(header, columns))
    roles = {
        role: found[role]
        for role in ("well", "row", "column", "id", *CURVE_LABELS)
        if role in found
    }
    if "well" in roles or {"row", "column"} <= roles.keys():
        return roles
    free = sorted(set(range(len(header))) - {*times.places, *roles.values()})
    wells = [place for place in free if is_well(first.at(place))]
    return roles | {"well": wells[0]} if wells else roles


def _with_unreadable(times: _Times, head: Row, untimed: list[int]) -> _Times:
    """`times` with the columns whose time is missing or spoilt, so that these get a message."""
    start, end = times.places[0], times.places[-1]
    spoilt = [
        place
        for place in untimed
        if start < place < end
        or (
            place in (start - 1, end + 1)
            and (is_reading(head.at(place)) or re.search(r"\d", head.at(place)))
        )
    ]
    added = [(place, head.at(place), "") for place in spoilt]
    columns = sorted([*zip(times.places, times.cells, times.titles, strict=True), *added])
    places, cells, titles = map(list, zip(*columns, strict=True))
    return _Times(places, cells, titles, times.header, times.sure)


def _times(rows: list[Row], at: int, columns: Sequence[str]) -> _Times | None:
    cells = list(rows[at].cells)
    titles = [rows[at - 1].at(place) if at else "" for place in range(len(cells))]
    for place, cell in enumerate(cells):
        if " - " in cell and (both := _TITLED_TIME.fullmatch(cell)):
            titles[place], cells[place] = both[1].strip(), both[2]
    places = [place for place, cell in enumerate(cells) if is_stated_time(cell)]
    if stated := len(places) > 1:
        places = sorted({*places, *(at for at, cell in enumerate(cells) if cell == "0")})
    else:
        places = [place for place, cell in enumerate(cells) if is_number(cell)]
    if len({cells[place] for place in places}) < 2:
        return None
    timed = set(places)
    words = [cell for place, cell in enumerate(cells) if cell and place not in timed]
    given = {plain(pair.partition("=")[2]) for pair in columns if pair.startswith("time=")}
    named = [word for word in words if names_time(word) or plain(word) in given]
    keyed = any(role_of(word) in (*_KEYS, "row") for word in words)
    if any(map(is_well, words[:1])) or not (stated or named or keyed or not words):
        return None
    if re.search(r"start|\bend\b", " ".join(words[:1]), re.IGNORECASE):  # A date and a time.
        return None
    near = [cell for row in rows[max(at - 3, 0) : at] for cell in row.filled()[:3]]
    near = [cell for cell in near if plain(cell).startswith("time") and stated_unit(cell)]
    header = (named or near or ["time"])[0]
    header += "".join(
        f" ({plain(word)})" for word in words[:3] if word != header and plain(word) in UNITS
    )
    titles = [titles[place] for place in places]
    return _Times(
        places, [cells[at] for at in places], titles, header, bool(stated or named or near)
    )


def _is_header(row: Row, times: _Times) -> bool:
    """A row of temperatures, cycles, other times or column names."""
    timed = set(times.places)
    labels = [cell for place, cell in enumerate(row.cells) if cell and place not in timed]
    if any(map(is_well, labels)):
        return False
    worded = not any(is_number(row.at(place)) for place in timed)
    if any(map(is_auxiliary, labels[:1])):
        return True
    return times.sure and (worded or not labels or names_time(labels[0]))


def _label_header(heads: list[Row], times: _Times, width: int) -> list[str]:
    """The names of the columns that hold no readings, from whichever header row has them."""
    header, timed = [""] * width, set(times.places)
    for place in set(range(width)) - timed:
        names = [row.at(place) for row in heads if row.at(place) and len(row.filled()) > 2]
        names = [
            name
            for name in names
            if not (names_time(name) or is_auxiliary(name)) or role_of(name) == "read"
        ]
        header[place] = next((name for name in names[::-1] if role_of(name)), (names or [""])[-1])
    return header


def _data_rows(
    rows: list[Row], first: int, roles: dict[str, int], times: _Times
) -> tuple[list[Row], int]:
    """The rows of cultures, and the position after them. A bad well among good ones stays."""
    keys = [roles[role] for role in _KEYS if role in roles][:1]
    if "well" not in roles and {"row", "column"} <= roles.keys():
        keys = [roles["row"], roles["column"]]
    by_well = "well" in roles and is_well(rows[first].at(roles["well"]))

    def is_data(at: int) -> bool:
        if at >= len(rows) or not keys or not all(rows[at].at(place) for place in keys):
            return False
        if by_well:
            return is_well(rows[at].at(keys[0]))
        cells = [cell for place in times.places if (cell := rows[at].at(place))]
        name = rows[at].at(keys[0])
        return (
            2 * sum(map(is_reading, cells)) > len(cells) and not role_of(name) and name != "Total"
        )

    def is_flawed(at: int) -> bool:
        if not first < at < len(rows) - 1 or rows[at + 1].line - rows[at - 1].line != 2:
            return False
        name = rows[at].filled()[0]
        return (
            is_data(at + 1)
            and not (role_of(name) or is_auxiliary(name))
            and len(rows[at].filled()) > 1
            and any(rows[at].cells[: times.places[0]])
        )

    end = first
    while is_data(end) or is_flawed(end):
        end += 1
    return rows[first:end], end


def _labels(
    data: list[Row], roles: dict[str, int], header: list[str], times: _Times
) -> dict[str, list[str]]:
    """The labels of each curve, its name first. Text that divides a well is a read."""
    labels = {role: [row.at(place) for row in data] for role, place in roles.items()}
    key = next((role for role in _KEYS if role in labels), None)
    if "well" not in labels and {"row", "column"} <= labels.keys():
        pairs = zip(labels.pop("row"), labels.pop("column"), strict=True)
        key, labels["well"] = "well", [f"{row}-{column}" for row, column in pairs]
    if key is None:
        return {}
    own = list(zip(*labels.values(), strict=True))
    if key == "well" and len(set(own)) < len(data):
        for place in sorted(set(range(len(header))) - {*roles.values(), *times.places}):
            texts = [row.at(place) for row in data]
            if len(set(zip(own, texts, strict=True))) == len(data) >= 2 * len(set(texts)):
                labels["read"] = texts
                break
    return {key: labels.pop(key)} | labels


def _check_alignment(sheet: Sheet, head: Row, data: list[Row], times: _Times) -> None:
    label = times.places[0] - 1
    if names_time(head.at(label)) and FRACTION.fullmatch(data[0].at(label)):
        raise InputError(
            f"{sheet.where}, {sheet.unit} {data[0].line}: the readings start before the times "
            f"of {sheet.unit} {head.line} do. Put each time above its readings."
        )
    for row in data:
        if any(map(is_number, row.cells[len(head.cells) :])):
            sheet.check_ragged(row.line, row.cells, len(head.cells))


def _reads(block: Block, titles: list[str]) -> list[Block]:
    """A block for each read. Reads side by side have their own titles, or restart the times."""
    times = block.by_time["time"]
    words = [title for title in titles if title and not title[0].isdigit()]
    titled = bool(words) and titles[0] in words and 2 * len(set(words)) <= len(titles)
    titles = titles if titled else [""] * len(titles)
    parts, title, number = [], titles[0], 0
    for at, time in enumerate(times):
        if at and (titles[at] not in ("", title) or time == times[0] != times[at - 1]):
            title, number = titles[at] or title, number + 1
        parts.append(f"{number} {title}")
    return [
        replace(block.part(own), title=name.partition(" ")[2])
        for name, own in groups_of(parts).items()
    ]
