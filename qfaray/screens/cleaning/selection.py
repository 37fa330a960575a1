"""Keeps the rows that the user asks for, and refuses to pool experiments unasked."""

import difflib
import os
import re
import shlex
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from qfaray.errors import InputError
from qfaray.screens.files.cells import as_text, clean
from qfaray.screens.files.locations import shown, stem
from qfaray.screens.files.sheets import filled
from qfaray.screens.labels.descriptions import comparable, natural_order, open_description
from qfaray.screens.options import addressed, flag
from qfaray.screens.plates import plate_shape
from qfaray.screens.reading import Reading, counted
from qfaray.screens.tables.columns import BLANK
from qfaray.screens.tables.headers import count_recognised, listed
from qfaray.screens.wide.reads import choose_read
from qfaray.vocabulary import CONDITIONS

_CONTROL = re.compile(r"control|ctrl|ura3|his3|\bwt\b|wild|untreated|dmso", re.IGNORECASE)
EXPERIMENTS = ("treatment", "medium", "genetic_background", "condition")


def select(rows: pd.DataFrame, reading: Reading) -> pd.DataFrame:
    """The rows that are left by the options that keep or drop plates and experiments."""
    rows = _drop_plates(_one_read(rows, reading), reading)
    for option in (*EXPERIMENTS, "screen", "plate"):
        wanted = getattr(reading.options, option)
        if not wanted and option in ("condition", "screen") and option in rows:
            wanted = {reading.name} & set(CONDITIONS) & labels_of(rows, option).keys()
        if wanted:
            rows = _keep(rows, option, list(wanted), reading)
    return rows


def refuse_mixtures(
    rows: pd.DataFrame, reading: Reading, *, keep_conditions: bool, by: str | None = None
) -> None:
    """Refuse experiments that would be pooled unasked.

    With `keep_conditions` the result has a `condition` column, so its values are not pooled.
    `by` is a column whose values the caller keeps apart instead.
    """
    present = [option for option in EXPERIMENTS if option in rows]
    apart = [option for option in present if getattr(reading.options, option)]
    if "screen" in rows and not labels_of(rows, "screen").keys().isdisjoint(CONDITIONS):
        present += ["screen"] * (not reading.options.screen)
    if by:
        apart.append(by)
    elif keep_conditions and "condition" in rows and not reading.options.condition:
        apart.append("condition")
        if len(values := labels_of(rows, "condition").values()) > 1:
            say = reading.note if reading.described else reading.warn
            say(
                f"holds {len(values)} conditions{_made_of(reading)}, which the column condition "
                f"keeps apart: {listed(sorted(values, key=natural_order), 20)}"
            )
    for option in sorted(
        present, key=lambda name: name != "condition" or not reading.condition_from
    ):
        if option not in apart and len(labels_of(rows, option)) > 1:
            labels = as_text(rows[option], comparable).replace("", None)
            groups = [rows[name].array for name in apart]
            if not groups or labels.groupby(groups).nunique().max() > 1:
                _refuse_mixture(rows, option, reading)


def _made_of(reading: Reading) -> str:
    headers = [reading.headers[role] for role in reading.condition_from if role in reading.headers]
    return f" (by {listed(headers)})" if headers else ""


def _one_read(rows: pd.DataFrame, reading: Reading) -> pd.DataFrame:
    """Apply --read to a long table's column of wavelengths or channels."""
    if "read" not in rows or "density" not in rows:
        return rows
    titles = list(rows["read"].unique())
    if {"1", "2", "3"} <= set(titles) and not reading.options.read:  # It counts the readings.
        return rows
    title = choose_read(reading.file(rows), titles, reading)
    return reading.drop(rows, rows["read"] != title, "another read", "read")


def _keep(rows: pd.DataFrame, option: str, wanted: list[str], reading: Reading) -> pd.DataFrame:
    columns = [name for name in (option, f"master_{option}") if name in rows]
    what = option.replace("_", " ")
    if not columns:
        raise InputError(f"{reading.file(rows)}: has no {what} column for {flag(option)} to select")
    labels = pd.DataFrame({name: as_text(rows[name], comparable) for name in columns})
    for value in wanted:
        if not labels.eq(comparable(value)).any(axis=None):
            present = sorted({label for name in columns for label in rows[name].unique()})
            raise InputError(
                f"{reading.file(rows)}: {flag(option)} {value!r} matches none of {listed(present)}"
            )
    kept = labels.isin([comparable(value) for value in wanted]).any(axis=1)
    if "orf" in rows:  # A blank without a label serves every treatment.
        kept |= (rows["orf"] == BLANK).fillna(False) & (labels[columns[0]] == "")
    return reading.drop(rows, ~kept, f"another {what}", columns[0])


def _drop_plates(rows: pd.DataFrame, reading: Reading) -> pd.DataFrame:
    """Apply --drop-plate. Names not found may be another screen's: see `refuse_unknown_plates`."""
    columns = [name for name in ("plate", "master_plate") if name in rows]
    for name in dict.fromkeys(reading.options.drop_plate):
        for column in columns:
            if (found := as_text(rows[column], comparable) == comparable(name)).any():
                rows = reading.drop(rows, found, "on a plate listed to be dropped", columns[0])
                reading.dropped_plates.append(name)
                break
    return rows


