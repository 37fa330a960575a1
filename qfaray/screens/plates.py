"""The standard formats of plates. It imports nothing heavy."""

from collections.abc import Iterable
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    import pandas as pd

# The rows and columns of a plate, by its number of positions.
PLATE_FORMATS = {
    24: (4, 6),
    48: (6, 8),
    96: (8, 12),
    384: (16, 24),
    768: (24, 32),
    1536: (32, 48),
    6144: (64, 96),
}


def smallest_format(row: int, column: int, sizes: Iterable[int] = PLATE_FORMATS) -> tuple[int, int]:
    """The rows and columns of the first of the formats `sizes` that has this position.

    If none has it, the result is the position itself.
    """
    shapes = (PLATE_FORMATS[size] for size in sizes)
    return next((s for s in shapes if s[0] >= row and s[1] >= column), (int(row), int(column)))


def plate_shape(rows: "pd.DataFrame") -> tuple[int, int]:
    """The rows and columns of the smallest format that holds every position in `rows`."""
    return smallest_format(rows["row"].max(), rows["column"].max())
