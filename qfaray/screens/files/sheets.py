"""Grids of cells from delimited text, spreadsheets and DataFrames, behind one interface."""

import csv
import io
import itertools
import re
from collections.abc import Iterable, Iterator, Sequence

import pandas as pd
import pyarrow as pa
import pyarrow.csv

from qfaray.errors import InputError
from qfaray.screens.files.locations import stem
from qfaray.screens.tables.headers import count_recognised

TEXT = pd.StringDtype("pyarrow")
HEAD_ROWS = 200
_HEAD_BYTES = 2**21
_SEPARATORS = "\t;,| "


def filled(row: Sequence[str]) -> int:
    """The number of cells in a row that hold something. A comment has none."""
    cells = [cell for cell in row if cell.strip()]
    return 0 if cells and cells[0].lstrip().startswith(("# ", "##")) else len(cells)


def aligned_header(header: list[str], below: list[list[str]]) -> list[str]:
    """`header` with the cell that it lacks, if the rows end in a separator or start with a name.

    R gives row names no header. An unquoted decimal comma also makes one cell too many.
    """
    if not below or any(len(cells) != len(header) + 1 for cells in below):
        return header
    if not any(cells[-1].strip() for cells in below):
        return [*header, ""]
    names = {cells[0].strip() for cells in below}
    decimals = any(re.search(r"\d[.,]\d", cell) for cells in below for cell in cells)
    if len(names) == len(below) and (decimals or all(map(str.isdecimal, names))):
        return ["", *header]
    return header


def arrow_reader(content: bytearray, offset: int = 0) -> pa.BufferReader:
    """A reader of a copy that Arrow owns.

    Arrow's threads may let go of their input after a read has returned. If that is a Python object
    they wait for the interpreter, which ends them if it is exiting, and the process aborts.
    """
    copy = pa.allocate_buffer(max(len(content) - offset, 0))
    if copy.size:
        memoryview(copy).cast("B")[:] = memoryview(content)[offset:]
    return pa.BufferReader(copy)


class Sheet:
    """Rows of text. `head` holds the first of them, from which the layout is worked out."""

    unit = "row"
    checksum = ""  # The SHA-256 of its file.
    name = ""  # In a workbook, the name on its tab.
    has_siblings = False  # Whether other sheets of its workbook hold measurements too.

    def __init__(self, where: str, rows: list[list[str]]) -> None:
        self.where = where
        self._rows = rows
        self.head = rows[:HEAD_ROWS]

    @property
    def plate(self) -> str:
        """The name of its plate if the data give none: that of its file, and of its tab."""
        file = stem(self.where.partition(", sheet ")[0])
        return f"{file} {self.name}" if self.has_siblings else file

    def rows(self) -> Iterable[list[str]]:
        """Every row."""
        return self._rows

    def body(self, start: int, width: int, positions: Sequence[int]) -> pd.DataFrame:
        """Some of the `width` columns from row `start` on, indexed by line number."""
        lines, cells = [], []
        for line, row in enumerate(itertools.islice(self.rows(), start, None), start + 1):
            if len(row) != width:
                if not filled(row):
                    continue
                self.check_ragged(line, row, width)
                row = row + [""] * (width - len(row))
            lines.append(line)
            cells.append([row[position] for position in positions])
        return pd.DataFrame(cells, index=lines, columns=list(positions), dtype=TEXT)

    def check_ragged(self, line: int, row: list[str], width: int) -> None:
        """Refuse a row that runs on beyond the table's `width`."""
        if filled(row[width:]):
            raise InputError(
                f"{self.where}, {self.unit} {line}: has {len(row)} cells where the table has "
                f"{width}. The separator is ambiguous if it also stands unquoted in a name or as "
                "a decimal comma: save the table with tabs."
            )


