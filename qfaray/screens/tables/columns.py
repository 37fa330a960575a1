"""Interprets cells by role, giving rows with the same columns whatever the format."""

import re
from functools import partial

import numpy as np
import pandas as pd

from qfaray.errors import InputError
from qfaray.screens.files.cells import as_text, clean
from qfaray.screens.reading import Reading
from qfaray.screens.tables.formats import GROWTH_COLUMNS, IMAGE, SUMMARY, WIDE, Form
from qfaray.screens.tables.headers import plain
from qfaray.screens.tables.long_tables import UNUSED
from qfaray.screens.tables.numbers import MISSING, split_wells, to_numbers, to_positions
from qfaray.screens.tables.times import add_lost_days, read_times

LABELS = (
    *("orf", "gene", "culture", "id", "replicate", "plate", "master_plate", "library"),
    *("treatment", "medium", "genetic_background", "condition", "series", "dose", "screen", "read"),
)
BLANK = "BLANK"
_BLANKS = re.compile(r"BLANKS?([ _-]?(\d+|[A-Z]\b|WELLS?))?")
# For each needed role, the others that can take its place.
_ALTERNATIVES = {
    "orf": {"gene"},
    "time": {"timestamp", "image"},
    "fitness": {"K", "r", "MDR", "MDP"},
    "MDR": {"K"},
    "MDP": {"K"},
    "row": {"well"},
    "column": {"well"},
}
_MOST_STAND_INS = 20_000_000
_GREY_LEVELS = 255
_MOST_BACKGROUNDS = 10


def interpret(form: Form, raw: pd.DataFrame, reading: Reading) -> pd.DataFrame:
    """Text, positions, times and numbers from the cells of files that share a form."""
    headers = dict(form.headers)
    cells = {str(role): raw[role].rename(headers.get(str(role), role)) for role in raw}
    cells = _without_empty(cells)
    if "image" in cells:
        cells |= _from_image_names(cells, reading)
    rows = read_labels(cells, reading)
    if form.curves and cells.keys() & {"time", "timestamp"}:
        rows |= read_times(cells, reading, form.decimal, days_by_default=form.format != WIDE)
    if form.curves:
        rows["density"] = _density(cells, reading, form.decimal)
    for role in {*GROWTH_COLUMNS, *SUMMARY} & cells.keys():
        rows[role] = to_numbers(cells[role], reading, form.decimal)
    rows |= {name: column for name, column in cells.items() if name.startswith(UNUSED)}
    table = pd.DataFrame({role: column.array for role, column in rows.items()}, index=raw.index)
    if form.format == "qfa fitness report":
        return _stand_ins(table, reading)
    return add_lost_days(table, reading)


def _without_empty(cells: dict[str, pd.Series]) -> dict[str, pd.Series]:
    """`cells` without the columns that are empty throughout, if the table can do without them."""

    def is_empty(column: pd.Series) -> bool:
        return all(as_text(part).isin(["", "NA"]).all() for part in (column.iloc[:1], column))

    for role in list(cells):
        others = _ALTERNATIVES.get(role)
        optional = role in LABELS if others is None else cells.keys() & others
        if optional and role != "gene" and is_empty(cells[role]):
            del cells[role]
    return cells


def read_labels(cells: dict[str, pd.Series], reading: Reading) -> dict[str, pd.Series]:
    """The columns of text, and the positions."""
    rows = {role: as_text(cells[role]) for role in LABELS if role in cells}
    named = [role for role in (*rows, "timestamp") if role in cells]
    reading.headers = {role: str(cells[role].name) for role in named} | reading.headers
    if "orf" in rows:
        rows["orf"] = as_text(cells["orf"], orf_name)
    levels = pd.Series(rows["genetic_background"].unique() if "genetic_background" in rows else [])
    if len(levels) > _MOST_BACKGROUNDS and levels.str.fullmatch(r"[-+\d.,eE]*").all():
        del rows["genetic_background"]  # A measurement of the agar, not a strain.
    if {"row", "column"} <= cells.keys():
        rows |= to_positions(cells["row"], cells["column"], reading)
    elif "well" in cells:
        rows |= split_wells(cells["well"], reading)
    return rows


