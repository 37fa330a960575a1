"""Times of any kind to days since inoculation."""

import numpy as np
import pandas as pd

from qfaray.errors import InputError
from qfaray.screens.files.cells import as_text
from qfaray.screens.options import range_has_unit, range_in_days
from qfaray.screens.reading import Reading, counted
from qfaray.screens.tables.dates import looks_like_date, to_instants
from qfaray.screens.tables.durations import duration, lost_days, units_in
from qfaray.screens.tables.headers import UNITS_PER_DAY, stated_unit
from qfaray.screens.tables.numbers import MISSING, to_numbers

LONGEST_DAYS = 14.0
_EARLIEST_DAYS = -1.0
_OF_A_CURVE = ("plate", "row", "column", "culture", "id", "orf", "gene", "screen", "read")
_LATEST_FIRST_READING = 0.25  # days, if a clock shows the time since inoculation
_YEAR = 365.0
_SECOND = 1 / 86400
_DAY = pd.Timedelta(days=1)


def read_times(
    cells: dict[str, pd.Series], reading: Reading, mark: str | None, *, days_by_default: bool
) -> dict[str, pd.Series]:
    """The column `time`, in days, or else `timestamp` with `inoculated` where that is known."""
    time = cells.get("time")
    if time is not None and time.dtype.kind == "m":
        return {"time": time / _DAY}
    sample = [] if time is None else _first_values(time)
    if time is not None and not _mostly_dates(sample):
        if all(duration(value) is None for value in sample):
            return {"time": _in_days(to_numbers(time, reading, mark), reading, days_by_default)}
        return _durations(time, cells, reading)
    stamps = cells["timestamp"] if time is None else time
    return _instants(stamps, cells.get("inoculated"), reading)


def _first_values(cells: pd.Series) -> list[str]:
    return (
        [] if cells.dtype.kind in "iuf" else list(as_text(cells.dropna().head(2000)).unique()[:20])
    )


def _mostly_dates(sample: list[str]) -> bool:
    """Whether at least half of the cells are dates. One date among numbers is a mistake."""
    present = [value for value in sample if value.lower() not in MISSING]
    dates = sum(duration(value) is None and looks_like_date(value) for value in present)
    return 2 * dates >= len(present) > 0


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
    short = _short_clocks_are_minutes(values.tolist(), reading)
    parsed = np.array(
        [0 if x == "0" else duration(x, short_is_minutes=short) for x in values], float
    )
    unreadable = np.isnan(parsed) & ~values.str.lower().isin(MISSING)
    reading.refuse(time, unreadable[codes], "is not a time such as 26:30:00 or 26.5 h")
    days = pd.Series(parsed[codes], index=time.index)
    if "timestamp" in cells and days.max() < 1:
        instants = _instants(cells["timestamp"], cells.get("inoculated"), reading)
        dates = instants["timestamp"].dropna()
        if dates.nunique() > 1 and dates.eq(dates.dt.normalize()).all():
            return instants | {"timestamp": instants["timestamp"] + (days * _DAY).dt.round("ms")}
    units = units_in(values.tolist())
    reading.time_unit = units.pop() if len(units) == 1 else "hours"
    return {"time": days, "clock": pd.Series(days.max() < 1 and ":" in "".join(values), days.index)}


def _short_clocks_are_minutes(values: list[str], reading: Reading) -> bool:
    """Whether 45:00 means 45 minutes, as for instruments that go on with 1:00:00."""
    if reading.options.time_unit in ("minutes", "seconds"):
        return True
    short, long = ([24 * (duration(x) or 0) for x in values if x.count(":") == n] for n in (1, 2))
    return bool(short and long) and 1 <= min(long) < 2 and min(long) < max(short) < 60


def add_lost_days(rows: pd.DataFrame, reading: Reading) -> pd.DataFrame:
    """Count on where a clock starts again after 24 hours."""
    if "clock" not in rows or not rows.pop("clock").any():
        return rows
    keys = [name for name in _OF_A_CURVE if name in rows]
    keys += ["replicate"] if "replicate" in rows and "row" not in rows else []
    groups = rows.groupby([reading.file_numbers(rows), *keys], dropna=False)
    curve, time = groups.ngroup().to_numpy(), rows["time"].to_numpy()
    if not (added := lost_days(time, rows["density"].to_numpy(), curve)).any():
        return rows
    first = rows.index[added > 0].min()
    reading.record(f"added days where the clock starts again, first at {reading.place(first)}")
    time = time + added
    start = pd.Series(time).groupby(reading.file_numbers(rows)).transform("min").to_numpy()
    if (of_day := start > _LATEST_FIRST_READING).any():
        reading.warn("the times seem to be times of day, so the first reading counts as time 0")
    return rows.assign(time=time - start * of_day)


def days_of(rows: pd.DataFrame) -> np.ndarray:
    """Each reading's time in days, to compare readings before `elapsed_days` has been applied."""
    days = rows.get("time", pd.Series(np.nan, rows.index)).to_numpy(float)
    if "timestamp" not in rows:
        return days
    start = rows.get("inoculated", pd.Series(pd.NaT, rows.index, rows["timestamp"].dtype))
    stamped = (rows["timestamp"] - start.fillna(rows["timestamp"].min())) / pd.Timedelta(days=1)
    return np.where(np.isnan(days), stamped, days)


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
    start, end = range_in_days(text, reading.time_unit)
    outside = ~rows["time"].between(start - _SECOND / 100, end + _SECOND / 100)
    text += "" if range_has_unit(text) else f" {reading.time_unit}"
    if not outside.any():
        reading.warn(f"every reading is within --time-range {text}")
    return reading.drop(rows, outside, f"outside --time-range {text}")


def check_times(rows: pd.DataFrame, reading: Reading) -> None:
    """Refuse or query times that no screen has, which point to a wrong unit or start."""
    time = rows["time"].rename("the time in days")
    advice = "Check the time of inoculation, and --date-order."
    reading.refuse(time, time < _EARLIEST_DAYS, f"is long before inoculation. {advice}")
    if "timestamp" in rows:
        reading.refuse(time, time > _YEAR, f"is over a year after inoculation. {advice}")
    if "timestamp" in rows and reading.options.time_unit != "days":
        late = f"is implausibly long after inoculation. {advice} "
        late += "If the plates did grow for so long, --time-unit days accepts it."
        reading.refuse(time, time > 2 * LONGEST_DAYS, late)
    if time.max() > LONGEST_DAYS or time.max() < 0.25:
        reading.warn(f"the last time is {time.max():.3g} days, and the priors expect 1 to 10")
    if negative := int((time < 0).sum()):
        reading.note(f"{counted(negative, 'time')} just below 0 will count as 0")
