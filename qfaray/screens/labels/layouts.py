"""Joins libraries and layouts, which say what is at each position, to the measurements."""

import re
from collections.abc import Sequence

import pandas as pd

from qfaray.errors import InputError
from qfaray.screens.files.cells import as_text
from qfaray.screens.files.locations import stem
from qfaray.screens.files.sheets import FrameSheet, Sheet, filled
from qfaray.screens.labels.descriptions import (
    CONDITION_ROLES,
    comparable,
    joined,
    natural_order,
    open_libraries,
    read_description,
    warn_of_unused,
)
from qfaray.screens.labels.layout_grids import as_list, labelled_grids, read_grid, spots_of
from qfaray.screens.plates import PLATE_FORMATS, plate_shape, smallest_format
from qfaray.screens.reading import Reading
from qfaray.screens.tables.columns import BLANK
from qfaray.screens.tables.headers import count_recognised, in_header, listed, role_of

_FROM_LIBRARY = ("orf", "gene", "replicate", *CONDITION_ROLES)
_NESTING = (96, 384, 1536, 6144)  # formats, each with four positions for one of the format before


def join_library(rows: pd.DataFrame, reading: Reading) -> pd.DataFrame:
    """`rows` with the ORF at each position, from a library description or a layout."""
    sheets = [
        sheet
        for kind in ("library", "layout")
        for source in getattr(reading.options, kind)
        for sheet in open_libraries(source, reading, kind)
    ]
    if not sheets:
        if reading.options.expand_layout:
            raise InputError("--expand-layout needs a --layout or --library")
        return rows
    layouts = [named for sheet in sheets for named in _read_layouts(sheet, rows, reading)]
    library = _combined(layouts, rows, reading)
    keys = _shared_keys(rows, library, reading)
    if reading.options.expand_layout:
        library = _expanded(library, rows, reading)
    library, plate_key = _matched_plates(library, rows)
    values = (*_FROM_LIBRARY, "master_plate") if "plate" in rows else _FROM_LIBRARY
    unnamed = rows.drop(columns="orf", errors="ignore")
    rows, found = joined(unnamed, library, plate_key + keys, values, reading)
    reason = "the position is not in the library or layout"
    if reading.options.library and "master_plate" not in rows:
        reason += ", perhaps because --experiment is missing"
    elif plate_key and not found.any():
        reason += (
            f", whose plates are {listed(library[plate_key[0]].unique(), 3)}. Give each file's "
            "master_plate with --files or --samples"
        )
    kept = reading.drop(rows, ~found, reason)
    _warn_of_losses(rows, library, reading)
    cultured = library[~library["orf"].isin(["", BLANK])]
    used = [role for role in CONDITION_ROLES if role in library and role not in unnamed]
    ignored = [role for role in CONDITION_ROLES if role in library and role in unnamed]
    warn_of_unused(cultured, ["orf", *plate_key, *used], reading, ignored)
    return kept


def _warn_of_losses(rows: pd.DataFrame, library: pd.DataFrame, reading: Reading) -> None:
    lost = rows["orf"].fillna("") == ""
    shares = lost.groupby(rows.get("plate", pd.Series("", rows.index)).array).mean()
    if not (shares > 0.5).any():
        return
    plates = [plate for plate in shares.index[shares > 0.5] if plate]
    whose = f"plate {listed(plates, 5)}" if plates else "the plate"
    denser = "row" in library and "row" in rows and _factor(library, rows) > 1
    advice = " If each position was pinned as a block of replicates, give --expand-layout."
    reading.warn(
        f"the layout names no strain for {shares.max():.0%} of the readings of {whose}, so those "
        f"are left out.{advice * denser}"
    )


def _factor(library: pd.DataFrame, rows: pd.DataFrame) -> int:
    """How many of the plate's rows stand for each of the layout's."""
    small, large = (
        smallest_format(table["row"].max(), table["column"].max(), _NESTING)[0]
        for table in (library, rows)
    )
    return large // small if plate_shape(rows) != PLATE_FORMATS[768] else 0


def _expanded(library: pd.DataFrame, rows: pd.DataFrame, reading: Reading) -> pd.DataFrame:
    """The layout with each position repeated over a square of adjacent positions."""
    if "row" not in library or "row" not in rows or (factor := _factor(library, rows)) < 2:
        raise InputError(
            f"{reading.file(library)}: --expand-layout needs a layout of 96, 384 or 1536 "
            "positions, and plates with 4 or 16 times as many"
        )
    reading.record(f"each position of the layout stands for {factor} x {factor} adjacent colonies")
    library = library[library["row"] > 0]
    return pd.concat(
        library.assign(row=library["row"] * factor - up, column=library["column"] * factor - left)
        for up in range(factor)
        for left in range(factor)
    )


def _shared_keys(rows: pd.DataFrame, library: pd.DataFrame, reading: Reading) -> list[str]:
    """The columns by which a culture is looked up: its position, or else its number or name."""
    for keys in (["row", "column"], ["id"]):
        if all(key in rows and key in library for key in keys):
            return ["library", *keys] if "library" in rows and "library" in library else keys
    raise _unplaced(rows, reading)


def _unplaced(rows: pd.DataFrame, reading: Reading) -> InputError:
    if "row" in rows:
        cause = "has wells such as A1, but the layout numbers or names them. List them as A1 there"
    elif "id" in rows:
        cause = (
            f"calls its curves {listed(list(rows['id'].unique()), 3)}, not by row and column. Give "
            "a layout that lists those under Well or Sample, beside their ORF"
        )
    else:
        cause = "has no rows and columns to look up in a layout"
    named = ", or leave the layout out, since the file names its strains" if "orf" in rows else ""
    return InputError(f"{reading.file(rows)}: {cause}{named}")