def orf_name(cell: object) -> str:
    """An ORF in capitals, `BLANK` for medium without cells, or "" for an empty spot."""
    name = clean(cell).upper()
    if _BLANKS.fullmatch(name):
        return BLANK
    return "" if name.lower() in (*MISSING, "missing", "empty") else name


def _from_image_names(cells: dict[str, pd.Series], reading: Reading) -> dict[str, pd.Series]:
    images = as_text(cells["image"]).rename("the image name")
    matching = images.str.fullmatch(IMAGE.pattern)
    if not cells.keys() & {"time", "timestamp"}:
        reading.refuse(images, ~matching, "is not of the form BARCODE_YYYY-MM-DD_hh-mm-ss")
    return {
        role: as_text(images, partial(IMAGE.sub, group)).rename("the image name")
        for role, group in (("plate", r"\1"), ("timestamp", r"\2"))
        if role not in cells and matching.all()
    }


def _density(cells: dict[str, pd.Series], reading: Reading, mark: str | None) -> pd.Series:
    """The densities. Colonyzer's sums of grey levels are scaled to 1, unless they are already."""
    density = to_numbers(cells["density"], reading, mark)
    if not {"tile_width", "tile_height"} <= cells.keys():
        return density
    if plain(str(density.name)) == "growth":  # It is scaled already, except in older tables.
        if not density.max() > _GREY_LEVELS or reading.options.density_scale:
            return density
        reading.record(f"{density.name} is unscaled, so it was divided by 255 x the tile's area")
    width, height = (
        to_numbers(cells[side], reading, mark) for side in ("tile_width", "tile_height")
    )
    for side in (width, height):
        reading.refuse(side, side <= 0, "is not the size of a tile")
    by_file = reading.file_numbers(density)
    scaled = density.abs().groupby(by_file).transform("max").le(1) & (density % 1 != 0)
    return density.where(scaled.to_numpy(), density.array / (_GREY_LEVELS * width * height).array)


def _stand_ins(report: pd.DataFrame, reading: Reading) -> pd.DataFrame:
    """Cultures with each ORF's reported number, mean and variance of fitnesses.

    Those are sufficient for a Normal likelihood. One culture lies above the mean and the rest
    together below it, the arrangement that stays furthest from negative values.
    """
    if not set(SUMMARY) <= set(report):
        raise InputError(f"{reading.file(report)}: needs MeanFit, VarianceFit and NumRepeats")
    repeats = report["repeats"].rename("NumRepeats")
    reading.refuse(repeats, ~(repeats >= 0) | (repeats % 1 != 0), "is not a count")
    too_many = f"brings the cultures to over {_MOST_STAND_INS:,}, more than any screen has"
    reading.refuse(repeats, repeats.cumsum() > _MOST_STAND_INS, too_many)
    variance = report["variance"].rename("VarianceFit")
    unusable = (variance < 0) | (variance.isna() & (repeats > 1) & report["mean"].notna())
    reading.refuse(variance, unusable, "is not a variance")
    report = reading.drop(report, repeats == 0, "the ORF has no cultures")
    rows = report.iloc[np.repeat(np.arange(len(report)), report["repeats"].astype(int))]
    number = rows.groupby(level=0).cumcount() + 1
    step = np.sqrt(rows["variance"].fillna(0) / rows["repeats"])
    reading.warn(
        "a fitness report has no single cultures, so stand-ins with each ORF's number, mean and "
        "variance are used. That is exact for the IHM and the t tests, but not for the REM or "
        "Wilcoxon's test."
    )
    fitness = rows["mean"] + step * np.where(number == 1, rows["repeats"] - 1, -1)
    return rows.assign(fitness=fitness, replicate=as_text(number))
