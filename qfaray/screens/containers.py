"""Opens a file of any kind as sheets: text, a workbook, Parquet or R's own files."""

import datetime
import hashlib
import io
import warnings
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import pandas as pd

from qfaray.errors import InputError
from qfaray.screens.decoding import to_utf8
from qfaray.screens.files import check_size, explained, read_bytes, shown
from qfaray.screens.headers import count_recognised, heads_a_long_table, listed
from qfaray.screens.options import ReadOptions
from qfaray.screens.sheets import FrameSheet, Sheet, TextSheet, arrow_reader, filled
from qfaray.screens.wide.finding import holds_blocks
from qfaray.vocabulary import Location

_WORKBOOK = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
_R_WORKSPACE = (b"RDX2\n", b"RDX3\n", b"RDA2\n", b"RDA3\n")
_R_OBJECT = (b"X\n\x00\x00\x00", b"A\n2\n", b"A\n3\n")
_SPREADSHEET_EPOCH = datetime.datetime(1899, 12, 31)


def open_sheet(source: Location | pd.DataFrame, options: ReadOptions, kind: str = "") -> Sheet:
    """The one table in `source`, or the one that `options.sheet` or else `kind` names."""
    if isinstance(source, pd.DataFrame):
        return FrameSheet("the DataFrame", source)
    checksum = hashlib.sha256()
    sheet = _opened(shown(source), read_bytes(source, checksum), options, kind)
    sheet.checksum = checksum.hexdigest()
    return sheet


def _opened(where: str, content: bytearray, options: ReadOptions, kind: str) -> Sheet:
    if content.startswith(b"PAR1"):
        with explained(where, "read it as Parquet"):
            return FrameSheet(where, _parquet(where, content))
    if content.startswith(_WORKBOOK):
        with explained(where, "read it as a workbook"):
            return _chosen(where, _workbook(where, content), options, kind)
    if content.startswith(_R_WORKSPACE + _R_OBJECT):
        with explained(where, "read it as an R file"):
            return _chosen(where, _r_tables(where, content), options, kind)
    return TextSheet(where, to_utf8(where, content, options.encoding), options.columns)


def _chosen(where: str, sheets: dict[str, Sheet], options: ReadOptions, kind: str) -> Sheet:
    sheets = {name: sheet for name, sheet in sheets.items() if any(map(filled, sheet.head))}
    if not sheets:
        raise InputError(f"{where}: the table is empty")
    if options.sheet is not None:
        candidates = [name for name in sheets if name.casefold() == options.sheet.casefold()]
    elif kind:
        candidates = [name for name in sheets if kind in name.casefold()] or list(sheets)
    else:
        candidates = _likeliest(sheets, options.columns)
    if len(candidates) != 1:
        advice = f"Put {kind!r} in the name of one." if kind else "Choose one with --sheet."
        raise InputError(f"{where}: holds {listed(list(sheets))}. {advice}")
    return sheets[candidates[0]]


def _likeliest(sheets: dict[str, Sheet], columns: Sequence[str]) -> list[str]:
    """The sheets that hold measurements, failing those any with a header, failing those all."""

    def measured(sheet: Sheet) -> bool:
        headed = any(heads_a_long_table(row, columns) for row in sheet.head)
        return headed or holds_blocks(sheet, columns)

    def headed(sheet: Sheet) -> bool:
        return any(count_recognised(row, columns) > 1 for row in sheet.head)

    for test in (measured, headed) if len(sheets) > 1 else ():
        if found := [name for name, sheet in sheets.items() if test(sheet)]:
            return found
    return list(sheets)


def _parquet(where: str, content: bytearray) -> pd.DataFrame:
    import pyarrow.parquet

    file = pyarrow.parquet.ParquetFile(arrow_reader(content))
    groups = map(file.metadata.row_group, range(file.num_row_groups))
    cells = file.metadata.num_rows * file.metadata.num_columns
    check_size(where, max(8 * cells, sum(group.total_byte_size for group in groups)))
    return file.read().to_pandas()


def _workbook(where: str, content: bytearray) -> dict[str, Sheet]:
    from python_calamine import CalamineWorkbook

    book = CalamineWorkbook.from_filelike(io.BytesIO(content))
    sheets = {}
    for name in book.sheet_names:
        rows = book.get_sheet_by_name(name).to_python(skip_empty_area=False)
        label = where if len(book.sheet_names) == 1 else f"{where}, sheet {name!r}"
        sheets[name] = Sheet(label, [[_cell_text(cell) for cell in row] for row in rows])
    return sheets


def _cell_text(cell: Any) -> str:
    if isinstance(cell, float):
        return repr(cell).removesuffix(".0")
    if isinstance(cell, datetime.date) and cell.year <= 1900:  # A duration shown as a date.
        cell = pd.Timestamp(cell) - _SPREADSHEET_EPOCH
    if isinstance(cell, datetime.timedelta):
        minutes, seconds = divmod(abs(cell.total_seconds()), 60)
        sign = "-" if cell.total_seconds() < 0 else ""
        return f"{sign}{minutes // 60:.0f}:{minutes % 60:02.0f}:{seconds:09.6f}"
    return str(cell)


def _r_tables(where: str, content: bytearray) -> dict[str, Sheet]:
    import rdata

    def instants(seconds: Any, attributes: Mapping[str, Any]) -> Any:
        return pd.to_datetime(seconds, unit="s")

    def durations(values: Any, attributes: Mapping[str, Any]) -> Any:
        unit = {"secs": "s", "mins": "min", "hours": "h", "days": "D", "weeks": "W"}
        return pd.to_timedelta(values, unit=unit[str(attributes["units"][0])])

    classes = {**rdata.conversion.DEFAULT_CLASS_MAP, "POSIXct": instants, "difftime": durations}
    extension = ".rda" if content.startswith(_R_WORKSPACE) else ".rds"
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # About classes and encodings of objects that go unused.
        parsed = rdata.parser.parse_data(bytes(content), extension=extension)
        objects = rdata.conversion.convert(parsed, classes, default_encoding="utf-8")
    return {name: FrameSheet(where, frame) for name, frame in _frames("", objects)}


def _frames(name: str, value: Any) -> Iterator[tuple[str, pd.DataFrame]]:
    if isinstance(value, pd.DataFrame):
        yield name, value
    elif isinstance(value, Mapping | list):
        for key, item in value.items() if isinstance(value, Mapping) else enumerate(value, 1):
            yield from _frames(f"{name}${key}" if name else str(key), item)
