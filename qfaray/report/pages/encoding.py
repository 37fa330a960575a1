"""Documents as JSON: with tables as rows for the server's routes, and compactly for a report."""

import base64
import gzip
import json
from collections.abc import Callable, Mapping
from typing import Any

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
    def strict(value: Any) -> Any:
        if isinstance(value, pd.DataFrame):
            return table(value)
        if isinstance(value, np.ndarray):  # `plain` would take its numbers one at a time.
            return _listed(value)
        if isinstance(value, Mapping):
            return {key: strict(item) for key, item in value.items()}
        return [strict(item) for item in value] if isinstance(value, list) else plain(value)

    return json.dumps(strict(document), separators=(",", ":"), allow_nan=False).encode()


def _columns(table: pd.DataFrame, digits: int) -> dict[str, list]:
    return {
        str(name): _listed(significant(own.to_numpy(), digits) if own.dtype.kind == "f" else own)
        for name, own in table.items()
    }


def _listed(values: np.ndarray | pd.Series) -> list:
    """Return the values as lists, with None for any that is missing or infinite."""
    known = np.isfinite(values) if values.dtype.kind == "f" else pd.notna(values)
    return np.where(known, np.asarray(values, object), np.array(None)).tolist()
