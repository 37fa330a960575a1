"""Times of any kind to days since inoculation."""

import re

import numpy as np
import pandas as pd

from qfaray.errors import InputError
from qfaray.screens.cells import as_text
from qfaray.screens.dates import looks_like_date, to_instants
from qfaray.screens.headers import UNITS, UNITS_PER_DAY, stated_unit
from qfaray.screens.numbers import MISSING, to_numbers
from qfaray.screens.reading import Reading, counted
from qfaray.screens.time_range import has_unit, in_days

LONGEST_DAYS = 14.0
_EARLIEST_DAYS = -1.0
_SECOND = 1 / 86400
_DAY = pd.Timedelta(days=1)
_CLOCK = re.compile(
    r"(-)?(?:(\d+)(?:\.| ?d(?:ays?)?,? ?))?(\d+):([0-5]\d)(?::([0-5]\d(?:[.,]\d+)?))?"
)
_AMOUNT = re.compile(rf"(-?\d+(?:[.,]\d+)?) ?({'|'.join(UNITS)})(?![a-z]) ?")


def read_times(
    cells: dict[str, pd.Series], reading: Reading, mark: str | None, *, days_by_default: bool
) -> dict[str, pd.Series]:
    """The column `time`, in days, or else `timestamp` with `inoculated` where that is known."""
    time = cells.get("time")
    if time is not None and time.dtype.kind == "m":
        return {"time": time / _DAY}
    sample = [] if time is None else _first_values(time)
    if time is not None and not any(map(looks_like_date, sample)):
        if all(_duration(value, None) is None for value in sample):
            return {"time": _in_days(to_numbers(time, reading, mark), reading, days_by_default)}
        return _durations(time, cells, reading)
    stamps = cells["timestamp"] if time is None else time
    return _instants(stamps, cells.get("inoculated"), reading)


def _first_values(cells: pd.Series) -> list[str]:
    return (
        [] if cells.dtype.kind in "iuf" else list(as_text(cells.dropna().head(2000)).unique()[:20])
    )


def _instants(stamps: pd.Series, start: pd.Series | None, reading: Reading) -> dict[str, pd.Series]:
    instants = {"timestamp": to_instants(stamps, reading, start)}
    return (
        instants
        if start is None
        else instants | {"inoculated": to_instants(start, reading, stamps)}
    )


def _in_days(times: pd.Series, reading: Reading, days_by_default: bool) -> pd.Series:
    stated, given = stated_unit(str(times.name)), reading.options.time_unit
    where = reading.file(times)
    if stated and given and stated != given:
        raise InputError(f"{where}: {times.name!r} is in {stated}, but --time-unit says {given}")
    unit = stated or given
    if unit is None and (times.max() > LONGEST_DAYS or not days_by_default):
        doubt = ", which is implausible for days" if times.max() > LONGEST_DAYS else ""
        raise InputError(
            f"{where}: the file does not state its unit of time, and times run to "
            f"{times.max():g}{doubt}. Give --time-unit hours, minutes, seconds or days."
        )
    reading.time_unit = unit or "days"
    if unit not in (None, "days"):
        reading.note(f"converted times from {unit} to days")
    return times / UNITS_PER_DAY[unit or "days"]


def _durations(
    time: pd.Series, cells: dict[str, pd.Series], reading: Reading
) -> dict[str, pd.Series]:
    """Times written as "26:30:00" or "2 h". Beside a column of dates they are times of day."""
    codes, values = pd.factorize(as_text(time))
    unit = reading.options.time_unit
    parsed = np.array([0 if value == "0" else _duration(value, unit) for value in values], float)
    unreadable = np.isnan(parsed) & ~values.str.lower().isin(MISSING)
    reading.refuse(time, unreadable[codes], "is not a time such as 26:30:00 or 26.5 h")
    days = pd.Series(parsed[codes], index=time.index)
    if "timestamp" in cells and days.max() < 1:
        instants = _instants(cells["timestamp"], cells.get("inoculated"), reading)
        dates = instants["timestamp"].dropna()
        if dates.nunique() > 1 and dates.eq(dates.dt.normalize()).all():
            return instants | {"timestamp": instants["timestamp"] + (days * _DAY).dt.round("ms")}
    units = {UNITS[name] for value in values for _, name in _AMOUNT.findall(value.lower())}
    reading.time_unit = units.pop() if len(units) == 1 and ":" not in "".join(values) else "hours"
    return {"time": days}


