"""What a block of curves is, and the kinds of cell by which one is recognised."""

import math
import re
from dataclasses import dataclass, field, replace
from typing import NamedTuple, Self

import numpy as np

from qfaray.screens.tables.dates import looks_like_date
from qfaray.screens.tables.durations import duration
from qfaray.screens.tables.headers import role_of
from qfaray.screens.tables.numbers import MISSING, WELL

_NUMBER = re.compile(r"['*]?[-+\u2212]?(?=[.,]?\d)[\d.,'\u2019 \xa0\u202f]+([eE][-+]?\d+)?[*%]?")
_AUXILIARY = re.compile(r"(kinetic )?(cycles?|temp(erature|eratur)?|read)\b|t[°∞¡º\ufffdÂ?]", re.I)
FRACTION = re.compile(r"-?\d*[.,]\d+")
# The labels that may stand beside curves.
CURVE_LABELS = (
    *("orf", "gene", "culture", "replicate", "plate", "treatment", "medium"),
    *("genetic_background", "condition", "series", "dose", "master_plate", "screen", "read"),
)


class Row(NamedTuple):
    """A row that holds something, without stray spaces."""

    line: int
    cells: list[str]

    def at(self, place: int) -> str:
        return self.cells[place] if place < len(self.cells) else ""

    def filled(self) -> list[str]:
        return [cell for cell in self.cells if cell]


@dataclass(frozen=True)
class Block:
    """Readings of one kind. `values` and `lines` have a row for each time, a column for each curve.

    `by_curve` and `by_time` hold labels under their roles. The first of `by_curve` names the curve.
    A block is not `sure` if nothing says that its numbers are times.
    """

    time_header: str
    by_time: dict[str, list[str]]
    by_curve: dict[str, list[str]]
    values: np.ndarray
    lines: np.ndarray
    title: str = ""
    plate: dict[str, str] = field(default_factory=dict)
    sure: bool = True
    left_out: tuple[str, ...] = ()
    start: str = ""  # the date and time at which its clock started, if that stands above it
    delayed: bool = False  # whether its times were moved to count from an earlier block's start

    def part(self, times: list[int] | None = None, curves: list[int] | None = None) -> Self:
        times = list(range(len(self.values))) if times is None else times
        curves = list(range(self.values.shape[1])) if curves is None else curves
        return replace(
            self,
            by_time={role: [cells[at] for at in times] for role, cells in self.by_time.items()},
            by_curve={role: [cells[at] for at in curves] for role, cells in self.by_curve.items()},
            values=self.values[np.ix_(times, curves)],
            lines=np.broadcast_to(self.lines, self.values.shape)[np.ix_(times, curves)],
        )

    def names(self) -> list[str]:
        return next(iter(self.by_curve.values()))


class Found(NamedTuple):
    """Blocks, and the position of the first row after them."""

    blocks: list[Block]
    end: int


def table_of(rows: list[Row], places: list[int]) -> np.ndarray:
    """Some cells of each row, as an array."""
    cells = [[row.at(place) for place in places] for row in rows]
    return np.array(cells, dtype=object).reshape(len(rows), len(places))


def is_number(cell: str) -> bool:
    """Whether a cell is a number, with any marks for decimals and thousands."""
    return bool(_NUMBER.fullmatch(cell))


def is_reading(cell: str) -> bool:
    """Whether a cell is a number, or what instruments write in place of one."""
    return is_number(cell) or (cell != "" and cell.lower() in MISSING)


def is_well(cell: str) -> bool:
    """Whether a cell is a well, such as B7 or 2-7. 2:07 is more often a time."""
    return bool(WELL.fullmatch(cell)) and not (cell[0].isdigit() and ":" in cell)


def is_stated_time(cell: str) -> bool:
    """Whether a cell is a duration or a date, and not a bare number."""
    if not cell[-1:] or is_number(cell) or not any(map(str.isdigit, cell[:12])):
        return False
    return duration(cell) is not None or (len(cell) > 7 and looks_like_date(cell))


def is_time(cell: str) -> bool:
    """Whether a cell could be a time: a number, a duration or a date."""
    return is_number(cell) or is_stated_time(cell)


def moment(text: str) -> tuple[float, str]:
    """A time in a form that sorts among times written like it. Dates sort as their text does."""
    if is_number(text):
        try:
            return float(text.replace(",", ".")), ""
        except ValueError:
            return math.inf, text
    days = duration(text)
    return (math.inf, text) if days is None else (days, "")


def names_time(header: str) -> bool:
    """Whether a header is that of elapsed times or of timestamps."""
    return role_of(header) in ("time", "timestamp")


def is_auxiliary(header: str) -> bool:
    """Whether a header is that of the count of cycles or of the temperature."""
    return bool(_AUXILIARY.match(header))


def groups_of(labels: list[str]) -> dict[str, list[int]]:
    """The positions of each label."""
    groups: dict[str, list[int]] = {}
    for at, label in enumerate(labels):
        groups.setdefault(label, []).append(at)
    return groups
