"""Cells to instants, in the many ways that dates are spelled."""

import datetime
import re
import warnings

import pandas as pd
from dateutil import parser

from qfaray.screens.files.cells import as_text
from qfaray.screens.reading import Reading
from qfaray.screens.tables.numbers import MISSING

_DAY_OR_MONTH_FIRST = re.compile(r"(\d{1,2})([-/.]) ?(\d{1,2})\2 ?(?:\d{4}|\d\d)(?!\d)")
_SHORT_DATE = re.compile(r"(\d\d)([-/.])\d\d\2(\d\d)(?!\d)")
_CLOCK_WITHOUT_COLONS = re.compile(r"[_ T](\d\d)[-.](\d\d)[-.](\d\d)$")
_SERIAL = re.compile(r"[2-7]\d{4}([.,]\d+)?")  # A spreadsheet's count of days, 1954 to 2119.
_SERIAL_ORIGIN = datetime.datetime(1899, 12, 30)
_DEFAULTS = (datetime.datetime(2000, 1, 1), datetime.datetime(2004, 3, 2))


def looks_like_date(text: str) -> bool:
    """Whether `text` is a date with a year, other than a bare number."""
    if re.fullmatch(r"[\d.,]{1,7}|\d*[.,]\d+", text) or not re.search(r"\d\D+\d|\d{6}", text):
        return False  # The second test spares dateutil, which is slow, most names of strains.
    return any(instant(text, day_first) for day_first in (False, True))


def to_instants(cells: pd.Series, reading: Reading, beside: pd.Series | None = None) -> pd.Series:
    """Instants, with NaT for missing values. Those with a time zone are converted to UTC.

    `beside` is the table's other column of dates, which may show whether days come first.
    """
    text = as_text(cells)
    codes, values = pd.factorize(text)
    others = [] if beside is None else as_text(beside).unique()
    spelled = [*values, *others]
    if _year_first(spelled, reading):
        spelled = ["20" * bool(_SHORT_DATE.match(value)) + value for value in spelled]
    day_first = _day_first(text, spelled, reading)
    instants = pd.DatetimeIndex([instant(value, day_first) for value in spelled[: len(values)]])
    instants = instants.as_unit("us")
    unreadable = instants.isna() & ~values.str.lower().isin(MISSING)
    reading.refuse(text, unreadable[codes], "is not a date such as 2024-01-31 17:00:00")
    return pd.Series(instants[codes], index=cells.index)


def _year_first(values: list[str], reading: Reading) -> bool:
    """Whether dates such as 21-06-03 start with the year, as they do if their last part runs on."""
    if reading.options.date_order:
        return reading.options.date_order == "ymd"
    dates = [found for value in values if (found := _SHORT_DATE.match(value))]
    firsts, lasts = ({found[part] for found in dates} for part in (1, 3))
    years = all(int(first) > 12 for first in firsts) and all(found[2] == "-" for found in dates)
    return years and len(firsts) < min(len(lasts), 3)


def _day_first(text: pd.Series, values: list[str], reading: Reading) -> bool:
    """Whether days come before months, judged from the whole column."""
    if reading.options.date_order:
        return reading.options.date_order == "dmy"
    dates = {value: found for value in values if (found := _DAY_OR_MONTH_FIRST.match(value))}
    if any(int(found[1]) > 12 or found[2] == "." for found in dates.values()):
        return True
    if not any(int(found[3]) > 12 for found in dates.values()):
        reading.refuse(
            text,
            text.isin([value for value, found in dates.items() if int(found[1]) != int(found[3])]),
            "is ambiguous: the day or the month may come first. "
            "Give --date-order dmy or --date-order mdy.",
        )
    return False


def instant(text: str, day_first: bool) -> datetime.datetime | None:
    """The instant that `text` spells, or None if it is no whole date."""
    if _SERIAL.fullmatch(text):
        seconds = round(float(text.replace(",", ".")) * 86400)
        return _SERIAL_ORIGIN + datetime.timedelta(seconds=seconds)
    text = _CLOCK_WITHOUT_COLONS.sub(r" \1:\2:\3", text).replace("_", " ")
    numeric = _DAY_OR_MONTH_FIRST.match(text)
    if numeric and int(numeric[3 if day_first else 1]) > 12:
        return None  # dateutil would swap the day and the month of this one date.
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # A zone's unknown name leaves the time as written.
            first, second = (
                parser.parse(text, default=default, dayfirst=day_first and bool(numeric))
                for default in _DEFAULTS
            )
        if first != second or not 1950 < first.year < 2200:  # A part of the date is missing.
            return None
        return first.astimezone(datetime.UTC).replace(tzinfo=None) if first.tzinfo else first
    except (ValueError, ArithmeticError):
        return None
