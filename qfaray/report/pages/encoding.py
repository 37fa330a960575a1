"""Documents as JSON: with tables as rows for the server's routes, and compactly for a report."""

import base64
import gzip
import json
from collections.abc import Callable

import numpy as np
import pandas as pd

from qfaray.report.views.genes import significant
from qfaray.store.documents import plain

DIGITS = 6


def encoded(document: object) -> bytes:
    """Return strict JSON, in which a DataFrame is a list of rows, with its numbers rounded."""

    def rows(table: pd.DataFrame) -> object:
        columns = _columns(table, DIGITS)
        return [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]

    return _json(document, rows)


def packet(content: object, digits: int = DIGITS) -> str:
    """Return a file's bytes or a document, compressed and in Base64, for a report to hold.

    A DataFrame is kept by column, which takes half the space. source.js turns it back into rows.
    """
    if not isinstance(content, bytes):
        content = _json(content, lambda table: {"by_column": _columns(table, digits)})
    return base64.b64encode(gzip.compress(content, compresslevel=4, mtime=0)).decode()


def _json(document: object, table: Callable[[pd.DataFrame], object]) -> bytes:
    return json.dumps(plain(document), separators=(",", ":"), default=table).encode()


def _columns(table: pd.DataFrame, digits: int) -> dict[str, list]:
    columns = {}
    for name, cells in table.items():
        if cells.dtype.kind == "f":
            numbers = significant(cells.to_numpy(), digits)
            columns[str(name)] = np.where(np.isfinite(numbers), numbers, np.array(None)).tolist()
        else:
            columns[str(name)] = cells.astype(object).where(cells.notna(), None).tolist()
    return columns
