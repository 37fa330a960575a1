"""Cells to text, without the stray characters that saving adds."""

import re
import unicodedata
from collections.abc import Callable
from typing import Any

import pandas as pd

from qfaray.screens.files.sheets import TEXT

# Text that a spreadsheet would run as a formula, and such text after guarding apostrophes.
FORMULA = r"'*[=+\-@]"
_GUARDED = re.compile("'" + FORMULA)
_INVISIBLE = dict.fromkeys(map(ord, "\ufeff\u200b"))


def clean(cell: object) -> str:
    """A cell as text, without stray spaces or the apostrophe that guards against formulas."""
    if isinstance(cell, float) and cell.is_integer():
        return str(int(cell))
    text = " ".join(unicodedata.normalize("NFC", str(cell)).translate(_INVISIBLE).split())
    return text[1:] if _GUARDED.match(text) else text


def as_text(column: pd.Series, convert: Callable[[Any], str] = clean) -> pd.Series:
    """`convert` of each cell, worked out once for each distinct value. Missing cells give ""."""
    codes, values = pd.factorize(column.map(str, na_action="ignore") if _mixed(column) else column)
    texts = pd.array([*map(convert, values.tolist()), ""], dtype=TEXT)
    return pd.Series(texts.take(codes), index=column.index, name=column.name)


def _mixed(column: pd.Series) -> bool:
    return column.dtype == object and pd.api.types.infer_dtype(column) == "mixed"
