"""Reads the files, folders, URLs or DataFrames of one screen into rows."""

import dataclasses
import glob
import os
import re
import shlex
from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import Any, TypeAlias

import pandas as pd

from qfaray.errors import InputError
from qfaray.screens.files.containers import open_plates
from qfaray.screens.files.locations import list_folder, shown
from qfaray.screens.files.sheets import Sheet
from qfaray.screens.labels.descriptions import comparable
from qfaray.screens.labels.name_patterns import TIMES, NamePattern, suggested_pattern
from qfaray.screens.labels.origins import describe_origins
from qfaray.screens.labels.samples import Samples
from qfaray.screens.options import flag
from qfaray.screens.reading import Reading, counted
from qfaray.screens.tables.batches import read_batches
from qfaray.screens.tables.columns import LABELS, interpret
from qfaray.screens.tables.formats import Form, pick_cells
from qfaray.screens.tables.headers import listed, plain
from qfaray.vocabulary import Location

Item: TypeAlias = Location | pd.DataFrame
Source: TypeAlias = Item | Sequence[Item]

_PACKED = r"(\.(gz|bz2|xz|zst|zip))?$"
_COLONYZER = re.compile(rf"\.(out|dat){_PACKED}", re.IGNORECASE)
_TABLE = re.compile(
    rf"\.(txt|tsv|tab|csv|asc|iris|xls[xm]?|ods|parquet|rds|rda|rdata){_PACKED}", re.IGNORECASE
)
_NO_TABLE = re.compile(
    r"\.(jpe?g|png|tiff?|gif|bmp|cr2|nef|pdf|docx?|pptx?|md|html?|xml|json|log|ini|db|py|r|sh)$",
    re.IGNORECASE,
)
# Descriptions that come with the measurements are known by their usual names.
_DESCRIPTIONS = {
    "experiment": "exp(erimen)?t(al)?description",
    "library": "librarydescription",
    "gene_names": "orf2gene",
    "layout": "^(plate)?layout",
}


def read_rows(source: Source, reading: Reading, samples: Samples | None) -> pd.DataFrame:
    """Every row of every file, as `columns.interpret` gives them, with its plate and sample."""
    groups: dict[Form, list[pd.DataFrame]] = defaultdict(list)
    items = _wanted(measurement_files(source, reading, samples), reading, samples)
    for form, cells in picked(items, reading, samples):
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
    return describe_origins(rows.fillna(blanks) if len(tables) > 1 else rows, reading, samples)


def picked(
    items: list[Item], reading: Reading, samples: Samples | None
) -> Iterator[tuple[Form, pd.DataFrame]]:
    """What `pick_cells` gives for each table of measurements in `items`."""
    names = [item for item in items if isinstance(item, str) and _COLONYZER.search(item)]
    if len(names) == len(items) > 1:
        yield from read_batches(names, reading)
        return
    by_sheet = samples is not None and "sheet" in samples.cells
    for item in items:
        sheets = open_plates(item, reading.options, named=by_sheet)
        reading.sources.append(("measurements", item, sheets[0].checksum))
        if samples and by_sheet and isinstance(item, str):
            sheets = _listed_sheets(item, sheets, reading, samples)
        elif len(sheets) > 1:
            tabs = [sheet.name for sheet in sheets]
            evident = all(re.search(r"plate|rep|sheet|\d", tab, re.IGNORECASE) for tab in tabs)
            (reading.note if evident else reading.warn)(
                f"took each of the sheets {listed(tabs, 10)} for a plate. If they hold different "
                "conditions, say so with --samples, or choose one with --sheet."
            )
        for sheet in sheets:
            yield pick_cells(sheet, reading)


def _listed_sheets(
    path: str, sheets: list[Sheet], reading: Reading, samples: Samples
) -> list[Sheet]:
    kept = [sheet for sheet in sheets if samples.lines(path, sheet.name)]
    others = listed([sheet.name for sheet in sheets if sheet not in kept])
    if not kept:
        raise InputError(f"{shown(path)}: {samples.where} lists none of its sheets, {others}")
    if others:
        reading.warn(f"left out the sheets {others} of {shown(path)}: {samples.where} lacks them")
    return kept


