"""Joins the experiment, library, layout and gene-name descriptions to the measurements."""

import re
from typing import Any

import pandas as pd

from qfaray.errors import InputError
from qfaray.screens.cells import as_text, clean
from qfaray.screens.columns import orf_name, read_labels
from qfaray.screens.containers import open_sheet
from qfaray.screens.dates import to_instants
from qfaray.screens.headers import assign_roles, count_recognised, in_header, listed, role_of
from qfaray.screens.layout_grids import read_grid
from qfaray.screens.options import ReadOptions
from qfaray.screens.reading import Reading
from qfaray.screens.sheets import Sheet, filled
from qfaray.screens.table_finding import find_table

_FROM_EXPERIMENT = (
    *("inoculated", "treatment", "medium", "genetic_background", "screen", "library"),
    "master_plate",
)
_FROM_LIBRARY = (
    "orf",
    "gene",
    "replicate",
    "treatment",
    "medium",
    "genetic_background",
    "condition",
)
_SGD_ID = re.compile(r"S\d{9}")  # The first column of SGD's features table.
_SYSTEMATIC = re.compile(r"Y[A-P][LR]\d{3}[WC](-[A-Z])?")


def comparable(cell: object) -> str:
    """A label without the differences that saving brings: case, spacing, and 27 against 27.0."""
    text = " ".join(clean(cell).casefold().split())
    if re.fullmatch(r"[0-9]{1,12}([.,][0-9]+)?(e[+-][0-9]{1,2})?", text):
        return clean(float(text.replace(",", ".")))
    return text


def open_description(source: Any, reading: Reading, kind: str) -> Sheet:
    """A description's sheet. In a workbook of several, it is the one with `kind` in its name."""
    sheet = open_sheet(source, ReadOptions(encoding=reading.options.encoding), kind)
    role = {"gene": "gene_names", "drop": "drop_file"}.get(kind, kind)
    reading.sources.append((role, source, sheet.checksum))
    return sheet


def join_experiment(rows: pd.DataFrame, reading: Reading) -> pd.DataFrame:
    """Add each barcode's start, treatment, library and so on, and drop undescribed plates."""
    if not reading.options.experiment:
        return rows
    if "plate" not in rows:
        raise InputError(f"{reading.file(rows)}: has no barcodes to look up in --experiment")
    sheets = [
        open_description(source, reading, "experiment") for source in reading.options.experiment
    ]
    experiment = pd.concat([_read(sheet, reading, ("plate",)) for sheet in sheets])
    rows, found = _joined(rows, experiment, ["plate"], _FROM_EXPERIMENT, reading)
    return reading.drop(rows, ~found, "the barcode is not in the experiment description", "plate")


def join_library(rows: pd.DataFrame, reading: Reading) -> pd.DataFrame:
    """Add the ORF at each position, from a library description or a layout."""
    sheets = [
        open_description(source, reading, kind)
        for kind in ("library", "layout")
        for source in getattr(reading.options, kind)
    ]
    if not sheets:
        return rows
    library = _combined([_read_layout(sheet, rows, reading) for sheet in sheets], rows)
    keys = _shared_keys(rows, library, reading)
    library, plate_key = _matched_plates(library, rows)
    unnamed = rows.drop(columns="orf", errors="ignore")
    rows, found = _joined(unnamed, library, plate_key + keys, _FROM_LIBRARY, reading)
    reason = "the position is not in the library or layout"
    if reading.options.library and "master_plate" not in rows:
        reason += ", perhaps because --experiment is missing"
    return reading.drop(rows, ~found, reason)


def _shared_keys(rows: pd.DataFrame, library: pd.DataFrame, reading: Reading) -> list[str]:
    """A culture is looked up by its position or, if it has none, by its number or name."""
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


def _combined(layouts: list[pd.DataFrame], rows: pd.DataFrame) -> pd.DataFrame:
    """Several layouts that name no plate belong to the plates in the order given."""
    if len(layouts) == 1 or "plate" not in rows or any("plate" in layout for layout in layouts):
        return pd.concat(layouts)
    plates = rows["plate"].unique()
    if len(plates) != len(layouts):
        raise InputError(f"give one --layout, or one for each of {listed(plates)} in order")
    return pd.concat(
        layout.assign(plate=plate) for layout, plate in zip(layouts, plates, strict=True)
    )


def _matched_plates(library: pd.DataFrame, rows: pd.DataFrame) -> tuple[pd.DataFrame, list[str]]:
    """A library's plates may be barcodes or master plates. One plate needs no matching."""
    if "master_plate" in rows and "master_plate" in library:
        return library, ["master_plate"]
    if "plate" not in library or "plate" not in rows:
        return library, []
    if "master_plate" in rows and not library["plate"].isin(rows["plate"].unique()).any():
        return library.rename(columns={"plate": "master_plate"}), ["master_plate"]
    return library, [] if library["plate"].nunique() == rows["plate"].nunique() == 1 else ["plate"]


