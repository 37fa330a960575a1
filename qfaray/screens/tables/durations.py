"""Times written as "26:30:00" or "8 h 15 min", and clocks that start again after 24 hours."""

import datetime
import re

import numpy as np

from qfaray.screens.observations import sort_order
from qfaray.screens.tables.headers import UNITS, UNITS_PER_DAY

_CLOCK = re.compile(
    r"(-)?(?:(\d+)(?:\.|:(?=\d+:\d+:)| ?d(?:ays?)?,? ?))?"
    r"(\d+):([0-5]\d|\d(?=:))(?::([0-5]?\d(?:[.,]\d+)?))?"
)
_AMOUNT = re.compile(rf"(-?\d+(?:[.,]\d+)?(?:e[-+]\d+)?) ?({'|'.join(UNITS)})(?![a-z])\.? ?")
# How spreadsheets show durations, in their two date systems.
_AS_A_DATE = re.compile(r"(1899-12-3[01]|190[04]-01-(?:0[1-9]|[12]\d))(?:[ t]|$)")
_EPOCHS = (datetime.date(1899, 12, 31), datetime.date(1904, 1, 1))
_LONGEST_STEP = 3  # over midnight, as a multiple of the usual step


def duration(text: str, *, short_is_minutes: bool = False) -> float | None:
    """Days, or None if `text` is no duration. "1:30" is 90 minutes unless `short_is_minutes`."""
    text = text.lower().strip()
    if dated := _AS_A_DATE.match(text):
        days = (datetime.date.fromisoformat(dated[1]) - _EPOCHS[text.startswith("1904")]).days
        text = f"{max(days, 0)}.{text[dated.end() :] or '0:00'}"
    if half := re.fullmatch(r"(\d\d?)(:.+?) ?([ap])m", text):
        text = f"{int(half[1]) % 12 + 12 * (half[3] == 'p')}{half[2]}"
    if found := _CLOCK.fullmatch(text):
        whole, hours, minutes, seconds = (float(x.replace(",", ".")) for x in found.groups("0")[1:])
        if found[5] is None and short_is_minutes:
            hours, minutes, seconds = 0.0, hours, minutes
        return (-1 if found[1] else 1) * (whole + (hours * 3600 + minutes * 60 + seconds) / 86400)
    if text and not _AMOUNT.sub("", text):
        amounts = _AMOUNT.findall(text)
        return sum(float(x.replace(",", ".")) / UNITS_PER_DAY[UNITS[name]] for x, name in amounts)
    return None


def clock(seconds: float) -> str:
    """A duration written as "26:30:00.000000"."""
    minutes, rest = divmod(round(abs(seconds), 6), 60)
    return f"{'-' * (seconds < 0)}{minutes // 60:.0f}:{minutes % 60:02.0f}:{rest:09.6f}"


def units_in(texts: list[str]) -> set[str]:
    """The units that durations are written in. A clock counts hours."""
    units = {UNITS[name] for text in texts for _, name in _AMOUNT.findall(text.lower())}
    return units | {"hours" for text in texts if ":" in text}


def lost_days(time: np.ndarray, density: np.ndarray, curve: np.ndarray) -> np.ndarray:
    """The whole days to add to clock times below 24 hours, which are in the order of their file.

    Rows may also have been sorted or shuffled, or hold a second experiment. So days are added
    only if that makes the steps even and the curves smoother, and growth goes on where it was.
    """
    added = np.zeros(len(time))
    rows = np.flatnonzero(np.isfinite(time) & np.isfinite(density))
    rows = rows[sort_order(curve[rows])]
    time, density, curve = time[rows], density[rows], curve[rows]
    within, steps = np.diff(curve) == 0, np.diff(time)
    back, forward = within & (steps < 0), within & (steps > 0)
    if not back.any() or not forward.any():
        return added
    changes = np.abs(np.diff(density))
    by_clock = np.abs(np.diff(density[sort_order(curve, time)]))
    if (
        np.quantile(steps[back] + 1, 0.9) <= max(_LONGEST_STEP * np.median(steps[forward]), 0.75)
        and changes[within].sum() < by_clock[within].sum()
        and -np.diff(density)[back].sum() < 0.25 * changes[within].sum()
    ):
        passed = np.r_[0, np.cumsum(back)]
        added[rows] = passed - np.maximum.accumulate(passed * np.r_[True, ~within])
    return added
