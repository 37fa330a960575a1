"""Reads the sheets of a workbook as text, with times and durations as they were meant."""

import datetime
import io
import re
import struct
import zipfile
from typing import Any

import pandas as pd

from qfaray.screens.files.sheets import Sheet
from qfaray.screens.tables.durations import clock

# A duration that is shown as a date counts from one of these, by the workbook's date system.
_EPOCHS = {
    1899: datetime.datetime(1899, 12, 31),
    1900: datetime.datetime(1899, 12, 31),
    1904: datetime.datetime(1904, 1, 1),
}
# Numbers from 0.99999999 to just under 1, as xlsx and xls store them.
_NEARLY_ONE_AS_TEXT = re.compile(rb"<v>0\.99999999\d*</v>")
_NEARLY_ONE_AS_DOUBLE = re.compile(rb"...[\xfb-\xff]\xff\xff\xef\x3f", re.DOTALL)
_SHARED_STRING = re.compile(rb"<si\b(?:/>|.*?</si>)", re.DOTALL)
_SHARED_CELL = re.compile(rb'<c [^>]*t="s"[^>]*><v>(\d+)</v></c>')
_BLANK_INLINE_CELL = re.compile(rb"<c [^>]*><is><t[^>]*>\s*(?:</t>)?</is></c>")


def read_workbook(where: str, content: bytearray) -> dict[str, Sheet]:
    """The sheets of an xlsx, xls or ods file, by name."""
    from python_calamine import CalamineWorkbook

    if content.startswith(b"PK"):
        file = _mended_xlsx(content)
    else:
        file = io.BytesIO(_NEARLY_ONE_AS_DOUBLE.sub(struct.pack("<d", 1), content))
    book = CalamineWorkbook.from_filelike(file)
    sheets = {}
    for name in book.sheet_names:
        rows = book.get_sheet_by_name(name).to_python(skip_empty_area=False)
        label = where if len(book.sheet_names) == 1 else f"{where}, sheet {name!r}"
        sheets[name] = Sheet(label, [[_cell_text(cell) for cell in row] for row in rows])
        sheets[name].name = name
    return sheets


def _mended_xlsx(content: bytearray) -> io.BytesIO:
    """The workbook without the two things that calamine cannot be told how to read.

    Times that were filled down reach 24 hours as 0.9999999999999986 days, which calamine rounds to
    00:00 with no day. And it holds every cell up to the last that has text, so one stray space in
    a sheet's last row takes 700 MB.
    """
    mended = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(content)) as old, zipfile.ZipFile(mended, "w") as new:
        names = old.namelist()
        shared = b"".join(old.read(name) for name in names if name.endswith("sharedStrings.xml"))
        blank = {
            number
            for number, text in enumerate(_SHARED_STRING.findall(shared))
            if not re.sub(rb"<[^>]*>", b"", text).strip()
        }
        for name in dict.fromkeys(names):
            part = old.read(name)
            if "worksheets/" in name and name.endswith(".xml"):
                part = _BLANK_INLINE_CELL.sub(b"", _NEARLY_ONE_AS_TEXT.sub(b"<v>1</v>", part))
                if blank:
                    part = _SHARED_CELL.sub(lambda c: b"" if int(c[1]) in blank else c[0], part)
            new.writestr(name, part)
    mended.seek(0)
    return mended


def _cell_text(cell: Any) -> str:
    if isinstance(cell, float):
        return repr(cell).removesuffix(".0")
    if isinstance(cell, datetime.date) and cell.year in _EPOCHS:
        cell = pd.Timestamp(cell) - _EPOCHS[cell.year]
    return clock(cell.total_seconds()) if isinstance(cell, datetime.timedelta) else str(cell)
