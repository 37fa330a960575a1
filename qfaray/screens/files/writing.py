"""Writes tables that spreadsheets open safely and that qfaray reads back unchanged."""

import os
import re
import uuid
from typing import IO, Any

import fsspec
import pandas as pd
from fsspec.implementations.local import LocalFileSystem

from qfaray.errors import InputError
from qfaray.screens.files.cells import FORMULA
from qfaray.screens.files.locations import explained, locate
from qfaray.vocabulary import Location

_FORMULA = re.compile(rf"\s*{FORMULA}")


def guard(cell: Any) -> Any:
    """Put an apostrophe before text that a spreadsheet would run as a formula."""
    return "'" + cell.lstrip() if isinstance(cell, str) and _FORMULA.match(cell) else cell


def write_delimited(frame: pd.DataFrame, file: IO[Any], separator: str = "\t") -> None:
    """Write `frame` to an open file, without its index and at full precision."""
    safe = frame.rename(columns=guard)
    for name in safe.select_dtypes(exclude=["number", "bool"]):
        if any(guard(value) is not value for value in safe[name].unique()):
            safe[name] = safe[name].map(guard)
    safe.to_csv(file, sep=separator, index=False, lineterminator="\n")


def write_table(frame: pd.DataFrame, location: Location) -> None:
    """Write TSV, or CSV or Parquet if the name says so, compressed for .gz, .bz2 or .xz.

    A local file is replaced only once the new one is complete.
    """
    where = os.fspath(location)
    if where.lower().endswith((".xlsx", ".xls", ".rds", ".rdata")):
        raise InputError(
            f"{where}: tables are written as .tsv, .csv or .parquet. Excel opens .csv."
        )
    with explained(where, "write it"):
        system, path = locate(where)
        local = isinstance(system, LocalFileSystem)
        special = os.path.islink(path) or (os.path.exists(path) and not os.path.isfile(path))
        if not local or special:
            _write(frame, system, path, where)
            return
        draft = f"{path}.{uuid.uuid4().hex[:8]}.partial"
        try:
            _write(frame, system, draft, where)
            os.replace(draft, path)
        finally:
            if os.path.exists(draft):
                os.remove(draft)


def _write(frame: pd.DataFrame, system: Any, path: str, name: str) -> None:
    compression = fsspec.utils.infer_compression(name)
    name = os.path.splitext(name)[0] if compression else name
    with system.open(path, "wb") as raw:
        inner = {"filename": os.path.basename(name)} if compression == "zip" else {}
        with fsspec.compression.compr[compression](raw, mode="wb", **inner) as file:
            if name.lower().endswith(".parquet"):
                file.write(frame.to_parquet(index=False))
            else:
                write_delimited(frame, file, "," if name.lower().endswith(".csv") else "\t")