def _wanted(items: list[Item], reading: Reading, samples: Samples | None) -> list[Item]:
    """Leave unread the files whose name or sample sheet gives a condition that was not chosen."""
    options = reading.options
    if not options.condition or options.plate or options.drop_plate or len(options.layout) > 1:
        return items  # Those options count on all plates.
    pattern = NamePattern(options.files or "*")
    given = samples.cells.get("condition") if samples else None
    conditions = [] if given is None else given.map(comparable).tolist()

    def conditions_of(item: Item) -> set[str]:
        if not isinstance(item, str):
            return {""}
        named = pattern.match(shown(item)) or {}
        if not (samples and conditions):
            return {comparable(named.get("condition", ""))}
        lines = samples.lines(item, plate=named.get("plate", "") * (samples.key == "plate"))
        return {conditions[line] for line in lines} or {""}

    own, wanted = [*map(conditions_of, items)], set(map(comparable, options.condition))
    if not wanted <= set().union(*own):
        return items
    kept = [item for item, found in zip(items, own, strict=True) if found & {"", *wanted}]
    if len(kept) < len(items):
        reading.note(f"left out {counted(len(items) - len(kept), 'file')} of other conditions")
    return kept


def measurement_files(source: Source, reading: Reading, samples: Samples | None) -> list[Item]:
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
    items = _described_files(_without_twins(items), reading, samples)
    reading.paths = [shown(item) for item in items if isinstance(item, str)]
    return items


def _described_files(items: list[Item], reading: Reading, samples: Samples | None) -> list[Item]:
    """The files that --files matches and the sample sheet lists. Others get a warning."""
    by_file = samples if samples and samples.key == "file" else None
    reading.times_given = bool(samples and set(TIMES) & set(samples.cells))
    if not (reading.options.files or by_file):
        return items
    paths = [item for item in items if isinstance(item, str)]
    if len(paths) < len(items):
        raise InputError("a DataFrame has no name for --files or --samples to describe")
    if text := reading.options.files:
        pattern = NamePattern(text)
        reading.times_given |= bool(set(TIMES) & pattern.headers.keys())
        matched = [path for path in paths if pattern.match(shown(path)) is not None]
        paths = _kept(paths, matched, f"--files {text} does not match", reading)
    if by_file:
        lines = {path: by_file.lines(path) for path in paths}
        paths = _kept(paths, [*filter(lines.get, paths)], f"{by_file.where} does not list", reading)
        used = {line for own in lines.values() for line in own}
        if absent := [name for at, name in enumerate(by_file.cells["file"]) if at not in used]:
            reading.absent(f"no file is called {listed(absent, 5)}", by_file.where)
    return [*paths]


def _kept(paths: list[str], kept: list[str], cause: str, reading: Reading) -> list[str]:
    others = [shown(path) for path in sorted(set(paths) - set(kept))]
    if not kept:
        pattern = suggested_pattern(others) if reading.options.files else None
        advice = f" --files {shlex.quote(pattern)} would match." if pattern else ""
        raise InputError(f"{cause} any of the files: {listed(others, 3)}.{advice}")
    if others:
        reading.warn(f"left out {counted(len(others), 'file')} that {cause}: {listed(others, 5)}")
    return kept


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
    named += options.samples
    taken = {
        os.path.abspath(name) for name in (*named, *options.drop_file) if isinstance(name, str)
    }
    names = [name for name in names if os.path.abspath(name) not in taken]
    if options.files:
        pattern = NamePattern(options.files)
        matched = {n for n in names if pattern.match(n) is not None and not _NO_TABLE.search(n)}
        if matched:
            return [name for name in names if name in matched or _TABLE.search(name)]
    kind = _COLONYZER if any(map(_COLONYZER.search, names)) else _TABLE
    measurements = [name for name in names if kind.search(name) and not _description(name)]
    if not measurements:  # Programs give their tables all sorts of endings.
        measurements = [n for n in names if not (_NO_TABLE.search(n) or _description(n))]
    chosen = set(measurements)
    if not measurements:
        raise InputError(f"{os.fspath(folder)}: the folder holds no .dat, .out or table files")
    tables = [name for name in names if _TABLE.search(name) and name not in chosen]
    if skipped := [name for name in tables if not _description(name)]:
        reading.note(f"left out {listed(skipped, 5)}: the folder holds Colonyzer's files")
    return measurements + [name for name in tables if _description(name)]


def _without_twins(items: list[Item]) -> list[Item]:
    """Each file once, and of Colonyzer 2's two files for an image only the more precise .out."""
    names = [item.lower() if isinstance(item, str) else "" for item in items]
    outs = {_COLONYZER.sub("", name) for name in names if re.search(rf"\.out{_PACKED}", name)}
    kept = {
        os.path.abspath(item) if isinstance(item, str) else number: item  # Each file counts once.
        for number, (item, name) in enumerate(zip(items, names, strict=True))
        if not (re.search(rf"\.dat{_PACKED}", name) and _COLONYZER.sub("", name) in outs)
    }
    return list(kept.values())