def _read_layout(sheet: Sheet, rows: pd.DataFrame, reading: Reading) -> pd.DataFrame:
    columns = list(reading.unmatched)
    first = next((row for row in sheet.head if filled(row) > 1), [])
    if any(count_recognised(row, columns) > 1 for row in sheet.head) or (
        "well" in map(role_of, first) and not any(cell.strip().isdecimal() for cell in first)
    ):
        return _read(sheet, reading, ("orf", "position"))
    if "row" not in rows:
        raise _unplaced(rows, reading)
    grid = read_grid(sheet, rows)
    return reading.register(sheet, grid.set_axis(grid["row"].to_numpy()))


def _read(sheet: Sheet, reading: Reading, needed: tuple[str, ...]) -> pd.DataFrame:
    columns = reading.options.columns
    table = find_table(sheet, columns)
    own = [pair for pair in in_header(table.header, columns) if pair in reading.unmatched]
    reading.matched |= set(own)
    ignored = [f"{role}=" for role in _FROM_LIBRARY[2:] if f"{role}=" in columns]
    roles = assign_roles(sheet.where, table.header, [*own, *ignored])
    if "orf" in needed and "orf" not in roles:
        placed = "well" in roles or "row" in roles
        taken = {place for role, place in roles.items() if role != "id" or not placed}
        spare = [at for at, name in enumerate(table.header) if name and at not in taken]
        if "gene" in roles:
            roles["orf"] = roles["gene"]
        elif len(spare) == 1 and placed:
            reading.note(f"took the column {table.header[spare[0]]!r} of {sheet.where} for the ORF")
            roles = {role: at for role, at in roles.items() if at != spare[0]} | {"orf": spare[0]}
    raw = reading.register(sheet, table.cells(roles)) if roles else pd.DataFrame()
    cells = {role: raw[role].rename(table.header[place]) for role, place in roles.items()}
    labels = read_labels(cells, reading)
    present = {*labels, *(["position"] if labels.keys() & {"row", "id"} else [])}
    if absent := [role for role in needed if role not in present]:
        name = {"plate": "barcode", "position": "well"}.get(absent[0], absent[0])
        raise InputError(
            f"{sheet.where}: has no {name} column, only {listed(table.header)}. "
            f"Name it with --columns {name.replace('barcode', 'plate')}=HEADER."
        )
    if "inoculated" in cells:
        labels["inoculated"] = to_instants(cells["inoculated"], reading)
    return pd.DataFrame(labels)


def _joined(
    rows: pd.DataFrame,
    description: pd.DataFrame,
    keys: list[str],
    values: tuple[str, ...],
    reading: Reading,
) -> tuple[pd.DataFrame, pd.Series]:
    """`rows` with the `values` that they lack, and whether each row was found."""

    def index(table: pd.DataFrame) -> pd.MultiIndex:
        return pd.MultiIndex.from_arrays([as_text(table[key], comparable) for key in keys])

    added = [name for name in values if name in description and name not in rows]
    wanted = index(rows)
    description = description[index(description).isin(wanted.unique())]
    description = description.drop_duplicates([*keys, *added])
    repeated = index(description).duplicated()
    if repeated.any():
        first = description[repeated].iloc[0]
        what = ", ".join(f"{key} {first[key]}" for key in keys)
        raise InputError(f"{reading.place(first.name)}: {what} is described twice, differently")
    places = index(description).get_indexer(wanted)
    columns = {name: description[name].array.take(places, allow_fill=True) for name in added}
    return rows.assign(**columns), pd.Series(places >= 0, index=rows.index)


def describe(rows: pd.DataFrame, reading: Reading) -> pd.DataFrame:
    """`rows` with all that the experiment description and the library or layout say of them."""
    rows = join_library(join_experiment(rows, reading), reading)
    for pair, message in reading.unmatched.items():
        if pair not in reading.matched:
            raise InputError(f"{message}. No description has it either.")
    return rows


def read_gene_names(reading: Reading) -> dict[str, str]:
    """The gene of each ORF. Of several names, as in qfa's ORF2GENE.txt, the last is taken."""
    names: dict[str, str] = {}
    for source in reading.options.gene_names:
        sheet = open_description(source, reading, "gene")
        if any(len(row) > 4 and _SGD_ID.fullmatch(row[0]) for row in sheet.head[:5]):
            pairs = [row[3:5] for row in sheet.rows() if len(row) > 4 and row[3]]
        elif any(count_recognised(row) > 1 for row in sheet.head):
            pairs = _read(sheet, reading, ("orf", "gene"))[["orf", "gene"]].to_numpy().tolist()
        else:
            rows = (row for row in sheet.rows() if filled(row) > 1)
            pairs = [[cell for cell in row if cell.strip()][:2] for row in rows]
            systematic = [
                sum(bool(_SYSTEMATIC.fullmatch(orf_name(pair[side]))) for pair in pairs)
                for side in (0, 1)
            ]
            pairs = [pair[::-1] for pair in pairs] if systematic[1] > systematic[0] else pairs
        if not pairs:
            raise InputError(f"{sheet.where}: needs two columns, the ORF and the gene")
        names |= {orf_name(orf): clean(gene) for orf, gene in pairs if gene}
    return names
