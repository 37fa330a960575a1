"""Reads the files, folders, URLs or DataFrames of one screen into rows."""

import dataclasses
import glob
import os
import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import Any, TypeAlias

import pandas as pd

from qfaray.errors import InputError
from qfaray.screens.batches import read_batches
from qfaray.screens.columns import LABELS, interpret
from qfaray.screens.containers import open_sheet
from qfaray.screens.files import list_folder, shown
from qfaray.screens.formats import Form, pick_cells
from qfaray.screens.headers import listed, plain
from qfaray.screens.options import flag
from qfaray.screens.reading import Reading, counted
from qfaray.vocabulary import Location

Item: TypeAlias = Location | pd.DataFrame
Source: TypeAlias = Item | Sequence[Item]

_PACKED = r"(\.(gz|bz2|xz|zst|zip))?$"
_COLONYZER = re.compile(rf"\.(out|dat){_PACKED}", re.IGNORECASE)
_TABLE = re.compile(
    rf"\.(txt|tsv|tab|csv|asc|xlsx?|ods|parquet|rds|rda|rdata){_PACKED}", re.IGNORECASE
)
# Descriptions that come with the measurements are known by their usual names.
_DESCRIPTIONS = {
    "experiment": "exp(erimen)?t(al)?description",
    "library": "librarydescription",
    "gene_names": "orf2gene",
    "layout": "^(plate)?layout",
}


def read_rows(source: Source, reading: Reading) -> pd.DataFrame:
    """Every row of every file, as `columns.interpret` gives them."""
    groups: dict[Form, list[pd.DataFrame]] = defaultdict(list)
    items = measurement_files(source, reading)
    for form, cells in _picked(items, reading):
        groups[form].append(cells)
    if len({form.curves for form in groups}) > 1:
        kinds = {form.curves: reading.file(parts[0]) for form, parts in groups.items()}
        raise InputError(f"{kinds[True]} holds growth curves, but {kinds[False]} holds fitnesses")
    tables = []
    for form, parts in groups.items():
        reading.formats.add(form.format)
        table = interpret(form, pd.concat(parts), reading)
        used = ", ".join(
            f"{role} from {header!r}"
            for role, header in form.headers
            if role in ("orf", "time", "density", "fitness") and plain(header) != role
        )
        found = f"read {counted(len(table), 'row')} from {reading.file(table)}"
        reading.note(f"{found} ({form.format}{': ' if used else ''}{used})")
        tables.append(table)
    rows = pd.concat(tables)
    if not {"orf", "gene"} & set(rows) and any("Colonyzer" in form.format for form in groups):
        _look_beside(items, reading)
    blanks = dict.fromkeys(LABELS, "") | {"row": 0, "column": 0}
    return rows.fillna(blanks) if len(tables) > 1 else rows


def _picked(items: list[Item], reading: Reading) -> Iterator[tuple[Form, pd.DataFrame]]:
    names = [item for item in items if isinstance(item, str) and _COLONYZER.search(item)]
    if len(names) == len(items) > 1:
        yield from read_batches(names, reading)
        return
    for item in items:
        sheet = open_sheet(item, reading.options)
        reading.sources.append(("measurements", item, sheet.checksum))
        yield pick_cells(sheet, reading)


def measurement_files(source: Source, reading: Reading) -> list[Item]:
    """The files of measurements. Descriptions among them stand in for options not given."""
    given = [source] if isinstance(source, str | os.PathLike | pd.DataFrame) else source
    if not isinstance(given, Sequence) or not all(
        isinstance(item, str | os.PathLike | pd.DataFrame) for item in given
    ):
        raise InputError(f"a screen is a path, URL, DataFrame or list of them, not {source!r:.80}")
    items: list[Item] = []
    described: dict[str, list[str]] = defaultdict(list)
    for item in given:
        if isinstance(item, pd.DataFrame):
            items.append(item)
            continue
        inside = list_folder(item)
        reading.folders |= dict.fromkeys(inside or (), os.fspath(item))
        for name in [os.fspath(item)] if inside is None else _in_folder(item, inside, reading):
            option = _description(name) if len(given) > 1 or inside else None
            (described[option] if option else items).append(name)
    if not items:
        raise InputError("no file of measurements was given")
    _adopt(described, reading)
    return _without_twins(items)


def _look_beside(items: list[Item], reading: Reading) -> None:
    """Colonyzer's files name no strains, so take the descriptions that lie in their folder."""
    if reading.options.library or reading.options.layout:
        return
    described: dict[str, list[str]] = defaultdict(list)
    paths = [item for item in items if isinstance(item, str) and "://" not in item]
    for folder in dict.fromkeys(map(os.path.dirname, paths)):
        for name in sorted(glob.glob("*", root_dir=os.path.expanduser(folder) or None)):
            if _TABLE.search(name) and (option := _description(name)) not in (None, "layout"):
                described[str(option)].append(os.path.join(folder, name))
    _adopt(described, reading)


def _adopt(described: dict[str, list[str]], reading: Reading) -> None:
    for option, names in described.items():
        if not getattr(reading.options, option):
            reading.note(f"found {listed([*map(shown, names)])}, for {flag(option)}")
            change: dict[str, Any] = {option: tuple(names)}
            reading.options = dataclasses.replace(reading.options, **change)


def _description(name: str) -> str | None:
    base = plain(os.path.basename(name))
    return next((option for option, usual in _DESCRIPTIONS.items() if re.search(usual, base)), None)


def _in_folder(folder: Location, names: list[str], reading: Reading) -> list[str]:
    options = reading.options
    named = (*options.experiment, *options.library, *options.layout, *options.gene_names)
    taken = {
        os.path.abspath(name) for name in (*named, *options.drop_file) if isinstance(name, str)
    }
    names = [name for name in names if os.path.abspath(name) not in taken]
    kind = _COLONYZER if any(map(_COLONYZER.search, names)) else _TABLE
    measurements = [name for name in names if kind.search(name) and not _description(name)]
    chosen = set(measurements)
    if not measurements:
        raise InputError(f"{os.fspath(folder)}: the folder holds no .dat, .out or table files")
    tables = [name for name in names if _TABLE.search(name) and name not in chosen]
    if skipped := [name for name in tables if not _description(name)]:
        reading.note(f"left out {listed(skipped, 5)}: the folder holds Colonyzer's files")
    return measurements + [name for name in tables if _description(name)]


def _without_twins(items: list[Item]) -> list[Item]:
    """Colonyzer 2 writes each image as both .out and .dat. The .out is more precise."""
    names = [item.lower() if isinstance(item, str) else "" for item in items]
    outs = {_COLONYZER.sub("", name) for name in names if re.search(rf"\.out{_PACKED}", name)}
    return [
        item
        for item, name in zip(items, names, strict=True)
        if not (re.search(rf"\.dat{_PACKED}", name) and _COLONYZER.sub("", name) in outs)
    ]
