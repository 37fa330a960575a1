"""Opens a file of any kind as sheets: text, a workbook, Parquet or R's own files."""

import hashlib
import re
import warnings
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from qfaray.errors import InputError
from qfaray.screens.files.decoding import to_utf8
from qfaray.screens.files.locations import check_size, explained, read_bytes, shown
from qfaray.screens.files.sheets import FrameSheet, Sheet, TextSheet, arrow_reader, filled
from qfaray.screens.files.workbooks import read_workbook
from qfaray.screens.options import ReadOptions
from qfaray.screens.tables.headers import (
    count_recognised,
    heads_a_long_table,
    in_header,
    listed,
    role_of,
)
from qfaray.screens.wide.finding import holds_blocks
from qfaray.vocabulary import Location

_WORKBOOK = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
_R_WORKSPACE = (b"RDX2\n", b"RDX3\n", b"RDA2\n", b"RDA3\n")
_R_OBJECT = (b"X\n\x00\x00\x00", b"A\n2\n", b"A\n3\n")
_OF_A_PLATE = re.compile(r"(layout\W*)?(plate\W*\w{1,3}|p?\d+)(\W*layout)?", re.IGNORECASE)
# Sheets with such names hold other reads, screens or times, not further plates.
_NO_PLATE = re.compile(
    r"(?<![a-z])(od ?\d*|abs|[gyrc]fp|control|ctrl|query|dmso|\d\d ?°?c|raw)(?![a-z])"
    r"|(?<![a-z\d])(\d+ ?(h|hrs?|hours|min|days?)|(day|t) ?\d+)(?![a-z])"
    r"|absorb|fluor|lumin|cherry|treated|blank|correct|normali|mean|average|summary|result",
    re.IGNORECASE,
)


def open_sheet(source: Location | pd.DataFrame, options: ReadOptions, kind: str = "") -> Sheet:
    """The one table in `source`, or the one that `options.sheet` or else `kind` names."""
    sheets = _candidates(source, options, kind)
    if len(sheets) > 1:
        raise _choice_needed(source, list(sheets), kind)
    return next(iter(sheets.values()))


def open_layouts(source: Location | pd.DataFrame, options: ReadOptions, kind: str) -> list[Sheet]:
    """Like `open_sheet`, but a workbook may have a sheet for each plate, such as "Plate 2"."""
    sheets = _candidates(source, options, kind)
    if len(sheets) > 1 and not all(_OF_A_PLATE.fullmatch(name) for name in sheets):
        raise _choice_needed(source, list(sheets), kind)
    return list(sheets.values())


def open_plates(source: Location | pd.DataFrame, options: ReadOptions, named: bool) -> list[Sheet]:
    """The tables of measurements in `source`, of which a workbook may have one for each plate.

    Tables that may be different reads or screens need --sheet, unless a sample sheet has `named`
    what each of them is.
    """
    sheets = _candidates(source, options, "")
    if len(sheets) > 1 and not named:
        kinds = {tuple(found[0] for found in _NO_PLATE.finditer(name.lower())) for name in sheets}
        if len(kinds) > 1 or not all(sheet.has_siblings for sheet in sheets.values()):
            raise _choice_needed(source, list(sheets), "")
    return list(sheets.values())


def _choice_needed(source: Any, names: list[str], kind: str) -> InputError:
    advice = "Choose one with --sheet, or give --samples a table with a line for each sheet."
    advice = f"Put {kind!r} in the name of one." if kind else advice
    return InputError(f"{shown(source)}: holds {listed(names)}. {advice}")


def _candidates(
    source: Location | pd.DataFrame, options: ReadOptions, kind: str
) -> dict[str, Sheet]:
    if isinstance(source, pd.DataFrame):
        return {"": FrameSheet("the DataFrame", source)}
    checksum, where = hashlib.sha256(), shown(source)
    sheets = _opened(where, read_bytes(source, checksum), options)
    if list(sheets) != [""]:
        sheets = _chosen(where, sheets, options, kind)
    for sheet in sheets.values():
        sheet.checksum = checksum.hexdigest()
    return sheets