def _plate_key(name: str) -> str:
    """A plate's name without the words that a layout's title adds: "Plate 02" gives "2"."""
    return comparable(re.sub(r"(?i)layout|plate|^p(?=\d)", " ", name).strip(" _-#:"))


def _combined(
    named: list[tuple[str, pd.DataFrame]], rows: pd.DataFrame, reading: Reading
) -> pd.DataFrame:
    """One table of all layouts, which are given with their titles.

    Layouts with no column of plates belong to the plates or master plates that their titles name
    or, failing that, to those in order.
    """
    titles, layouts = zip(*named, strict=True)
    whole = pd.concat(layouts)

    def assigned(role: str, plates: list[str], own: Sequence[pd.DataFrame]) -> pd.DataFrame:
        return pd.concat(one.assign(**{role: p}) for one, p in zip(own, plates, strict=True))

    if len(reading.layout_plates) == len(layouts) and not {"plate", "master_plate"} & set(whole):
        return assigned("master_plate", reading.layout_plates, layouts)
    if len(layouts) == 1 or {"plate", "master_plate"} & set(whole):
        return whole
    roles = {role: [*rows[role].unique()] for role in ("master_plate", "plate") if role in rows}
    by_title = dict(zip(map(_plate_key, titles), layouts, strict=True))
    for role, plates in roles.items():
        if len(by_title) == len(layouts) and by_title.keys() >= set(map(_plate_key, plates)):
            return assigned(role, plates, [by_title[_plate_key(plate)] for plate in plates])
    for role, plates in roles.items():
        if len(plates) == len(layouts):
            plates = sorted(plates, key=natural_order) if role == "master_plate" else plates
            reading.note(f"gave the layouts {listed(titles, 5)} to the plates {listed(plates, 5)}")
            return assigned(role, plates, layouts)
    if not whole.duplicated([name for name in ("row", "column", "id") if name in whole]).any():
        return whole
    raise InputError(
        f"the layouts {listed(titles, 5)} do not match the plates "
        f"({listed(next(iter(roles.values()), ['one with no name']), 5)}). Give one --layout, or "
        "one for each plate in order, or give each file its master_plate with --files or --samples."
    )


def _matched_plates(library: pd.DataFrame, rows: pd.DataFrame) -> tuple[pd.DataFrame, list[str]]:
    """The library, and the column (if any) by which its plates are matched with those of `rows`.

    Its plates may be barcodes or master plates. A library of one plate serves all plates.
    """
    if "master_plate" in rows and "master_plate" in library:
        return library, ["master_plate"]
    if "plate" not in library or "plate" not in rows:
        return library, []
    known = set(map(comparable, library["plate"].unique()))
    matches = {
        role: as_text(rows[role], comparable).isin(known).sum()
        for role in ("master_plate", "plate")
        if role in rows
    }
    if "master_plate" in rows and (
        not matches["plate"] or matches["master_plate"] > matches["plate"]
    ):
        return library.rename(columns={"plate": "master_plate"}), ["master_plate"]
    return library, [] if len(known) == 1 and not matches["plate"] else ["plate"]


def _read_layouts(
    sheet: Sheet, rows: pd.DataFrame, reading: Reading
) -> list[tuple[str, pd.DataFrame]]:
    """Each layout in a sheet, after its title.

    Several grids are those of several plates if their titles say so. Otherwise each says one thing
    of the same wells, such as the strain or the dose, and its title serves as a column's header.
    """
    name = sheet.name if ", sheet " in sheet.where else stem(sheet.where)
    grids = labelled_grids(sheet) if "row" in rows else []
    if len(grids) < 2:
        return [(name, _read_layout(sheet, rows, reading))]
    titles = [title for title, _ in grids]
    if len({*titles} - {""}) < len(grids):
        raise InputError(
            f"{sheet.where}: has {len(grids)} grids. Give each its own title, above it or in its "
            "corner: the name of its plate, or what it holds, such as Strain or Dose."
        )
    plates = {
        _plate_key(p)
        for role in ("plate", "master_plate")
        if role in rows
        for p in rows[role].unique()
    }
    if all(
        _plate_key(title) in plates or _plate_key(title) != comparable(title) for title in titles
    ):
        return [(title, reading.register(sheet, spots_of(grid))) for title, grid in grids]
    wells = pd.concat({title: grid.stack() for title, grid in grids}, axis=1).fillna("")
    listing = FrameSheet(f"{sheet.where}, as a list of wells", wells.rename_axis(["row", "column"]))
    return [(name, read_description(listing, reading, ("orf", "position")))]


def _read_layout(sheet: Sheet, rows: pd.DataFrame, reading: Reading) -> pd.DataFrame:
    columns = list(reading.unmatched)
    first = next((row for row in sheet.head if filled(row) > 1), [])
    named = (
        max(count_recognised(row, columns), len(in_header(row, columns))) for row in sheet.head
    )
    if max(named, default=0) > 1 or (
        "well" in map(role_of, first) and not any(cell.strip().isdecimal() for cell in first)
    ):
        return read_description(sheet, reading, ("orf", "position"))
    if "row" not in rows:
        raise _unplaced(rows, reading)
    if (listing := as_list(sheet, rows)) is not None:
        reading.note(f"read {sheet.where} as a list of wells and strains")
        return reading.register(sheet, listing)
    return reading.register(sheet, read_grid(sheet, rows, reading))