class TextSheet(Sheet):
    """Delimited UTF-8 text. Regular rows are parsed by Arrow, and others one at a time."""

    unit = "line"

    def __init__(self, where: str, content: bytearray, columns: Sequence[str] = ()) -> None:
        self.where = where
        self._content = content
        lines = bytes(content[:_HEAD_BYTES]).decode(errors="ignore").split("\n")
        whole = lines[:-1] if len(content) > _HEAD_BYTES else lines
        if not whole:
            raise InputError(f"{where}: is not a table: its first line has over 2 million bytes")
        self._lines = whole[:HEAD_ROWS]
        self._separator = _separator(self._lines, columns)
        self.head = [_split(line, self._separator) for line in self._lines]

    def rows(self) -> Iterator[list[str]]:
        text = io.TextIOWrapper(io.BytesIO(self._content), encoding="utf-8", newline="")
        reader = csv.reader(text, delimiter=self._separator, skipinitialspace=True)
        line = 0
        try:
            for row in reader:
                if reader.line_num > line + 20:
                    raise csv.Error("the quote is not closed")
                yield row
                yield from ([] for _ in range(reader.line_num - line - 1))
                line = reader.line_num
        except csv.Error as error:
            raise InputError(f"{self.where}, line {line + 1}: check its quotes: {error}") from error

    def body(self, start: int, width: int, positions: Sequence[int]) -> pd.DataFrame:
        offset = sum(len(line.encode()) + 1 for line in self._lines[:start])
        names = [str(position) for position in range(width)]
        try:
            table = pyarrow.csv.read_csv(
                arrow_reader(self._content, offset),
                pyarrow.csv.ReadOptions(column_names=names, block_size=_HEAD_BYTES),
                pyarrow.csv.ParseOptions(delimiter=self._separator, ignore_empty_lines=False),
                pyarrow.csv.ConvertOptions(
                    column_types=dict.fromkeys(names, pa.large_string()),
                    include_columns=[names[position] for position in positions],
                ),
            )
        except pa.ArrowInvalid:
            return super().body(start, width, positions)
        if self._has_loose_quotes(offset, table.num_rows):
            return super().body(start, width, positions)
        columns = dict(zip(positions, map(TEXT.__from_arrow__, table.columns), strict=True))
        return pd.DataFrame(columns, pd.RangeIndex(start + 1, start + 1 + len(table)), copy=False)

    def _has_loose_quotes(self, offset: int, rows: int) -> bool:
        """Whether Arrow may have misread a quote that follows a space or runs over lines."""
        if self._content.find(b'"', offset) < 0:
            return False
        padded = self._separator != " " and f'{self._separator} "'.encode() in self._content
        return padded or self._content.count(b"\n", offset, -1) + 1 != rows


class FrameSheet(Sheet):
    """A table whose columns have names and types already."""

    def __init__(self, where: str, frame: pd.DataFrame) -> None:
        self.where = where
        named = [name for name in frame.index.names if name is not None and name not in frame]
        self._frame = frame.reset_index(named) if named else frame
        self.head = list(itertools.islice(self._as_text(self._frame.head(20)), HEAD_ROWS))

    def rows(self) -> Iterator[list[str]]:
        return self._as_text(self._frame)

    def body(self, start: int, width: int, positions: Sequence[int]) -> pd.DataFrame:
        if start == 0:
            return super().body(start, width, positions)
        frame = self._frame.iloc[start - 1 :, list(positions)].set_axis(list(positions), axis=1)
        return frame.set_axis(pd.RangeIndex(start, start + len(frame)))

    @staticmethod
    def _as_text(frame: pd.DataFrame) -> Iterator[list[str]]:
        yield [str(name) for name in frame.columns]
        for row in frame.itertuples(index=False, name=None):
            yield ["" if pd.isna(cell) is True else str(cell) for cell in row]


def _split(line: str, separator: str) -> list[str]:
    if '"' not in line and separator != " ":
        return line.rstrip("\r").split(separator)
    try:
        return next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])
    except csv.Error:
        return [line]


def _separator(lines: list[str], columns: Sequence[str]) -> str:
    """The separator that reveals a header or else, the least ambiguous first, splits most rows."""
    lines = [line for line in lines if line.strip()]
    if lines and lines[0].strip()[:-1].lower() == "sep=" and lines[0].strip()[-1] in _SEPARATORS:
        return lines[0].strip()[-1]
    split = {
        mark: sum(mark in line and len(_split(line, mark)) > 1 for line in lines)
        for mark in _SEPARATORS
    }
    marks = [mark for mark in _SEPARATORS if split[mark]]
    if len(marks) > 1:
        names = {
            mark: max(count_recognised(_split(line, mark), columns) for line in lines)
            for mark in marks
            if split[mark] > 1 and (mark != " " or '" ' in "".join(lines[-3:]))
        }
        if names and max(names.values()) > 1:
            return max(names, key=names.__getitem__)
    most = max(split[mark] for mark in _SEPARATORS[:-1])
    for mark in marks:
        if 2 * split[mark] > (len(lines) if mark == " " else most) and (
            split[mark] > 1 or 2 * split[mark] >= len(lines)
        ):
            return mark
    return "\t"
