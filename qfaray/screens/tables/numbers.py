"""Cells to numbers, with either decimal mark, and to positions on a plate."""

import re
from collections.abc import Iterable
from functools import partial

import numpy as np
import pandas as pd
import pyarrow as pa

from qfaray.screens.files.cells import as_text
from qfaray.screens.files.sheets import TEXT
from qfaray.screens.reading import Reading

# What R, pandas, spreadsheets and plate readers write for a missing value.
MISSING = (
    *("", "na", "nan", "n/a", "null", "none", "-", "--", ".", "?", "<na>", "nat", "nd", "n.d."),
    *("#n/a", "#div/0!", "#value!", "#num!", "#ref!", "ovrflw", "over", "overflow", "invalid"),
    *("?????", "#sat", "range?", "path?", "masked"),
)
_NUMBER = r"[+-]?(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:e[+-]?[0-9]+)?"
_EITHER = r"[+-]?[1-9]\d{0,2}[.,]\d{3}"  # A decimal, or thousands.
_SPACING = "[ \xa0\u202f\u2009'\u2019]"
_OTHER = {".": ",", ",": "."}
_DECIMAL = re.compile(r"[+-]?\d*([.,])\d+(?:[eE][+-]?\d+)?")
WELL = re.compile(
    r"(?:(?i:well)[ _]?)?(?:([A-Za-z]|[Aa][A-Za-z]|[Bb][A-La-l])[-_:. ]?0*(\d{1,2})"
    r"|(\d{1,2})[-_:](\d{1,2}))"
)
NUMBERED_WELL = re.compile(r"(?:(?i:well)[ _.]?)?0*(\d{1,4})")


def decimal_mark(rows: Iterable[list[str]]) -> str | None:
    """The decimal mark of a table, if the numbers in `rows` agree on one beyond doubt."""
    decimals = (_DECIMAL.fullmatch(cell.strip()) for row in rows for cell in row[:40])
    marks = {found[1] for found in decimals if found and not re.fullmatch(_EITHER, found[0])}
    return marks.pop() if len(marks) == 1 else None


def to_numbers(cells: pd.Series, reading: Reading, mark: str | None = None) -> pd.Series:
    """Floats, with NaN for missing values. `mark` is the rest of the table's decimal mark."""
    if cells.dtype.kind in "iuf":
        numbers = cells.to_numpy(float, na_value=np.nan)
    else:
        numbers = _parsed(cells if cells.dtype == TEXT else as_text(cells), reading, mark)
    reading.refuse(cells, np.isinf(numbers), "is not a finite number")
    return pd.Series(numbers, index=cells.index, name=cells.name)


def _parsed(cells: pd.Series, reading: Reading, mark: str | None) -> np.ndarray:
    if "," not in (mark, reading.options.decimal):
        try:
            return _floats(cells.mask(cells.isin(["", "NA"])))
        except pa.ArrowInvalid:
            pass
    text = cells.fillna("").str.strip().str.lower().str.replace("\u2212", "-").str.lstrip("'")
    missing = text.isin(MISSING) | text.str.fullmatch(r"\*.*\*")  # Gen5 masks a reading so.
    percent = text.str.endswith("%").to_numpy(bool)
    text = text.str.rstrip("% \xa0").str.replace(rf"(\d){_SPACING}(\d\d\d)", r"\1\2", regex=True)
    text = text.str.replace(rf"(\d){_SPACING}(\d\d\d)", r"\1\2", regex=True)
    text = _with_points(text, reading, mark)
    reading.refuse(cells, ~(text.str.fullmatch(_NUMBER) | missing), "is not a number")
    return _floats(text.mask(missing)) / np.where(percent, 100, 1)


def _floats(text: pd.Series) -> np.ndarray:
    return pa.array(text).cast(pa.float64()).to_numpy(zero_copy_only=False)


def _with_points(text: pd.Series, reading: Reading, mark: str | None) -> pd.Series:
    """Remove marks between thousands, and write decimal commas as points."""
    either = text.str.fullmatch(_EITHER)
    grouped = {
        decimal: text.str.fullmatch(rf"[+-]?[1-9]\d{{0,2}}(?:[{other}]\d{{3}})+(?:[{decimal}]\d+)?")
        for decimal, other in _OTHER.items()
    }
    seen = [
        decimal
        for decimal in _OTHER
        if (
            (grouped[decimal] | text.str.fullmatch(rf"[+-]?\d*[{decimal}][\de+-]+")) & ~either
        ).any()
    ]
    mark = reading.options.decimal or (seen[0] if len(seen) == 1 else mark)
    if mark is None or (len(seen) > 1 and not reading.options.decimal):
        reading.refuse(
            text,
            either & text.str.contains(","),
            "is ambiguous: the comma may mark decimals or thousands. "
            "Say which is the decimal mark: --decimal ',' or --decimal '.'",
        )
        mark = "."
    for decimal, other in _OTHER.items():
        thousands = grouped[decimal] & (~either | (decimal == mark))
        text = text.mask(thousands, text.str.replace(other, "", regex=False))
    return text.str.replace(",", ".", regex=False)


def to_positions(row: pd.Series, column: pd.Series, reading: Reading) -> dict[str, pd.Series]:
    """The `row` and `column`, counted from 1. They may be lettered from A, or counted from 0.

    Unknown ones are 0.
    """
    axes = {"row": row, "column": column}
    coded = {name: pd.factorize(as_text(cells)) for name, cells in axes.items()}
    (rows, row_names), (columns, column_names) = coded.values()
    top, left = np.asarray(row_names == "0")[rows], np.asarray(column_names == "0")[columns]
    # A plate counted from 0 has a whole row or column there, which a stray 0 does not.
    lengths = len(np.unique(columns[top])), len(np.unique(rows[left]))
    start = 0 if max(lengths) > 1 else 1
    if any(map(str.isdecimal, row_names)) or not start:
        reading.count_from(start, row)
    positions = {}
    for name, (codes, values) in coded.items():
        numbers = [position(value, start) for value in values]
        positions[name] = pd.Series(np.array(numbers, dtype=np.int64)[codes], index=row.index)
        reading.refuse(
            axes[name], positions[name] < 0, "is not a position, which counts from 1 or from A"
        )
    return positions


def position(text: str, start: int = 1) -> int:
    """The number of a row or column, 0 if it is missing, or -1 if `text` is neither."""
    if text.lower() in MISSING:
        return 0
    if re.fullmatch(_NUMBER, digits := text.lower().replace(",", ".")):
        return int(float(digits)) + 1 - start if float(digits) in range(start, 999) else -1
    if re.fullmatch("[A-Za-z]{1,2}", text):
        return sum(
            (ord(letter) - 64) * 26**power for power, letter in enumerate(text.upper()[::-1])
        )
    return -1


def split_wells(cells: pd.Series, reading: Reading) -> dict[str, pd.Series]:
    """The `row` and `column` of wells written as "B7" or "2-7", or the `id` of numbered ones."""
    wells = as_text(cells)
    if (wells != "").any() and wells.str.fullmatch(f"(?:{NUMBERED_WELL.pattern})?").all():
        return {"id": as_text(wells, partial(NUMBERED_WELL.sub, r"\1"))}
    valid = wells.str.fullmatch(f"(?:{WELL.pattern})?")
    reading.refuse(wells, ~valid, "is not a well such as B7 or 2-7")
    row, column = (as_text(wells, partial(WELL.sub, part)) for part in (r"\1\3", r"\2\4"))
    return to_positions(row, column, reading)
