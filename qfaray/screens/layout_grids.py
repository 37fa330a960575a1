"""Layouts that are drawn as a grid, with a cell for each position of the plate."""

import pandas as pd

from qfaray.errors import InputError
from qfaray.screens.columns import orf_name
from qfaray.screens.numbers import position
from qfaray.screens.plates import PLATE_FORMATS, plate_shape
from qfaray.screens.sheets import TEXT, FrameSheet, Sheet, filled


def read_grid(sheet: Sheet, rows: pd.DataFrame) -> pd.DataFrame:
    """The `orf` at each `row` and `column` of a grid that describes the plates in `rows`."""
    lines = [[cell.strip() for cell in line] if filled(line) else [] for line in sheet.rows()]
    width = max(map(len, lines), default=0)
    if not width:
        raise InputError(f"{sheet.where}: the layout is empty")
    grid = pd.DataFrame([line + [""] * (width - len(line)) for line in lines], dtype=object)
    spots = _labelled(grid)
    if spots is None:
        spots = _bare(grid.iloc[1:] if isinstance(sheet, FrameSheet) else grid, rows, sheet.where)
    layout = spots.rename_axis("row").reset_index().melt("row", var_name="column", value_name="orf")
    layout["orf"] = layout["orf"].map(orf_name).astype(TEXT)
    return layout.astype({"row": int, "column": int})


def _labelled(grid: pd.DataFrame) -> pd.DataFrame | None:
    """A grid with column numbers above it and row letters or numbers beside it."""
    for top, line in enumerate(grid.to_numpy().tolist()):
        numbered = [place for place, cell in enumerate(line) if cell.isdecimal()]
        numbers = [int(line[place]) for place in numbered]
        counted = list(range(1, len(numbers) + 1))
        if len(numbers) < 2 or numbers not in (counted, [number - 1 for number in counted]):
            continue
        below = grid.iloc[top + 1 :]
        if numbered[0] == 0:
            labels = pd.Series(range(1, len(below) + 1), index=below.index)
        else:
            labels = below[numbered[0] - 1].apply(position, start=numbers[0])
        kept = labels > 0
        return below.loc[kept, numbered].set_axis(labels[kept]).set_axis(counted, axis=1)
    return None


def _bare(grid: pd.DataFrame, rows: pd.DataFrame, where: str) -> pd.DataFrame:
    """Without labels, only its shape tells which blank rows and titles are outside the plate."""
    used = grid != ""
    trimmed = grid.loc[used.any(axis=1)[::-1].cummax()[::-1]]
    full = used.sum(axis=1) > min(1, used.sum(axis=1).max() - 1)
    compact = grid.loc[full, used[full].any()]
    shapes = [plate_shape(rows), (rows["row"].max(), rows["column"].max())]
    for candidate in (compact, trimmed):
        height, width = candidate.shape
        larger = candidate.shape in PLATE_FORMATS.values() and height > shapes[0][0]
        if larger or candidate.shape in shapes:
            return candidate.set_axis(range(1, height + 1)).set_axis(range(1, width + 1), axis=1)
    raise InputError(
        f"{where}: the layout has {compact.shape[0]} rows and {compact.shape[1]} columns, but the "
        f"plate has {shapes[0][0]} and {shapes[0][1]}. Number its columns and letter its rows."
    )
