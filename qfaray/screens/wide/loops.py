"""Blocks that were read one after another, each with a clock that starts again at 0."""

import datetime
from dataclasses import replace

import numpy as np
import pandas as pd

from qfaray.screens.tables.dates import instant
from qfaray.screens.tables.durations import clock, duration
from qfaray.screens.tables.headers import UNITS_PER_DAY, stated_unit
from qfaray.screens.wide.shapes import Block, is_number

_DAY = datetime.timedelta(days=1)
_NEARLY_ALL = 0.9  # the share of a loop that must be over when a block starts, for it to follow


def in_sequence(blocks: list[Block], time_unit: str | None) -> list[Block]:
    """The blocks, placed by the start times that stand above them.

    Blocks that start after the same wells' earlier blocks have ended are another loop. If their
    curves go on from where those ended, their times are counted from the first loop's start.
    Otherwise the wells were filled anew, and the loop is a plate of its own.
    """
    loops: dict[tuple[object, ...], list[list[Block]]] = {}
    places = []
    for block in blocks:
        own = loops.setdefault((*block.plate.items(), *block.names()), [])
        if not own or _follows(own[-1][0], block, time_unit):
            own.append([])
        places.append((own, len(own) - 1, len(own[-1])))
        own[-1].append(block)
    for own in loops.values():
        first = own[0][0]
        for number, loop in enumerate(own[1:], 1):
            if _goes_on(own[number - 1][0], loop[0]):
                delay = _days_between(first, loop[0])
                loop[:] = [_delayed(block, delay, time_unit) for block in loop]
            else:
                first = loop[0]
            if first is not own[0][0]:
                loop[:] = [replace(b, plate=b.plate | {"start": first.start}) for b in loop]
    return [own[loop][at] for own, loop, at in places]


def _follows(earlier: Block, block: Block, time_unit: str | None) -> bool:
    if not (earlier.start and block.start) or earlier.start == block.start:
        return False
    end, start = _days(earlier, -1, time_unit), _days(block, 0, time_unit)
    return start < _NEARLY_ALL * end < _days_between(earlier, block)


def _days_between(earlier: Block, later: Block) -> float:
    """The days between two blocks' starts. 01/02/2024 is read so that the wait is shortest."""
    pairs = [[instant(b.start, day_first) for b in (earlier, later)] for day_first in (True, False)]
    waits = [(end - start) / _DAY for start, end in pairs if start and end and end > start]
    return min(waits, default=np.nan)


def _per_day(block: Block, time_unit: str | None) -> float:
    return UNITS_PER_DAY.get(stated_unit(block.time_header) or time_unit or "", np.nan)


def _days(block: Block, at: int, time_unit: str | None) -> float:
    """One of a block's times in days, or NaN if its unit is unknown."""
    text = block.by_time["time"][at]
    if is_number(text):
        return float(_numbers([text])[0]) / _per_day(block, time_unit)
    return np.nan if (days := duration(text)) is None else days


def _numbers(cells: np.ndarray | list[str]) -> np.ndarray:
    return np.asarray(pd.to_numeric([cell.replace(",", ".") for cell in cells], errors="coerce"))


def _goes_on(earlier: Block, later: Block) -> bool:
    """Whether the later block's first readings are nearer to the earlier's last than its first."""
    start, end, then = (_numbers(row) for row in (*earlier.values[[0, -1]], later.values[0]))
    return bool(np.nansum(np.abs(then - end)) <= np.nansum(np.abs(then - start)))


def _delayed(block: Block, delay: float, time_unit: str | None) -> Block:
    def later(at: int, text: str) -> str:
        days = _days(block, at, time_unit) + delay
        if np.isnan(days):
            return text  # It is refused later, with its line.
        return (
            f"{days * _per_day(block, time_unit):.6f}" if is_number(text) else clock(days * 86400)
        )

    times = [later(at, text) for at, text in enumerate(block.by_time["time"])]
    return replace(block, by_time=block.by_time | {"time": times}, delayed=True)
