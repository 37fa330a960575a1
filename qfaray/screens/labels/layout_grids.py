"""Layouts without named columns: grids with a cell for each position, and bare lists."""

import itertools
import shlex

import pandas as pd

from qfaray.errors import InputError
from qfaray.screens.files.sheets import TEXT, FrameSheet, Sheet, filled
from qfaray.screens.plates import PLATE_FORMATS, plate_shape
from qfaray.screens.reading import Reading
from qfaray.screens.tables.columns import orf_name
from qfaray.screens.tables.numbers import WELL, position

_MOST_ROWS = max(rows for rows, _ in PLATE_FORMATS.values())


def _cells(sheet: Sheet) -> pd.DataFrame:
    lines = [[cell.strip() for cell in line] if filled(line) else [] for line in sheet.rows()]
    width = max(map(len, lines), default=0)
    if not width:
        raise InputError(f"{sheet.where}: the layout is empty")
    return pd.DataFrame([line + [""] * (width - len(line)) for line in lines], dtype=object)


def as_list(sheet: Sheet, rows: pd.DataFrame) -> pd.DataFrame | None:
    """The `row`, `column` and `orf` of a list without known headers, or None if it may be a grid.

    A list of wells and strains needs no header. Any other list is refused.
    """
    cells = _cells(sheet)
    cells = cells[(cells != "").sum(axis=1) > 1]
    cells = cells.loc[:, (cells != "").any()]
    body = cells.iloc[1:]
    if len(body) < 2:
        return None
    measured = set(rows[["row", "column"]].drop_duplicates().itertuples(index=False, name=None))
    for place in cells:
        wells = [_well(cell) for cell in cells[place]]
        if len(set(wells[1:]) & measured) > len(body) / 2 and all(wells[1:]) and cells.shape[1] < 6:
            if cells.shape[1] > 2:
                raise _unheaded(sheet, "Well and ORF")
            strains = cells.drop(columns=place).iloc[:, 0].map(orf_name)
            found = [(*well, orf) for well, orf in zip(wells, strains, strict=True) if well]
            lines = cells.index[-len(found) :] + 1
            return pd.DataFrame(found, lines, ["row", "column", "orf"]).astype({"orf": TEXT})
    axes = [
        place
        for place in body
        if 1 < body[place].nunique() <= len(body) / 2 + 1 and body[place].map(position).gt(0).all()
    ]
    if len(axes) > 1 and len(body) > cells.shape[1] and not body.duplicated(axes).any():
        row, column = sorted(axes[:2], key=lambda place: body[place].map(position).max())
        names = cells.iloc[0]
        flags = [shlex.quote(f"row={names[row]}"), shlex.quote(f"column={names[column]}")]
        headed = not names[axes].str.isdecimal().any()
        advice = f", or give --columns {flags[0]} --columns {flags[1]}" * headed
        raise _unheaded(sheet, f"Row, Column and ORF{advice}")
    return None


def _well(text: str) -> tuple[int, int] | None:
    found = WELL.fullmatch(text)
    return found and (position(found[1] or found[3]), position(found[2] or found[4]))


def _unheaded(sheet: Sheet, advice: str) -> InputError:
    return InputError(
        f"{sheet.where}: the layout is a list, with no header that says which column is which. "
        f"Head its columns {advice}."
    )


def read_grid(sheet: Sheet, rows: pd.DataFrame, reading: Reading) -> pd.DataFrame:
    """The `orf` at each `row` and `column` of a grid that describes the plates in `rows`."""
    grid = _cells(sheet)
    spots = _labelled(grid)
    if spots is None:
        grid = grid.iloc[1:] if isinstance(sheet, FrameSheet) else grid
        spots = _bare(grid, rows, sheet.where, reading.options.expand_layout)
    return spots_of(spots)


def spots_of(grid: pd.DataFrame) -> pd.DataFrame:
    """The `row`, `column` and `orf` of each cell of a grid whose axes count from 1."""
    layout = grid.rename_axis("row").reset_index().melt("row", var_name="column", value_name="orf")
    layout["orf"] = layout["orf"].map(orf_name).astype(TEXT)
    return layout.astype({"row": int, "column": int}).set_axis(layout["row"].to_numpy())


def labelled_grids(sheet: Sheet) -> list[tuple[str, pd.DataFrame]]:
    """The titles and cells of the grids in a sheet, one below another or side by side.

    Each has at least six numbered columns, and labelled rows. Its title is in its corner or above.
    """
    if not any("123456" in "".join(map(str.strip, row)) for row in sheet.head):
        return []  # A long list need not be searched.
    cells, corners = _cells(sheet), []
    lines = cells.to_numpy().tolist()
    for top, line in enumerate(lines):
        for left, corner in enumerate(line):
            # Strains may be numbered too, but then the cell before them labels a row.
            if line[left + 1 : left + 7] == [*"123456"] and not 0 < position(corner) <= _MOST_ROWS:
                corners.append((top, left))
    grids = []
    for top, left in corners:
        bottom = min((t for t, _ in corners if t > top), default=len(lines))
        counted = enumerate(lines[top][left + 1 :], 1)
        right = left + 1 + sum(1 for _ in itertools.takewhile(lambda n: n[1] == str(n[0]), counted))
        above = [cell for cell in lines[top - 1][left:right] if cell] if top else []
        title = lines[top][left].strip("<>") or (" ".join(above) if len(above) < 3 else "")
        body = cells.iloc[top + 1 : bottom, left:right]
        labels = body[left].map(position)
        body = body.set_axis(labels).loc[labels.between(1, _MOST_ROWS).to_numpy(), left + 1 :]
        if len(body := body[~body.index.duplicated()]):
            grids.append((title, body.set_axis(range(1, right - left), axis=1)))
    return grids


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


def _bare(grid: pd.DataFrame, rows: pd.DataFrame, where: str, expand: bool) -> pd.DataFrame:
    """The plate in a grid with no labels, found by its shape among blank rows and titles."""
    used = grid != ""
    trimmed = grid.loc[used.any(axis=1)[::-1].cummax()[::-1]]
    full = used.sum(axis=1) > min(1, used.sum(axis=1).max() - 1)
    compact = grid.loc[full, used[full].any()]
    shapes = [plate_shape(rows), (rows["row"].max(), rows["column"].max())]
    for candidate in (compact, trimmed):
        height, width = candidate.shape
        larger = candidate.shape in PLATE_FORMATS.values() and (expand or height > shapes[0][0])
        if larger or candidate.shape in shapes:
            return candidate.set_axis(range(1, height + 1)).set_axis(range(1, width + 1), axis=1)
    advice = "Number its columns and letter its rows."
    if shapes[0] in [(side * compact.shape[0], side * compact.shape[1]) for side in (2, 4)]:
        advice = "If each position was pinned as a block of replicates, give --expand-layout."
    raise InputError(
        f"{where}: the layout has {compact.shape[0]} rows and {compact.shape[1]} columns, but the "
        f"plate has {shapes[0][0]} and {shapes[0][1]}. {advice}"
    )