def _opened(where: str, content: bytearray, options: ReadOptions) -> dict[str, Sheet]:
    if content.startswith(b"PAR1"):
        with explained(where, "read it as Parquet"):
            return {"": FrameSheet(where, _parquet(where, content))}
    if content.startswith(_WORKBOOK):
        with explained(where, "read it as a workbook"):
            return read_workbook(where, content)
    if content.startswith(_R_WORKSPACE + _R_OBJECT):
        with explained(where, "read it as an R file"):
            return _r_tables(where, content)
    return {"": TextSheet(where, to_utf8(where, content, options.encoding), options.columns)}


def _chosen(
    where: str, sheets: dict[str, Sheet], options: ReadOptions, kind: str
) -> dict[str, Sheet]:
    sheets = {name: sheet for name, sheet in sheets.items() if any(map(filled, sheet.head))}
    if not sheets:
        raise InputError(f"{where}: the table is empty")
    if kind:
        names = [name for name in sheets if kind in name.casefold()] or list(sheets)
    else:
        names = _likeliest(sheets, options.columns)
        for name in names:
            sheets[name].has_siblings = len(names) > 1 and (
                _is_plate(sheets[name], options.columns) or _has_grid(sheets[name])
            )
    if options.sheet is not None:
        names = [name for name in sheets if name.casefold() == options.sheet.casefold()]
    if not names:
        raise _choice_needed(where, list(sheets), kind)
    return {name: sheets[name] for name in names}


def _is_plate(sheet: Sheet, columns: Sequence[str]) -> bool:
    """Whether a workbook's sheet has wells or positions with something measured at each."""
    if isinstance(sheet, FrameSheet):
        return False
    for row in sheet.head:
        roles = {role_of(cell) for cell in row[:100] if cell}
        roles |= {pair.partition("=")[0] for pair in in_header(row, columns) if pair[-1:] != "="}
        if roles & {"well", "row"} and roles & {"density", "fitness"}:
            return True
    return holds_blocks(sheet, columns)


def _has_grid(sheet: Sheet) -> bool:
    """Whether a workbook's sheet draws a plate with a number at each position, and is no layout."""
    drawn = not isinstance(sheet, FrameSheet) and "layout" not in sheet.name.lower()
    return drawn and holds_blocks(sheet, untimed=True)


def _likeliest(sheets: dict[str, Sheet], columns: Sequence[str]) -> list[str]:
    """The sheets that hold measurements, or else those with a grid, those with a header, or all."""

    def measured(sheet: Sheet) -> bool:
        headed = any(heads_a_long_table(row, columns) for row in sheet.head)
        return headed or _is_plate(sheet, columns)

    def headed(sheet: Sheet) -> bool:
        return any(count_recognised(row, columns) > 1 for row in sheet.head)

    for test in (measured, _has_grid, headed) if len(sheets) > 1 else ():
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


def _r_tables(where: str, content: bytearray) -> dict[str, Sheet]:
    import rdata

    def instants(seconds: Any, attributes: Mapping[str, Any]) -> Any:
        return pd.to_datetime(seconds, unit="s")

    def durations(values: Any, attributes: Mapping[str, Any]) -> Any:
        unit = {"secs": "s", "mins": "min", "hours": "h", "days": "D", "weeks": "W"}
        return pd.to_timedelta(values, unit=unit[str(attributes["units"][0])])

    def dates(days: Any, attributes: Mapping[str, Any]) -> Any:
        return pd.to_datetime(np.ma.filled(np.ma.asarray(days, float), np.nan), unit="D")

    classes = {**rdata.conversion.DEFAULT_CLASS_MAP, "POSIXct": instants, "difftime": durations}
    classes["Date"] = dates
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