def refuse_unknown_plates(given: Any, loaded: Sequence[Any]) -> None:
    """Refuse a value of --drop-plate that matched in none of the `loaded` datasets or tables."""
    records = [pair for screens in loaded for pair in screens.attrs["inputs"].items()]
    for owner, name in addressed(given):
        own = [record for screen, record in records if owner in (None, screen)]
        if not any(comparable(name) in map(comparable, one["dropped_plates"]) for one in own):
            plates = sorted(
                {str(plate) for one in loaded for plate in np.unique(one["plate"])} - {""}
            )
            plates = difflib.get_close_matches(name, plates, 10, 0)
            known = f"The nearest names are {listed(plates)}." if plates else "None has a name."
            whose = f" of the {owner}" if owner else ""
            raise InputError(f"--drop-plate {name!r} matches no plate{whose}. {known}")


def labels_of(rows: pd.DataFrame, column: str) -> dict[str, str]:
    """A column's values as they are written, under their `comparable` forms."""
    return {comparable(value): value for value in rows[column].dropna().unique() if value}


def _refuse_mixture(rows: pd.DataFrame, option: str, reading: Reading) -> None:
    names, what = sorted(labels_of(rows, option).values()), option.replace("_", " ")
    roles = [option]
    if option == "condition" and reading.condition_from:
        what, roles = what + _made_of(reading), reading.condition_from[-1:]
    files = {value: reading.file(rows[rows[option] == value]) for value in names[:40]}
    folders = {reading.folders.get(name) for _, name, _ in reading.sources if isinstance(name, str)}
    found = f"{reading.file(rows)}: mixes {len(names)} values of {what}: {listed(names)}."
    if folder := next(filter(None, folders), None):
        count = "two" if len(names) == 2 else len(names)
        each = "; ".join(
            f"{value!r} in {name.removeprefix(folder).lstrip('/')}" for value, name in files.items()
        )
        found = f"{shown(folder)}: the folder holds {count} screens. "
        found += f"It mixes {len(names)} values of {what}: {each}."
    # Only a name can tell which is the control.
    controls = [value for value in names if _CONTROL.search(value)]
    controls = controls or [value for value in files if _CONTROL.search(stem(files[value]))]
    others = [value for value in names if value not in controls]
    if reading.name not in CONDITIONS:
        example = f"{flag(option)} {shlex.quote((controls or names)[0])}"
        example += " for the control" if len(controls) == 1 else ""
    else:
        pair = [controls[0], others[0]] if len(controls) == 1 else ["VALUE", "VALUE"]
        example = " ".join(
            f"{flag(option)} {shlex.quote(f'{name}:{value}')}"
            for name, value in zip(CONDITIONS, pair, strict=True)
        )
    raise InputError(
        f"{found} Choose one, as in {example}, or repeat the option to pool them. If the column "
        f"means something else, give --columns {roles[0]}=''."
    )


def drop_edges(rows: pd.DataFrame, reading: Reading) -> pd.DataFrame:
    """Apply --drop-edges. A table whose edges are gone already loses nothing more."""
    if not reading.options.drop_edges:
        return rows
    if "row" not in rows or not rows["row"].any():
        raise InputError(f"{reading.file(rows)}: has no rows and columns, which --drop-edges needs")
    height, width = plate_shape(rows)
    edge = rows["row"].isin([1, height]) | rows["column"].isin([1, width])
    return reading.drop(rows, edge, f"on the edge of a plate of {height} x {width}")


def drop_listed(rows: pd.DataFrame, reading: Reading) -> pd.DataFrame:
    """Apply --drop and --drop-file, which name ORFs or genes in any letter case."""
    if not (reading.options.drop or reading.options.drop_file):
        return rows
    labels = pd.DataFrame({"orf": rows["orf"], "gene": rows["gene"].str.upper()})
    known = {*labels["orf"].unique(), *labels["gene"].unique()}
    lines = [[name] for name in reading.options.drop]
    for source in reading.options.drop_file:
        cells = open_description(source, reading, "drop").rows()
        lines += [line for line in cells if filled(line) and not count_recognised(line)]
    names = {name for line in lines for name in _names_in(line, known)}
    for name in reading.options.drop:
        if name.upper() not in known and os.path.isfile(name):
            raise InputError(
                f"--drop takes a name. For a list, give --drop-file {shlex.quote(name)}"
            )
    if unknown := sorted(names - known):
        reading.warn(f"{counted(len(unknown), 'name')} to drop not found: {listed(unknown, 10)}")
    return reading.drop(rows, labels.isin(names).any(axis=1), "listed to be dropped", "orf")


def _names_in(line: list[str], known: set[str]) -> list[str]:
    """Commas and spaces separate names, unless they belong to one, as in DUR1,2."""
    cells = [clean(cell).upper() for cell in line if clean(cell)]
    if ",".join(cells) in known:
        return [",".join(cells)]
    parts = ([cell] if cell in known else re.split(r",(?!\d)| ", cell) for cell in cells)
    return [name for part in parts for name in part if name]