def _duration(text: str, unit: str | None) -> float | None:
    text = text.lower()
    if half := re.fullmatch(r"(\d\d?)(:.+?) ?([ap])m", text):
        text = f"{int(half[1]) % 12 + 12 * (half[3] == 'p')}{half[2]}"
    if clock := _CLOCK.fullmatch(text):
        days, hours, minutes, seconds = (float(x.replace(",", ".")) for x in clock.groups("0")[1:])
        if clock[5] is None and unit in ("minutes", "seconds"):  # mm:ss
            hours, minutes, seconds = 0.0, hours, minutes
        return (-1 if clock[1] else 1) * (days + (hours * 3600 + minutes * 60 + seconds) / 86400)
    if text and not _AMOUNT.sub("", text):
        amounts = _AMOUNT.findall(text)
        return sum(float(x.replace(",", ".")) / UNITS_PER_DAY[UNITS[name]] for x, name in amounts)
    return None


def elapsed_days(rows: pd.DataFrame, reading: Reading) -> pd.DataFrame:
    """Fill in `time` where rows have a timestamp instead."""
    if "timestamp" not in rows:
        return rows
    start = rows.get("inoculated", pd.Series(pd.NaT, rows.index, rows["timestamp"].dtype))
    if reading.options.inoculated:
        given = pd.Series(reading.options.inoculated, rows.index[:1], name="--inoculated")
        start = start.fillna(to_instants(given, reading).iloc[0])
    if (start.isna() & rows["timestamp"].notna()).any():
        reading.warn(
            "no time of inoculation is given, so each plate's first reading counts as time 0. "
            "If that came hours later, give --inoculated or --experiment."
        )
        plates = rows["plate"].where(rows["plate"] != "", rows["culture"])
        start = start.fillna(rows["timestamp"].groupby(plates.to_numpy()).transform("min"))
    days = (rows["timestamp"] - start) / _DAY
    return rows.assign(
        time=rows["time"].where(rows["time"].notna(), days) if "time" in rows else days
    )


def keep_time_range(rows: pd.DataFrame, reading: Reading) -> pd.DataFrame:
    """Apply --time-range. Times still count from inoculation."""
    if (text := reading.options.time_range) is None:
        return rows
    start, end = in_days(text, reading.time_unit)
    outside = ~rows["time"].between(start - _SECOND / 100, end + _SECOND / 100)
    text += "" if has_unit(text) else f" {reading.time_unit}"
    if not outside.any():
        reading.warn(f"every reading is within --time-range {text}")
    return reading.drop(rows, outside, f"outside --time-range {text}")


def check_times(rows: pd.DataFrame, reading: Reading) -> None:
    """Refuse or query times that no screen has, which point to a wrong unit or start."""
    time = rows["time"].rename("the time in days")
    advice = "Check the time of inoculation, and --date-order."
    reading.refuse(time, time < _EARLIEST_DAYS, f"is long before inoculation. {advice}")
    if "timestamp" in rows and reading.options.time_unit != "days":
        late = f"is implausibly long after inoculation. {advice} --time-unit days accepts it."
        reading.refuse(time, time > 2 * LONGEST_DAYS, late)
    if time.max() > LONGEST_DAYS or time.max() < 0.25:
        reading.warn(f"the last time is {time.max():.3g} days, and the priors expect 1 to 10")
    if negative := int((time < 0).sum()):
        reading.note(f"{counted(negative, 'time')} just below 0 will count as 0")
