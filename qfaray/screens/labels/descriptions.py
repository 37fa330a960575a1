"""Reads the tables that describe the measurements, and joins them to these."""

import re
import shlex
from collections.abc import Sequence
from typing import Any

import pandas as pd

from qfaray.errors import InputError
from qfaray.screens.files.cells import as_text, clean
from qfaray.screens.files.containers import open_layouts, open_sheet
from qfaray.screens.files.sheets import Sheet, filled
from qfaray.screens.options import ReadOptions
from qfaray.screens.reading import Reading
from qfaray.screens.tables.columns import orf_name, read_labels
from qfaray.screens.tables.dates import to_instants
from qfaray.screens.tables.finding import find_table
from qfaray.screens.tables.headers import assign_roles, count_recognised, in_header, listed
from qfaray.screens.tables.long_tables import UNUSED

_FROM_EXPERIMENT = (
    *("inoculated", "treatment", "medium", "genetic_background", "screen", "library"),
    "master_plate",
)
# What a layout may say of a well's condition.
CONDITION_ROLES = ("treatment", "medium", "genetic_background", "condition", "series", "dose")
# Columns that differ from plate to plate without being conditions.
_REMARK = re.compile(r"note|comment|remark|descr|image|photo|date", re.IGNORECASE)
_MANY = 0.25  # the share of strains or conditions that an unused column must split for a warning
SGD_ID = re.compile(r"S\d{9}")  # The first column of SGD's features table.
_SYSTEMATIC = re.compile(r"Y[A-P][LR]\d{3}[WC](-[A-Z])?")


def comparable(cell: object) -> str:
    """A label without the differences that saving brings: case, spacing, and 27 against 27.0."""
    text = " ".join(clean(cell).casefold().split())
    if re.fullmatch(r"[0-9]{1,12}([.,][0-9]+)?(e[+-][0-9]{1,2})?", text):
        return clean(float(text.replace(",", ".")))
    return text


def natural_order(text: str) -> list[str | float]:
    """A key that sorts "plate 2" before "plate 10"."""
    parts = re.split(r"(\d+(?:\.\d+)?)", text.casefold())
    return [float(part) if place % 2 else part for place, part in enumerate(parts)]


def open_description(source: Any, reading: Reading, kind: str) -> Sheet:
    """A description's sheet. In a workbook of several, it is the one with `kind` in its name."""
    sheet = open_sheet(source, ReadOptions(encoding=reading.options.encoding), kind)
    role = {"gene": "gene_names", "drop": "drop_file", "sample": "samples"}.get(kind, kind)
    reading.sources.append((role, source, sheet.checksum))
    return sheet


def open_libraries(source: Any, reading: Reading, kind: str) -> list[Sheet]:
    """The sheets of a "library" or "layout", of which a workbook may have one for each plate."""
    sheets = open_layouts(source, ReadOptions(encoding=reading.options.encoding), kind)
    reading.sources.append((kind, source, sheets[0].checksum))
    return sheets


def join_experiment(rows: pd.DataFrame, reading: Reading) -> pd.DataFrame:
    """Add each barcode's start, treatment, library and so on, and drop undescribed plates."""
    if not reading.options.experiment:
        return rows
    if "plate" not in rows:
        raise InputError(f"{reading.file(rows)}: has no barcodes to look up in --experiment")
    sheets = [
        open_description(source, reading, "experiment") for source in reading.options.experiment
    ]
    experiment = pd.concat([read_description(sheet, reading, ("plate",)) for sheet in sheets])
    rows, found = joined(rows, experiment, ["plate"], _FROM_EXPERIMENT, reading)
    return reading.drop(
        rows, ~found, "the barcode is not in the experiment description", "plate", warn=True
    )


def read_description(sheet: Sheet, reading: Reading, needed: tuple[str, ...]) -> pd.DataFrame:
    """A description's labels by role, with its other columns under `UNUSED` and their headers."""
    columns = reading.options.columns
    table = find_table(sheet, columns)
    own = [pair for pair in in_header(table.header, columns) if pair in reading.unmatched]
    reading.matched |= set(own)
    ignored = [f"{role}=" for role in ("replicate", *CONDITION_ROLES) if f"{role}=" in columns]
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
    others = {
        UNUSED + name: at
        for at, name in enumerate(table.header)
        if name and at not in roles.values()
    }
    raw = reading.register(sheet, table.cells(roles, others)) if roles else pd.DataFrame()
    cells = {role: raw[role].rename(table.header[place]) for role, place in roles.items()}
    labels = read_labels(cells, reading)
    present = {*labels, *(["position"] if labels.keys() & {"row", "id"} else [])}
    if absent := [role for role in needed if role not in present]:
        name = {"plate": "barcode", "position": "well"}.get(absent[0], absent[0])
        flags = f"--columns {name.replace('barcode', 'plate')}=HEADER"
        flags += ", or --columns row=HEADER --columns column=HEADER" * (name == "well")
        raise InputError(
            f"{sheet.where}: has no {name} column, only {listed(table.header)}. "
            f"Name it with {flags}."
        )
    if "inoculated" in cells:
        labels["inoculated"] = to_instants(cells["inoculated"], reading)
    return pd.DataFrame(labels | {name: as_text(raw[name]) for name in others})


def warn_of_unused(
    table: pd.DataFrame, keys: list[str], reading: Reading, overridden: Sequence[str] = ()
) -> None:
    """Warn of a description's columns that are not used, but differ where the `keys` agree.

    `overridden` names its roles for which the measurements have columns of their own.
    """
    groups = [table[key].array for key in keys] or [[0] * len(table)]
    for name in (*overridden, *(str(name) for name in table if str(name).startswith(UNUSED))):
        header, values = name.removeprefix(UNUSED), table[name].fillna("")
        found = values.groupby(groups).agg(["nunique", "size"]).query("size > 1")
        labels = "orf" not in keys or 2 * values.nunique() <= len(values)  # not serial numbers
        if labels and (found["nunique"] > 1).mean() > _MANY and not _REMARK.search(header):
            what = "a strain's cultures" if "orf" in keys else "the plates of one condition"
            pair = shlex.quote(f"condition={header}")
            advice = f" If it holds conditions, give --columns {pair}." * (name not in overridden)
            reading.warn(
                f"the column {header!r} of {reading.file(table)} is not used, but it splits {what} "
                f"({listed(sorted(values.unique()), 5)}), which are pooled as replicates.{advice}"
            )


def joined(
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


def read_gene_names(reading: Reading) -> dict[str, str]:
    """The gene of each ORF. Of several names, as in qfa's ORF2GENE.txt, the last is taken."""
    names: dict[str, str] = {}
    for source in reading.options.gene_names:
        sheet = open_description(source, reading, "gene")
        if any(len(row) > 4 and SGD_ID.fullmatch(row[0]) for row in sheet.head[:5]):
            pairs = [row[3:5] for row in sheet.rows() if len(row) > 4 and row[3]]
        elif any(count_recognised(row) > 1 for row in sheet.head):
            pairs = (
                read_description(sheet, reading, ("orf", "gene"))[["orf", "gene"]]
                .to_numpy()
                .tolist()
            )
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
