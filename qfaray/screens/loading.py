"""Users' sources to tidy tables, and to the observations that models fit."""

import logging
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import pandas as pd
import xarray as xr

from qfaray.errors import InputError
from qfaray.screens.areas import areas
from qfaray.screens.cleaning.blanks import subtract_blank_wells, warn_of_background
from qfaray.screens.cleaning.checks import check_curves, check_fitnesses, report_counts
from qfaray.screens.cleaning.merging import warn_of_zigzags
from qfaray.screens.cleaning.pairing import paired
from qfaray.screens.cleaning.selection import (
    EXPERIMENTS,
    drop_edges,
    drop_listed,
    labels_of,
    refuse_mixtures,
    refuse_unknown_plates,
    select,
)
from qfaray.screens.labels.conditions import (
    numeric_doses,
    with_conditions,
    without_thermometer,
)
from qfaray.screens.labels.descriptions import join_experiment, natural_order, warn_of_unused
from qfaray.screens.labels.layouts import join_library
from qfaray.screens.labels.naming import name_cultures, name_strains
from qfaray.screens.labels.origins import join_samples
from qfaray.screens.labels.samples import read_samples
from qfaray.screens.observations import sort_order, to_observations
from qfaray.screens.options import ReadOptions, flag
from qfaray.screens.reading import Reading, counted
from qfaray.screens.record import Record, record_of, tell_apart
from qfaray.screens.sources import Source, measurement_files, picked, read_rows
from qfaray.screens.tables.formats import GROWTH_COLUMNS
from qfaray.screens.tables.headers import listed
from qfaray.screens.tables.times import elapsed_days
from qfaray.vocabulary import FITTED_MEASURES, MEASURES, check_choice

_log = logging.getLogger(__name__)
_CONDITION = ("condition", "series", "dose")


def load_screen(
    source: Source, options: ReadOptions, name: str = "screen", measure: str | None = None
) -> pd.DataFrame:
    """One screen as a tidy table, sorted by ORF, culture and time.

    `measure` is what the caller needs: "density", a measure of fitness, or None for either. The
    table has `master_plate`, `replicate`, `condition`, `series` and `dose` where they are known,
    and may hold several conditions.
    """
    table, record = read_screen(source, options, name, measure, keep_conditions=True)
    table.attrs = {"inputs": {name: record}}  # as `refuse_unknown_plates` takes it
    options = options.for_screen(name)
    refuse_unknown_plates(options.drop_plate, [table])
    pooled = any(len(getattr(options, option)) > 1 for option in EXPERIMENTS)
    if pooled and not (options.files or options.samples) and "dose" not in table:
        table = table.drop(columns="condition", errors="ignore")
    table.attrs = {"dropped": record["dropped"]}
    return table


def _described_rows(source: Source, reading: Reading) -> pd.DataFrame:
    """The rows of all files, with all that their names and the descriptions say of them."""
    samples = read_samples(reading)
    rows = without_thermometer(read_rows(source, reading, samples), reading)
    rows = join_samples(join_library(join_experiment(rows, reading), reading), reading, samples)
    for pair, message in reading.unmatched.items():
        if pair not in reading.matched:
            raise InputError(f"{message}. No description has it either.")
    if samples:
        labels = (*EXPERIMENTS, "series", "dose", "screen", "replicate", "master_plate")
        warn_of_unused(samples.cells, [role for role in labels if role in samples.cells], reading)
    return with_conditions(rows, reading)


def read_screen(
    source: Source,
    options: ReadOptions,
    name: str,
    measure: str | None,
    *,
    keep_conditions: bool = False,
    by: str | None = None,
) -> tuple[pd.DataFrame, Record]:
    """Return one screen's checked tidy table, and the record of how it was read.

    With `keep_conditions` the table may hold several conditions, in its column `condition`.
    """
    reading = Reading(name, options.for_screen(name))
    rows = _described_rows(source, reading)
    _check_kind(rows, reading, measure)
    rows = select(rows, reading)
    refuse_mixtures(rows, reading, keep_conditions=keep_conditions, by=by)
    if by:
        rows = rows.assign(condition=rows[by])
    rows = drop_edges(subtract_blank_wells(rows, reading), reading)
    rows = name_cultures(drop_listed(name_strains(rows, reading), reading), reading)
    if "density" in rows:
        rows, values = check_curves(elapsed_days(rows, reading), reading), ["time", "density"]
    else:
        rows = check_fitnesses(rows, reading, measure)
        values = [column for column in GROWTH_COLUMNS if column in rows]
    report_counts(rows, reading)
    table = _tidy(rows, values, ["master_plate", *["replicate", *_CONDITION] * keep_conditions])
    if "dose" in table:
        table["dose"] = numeric_doses(table, reading)
    if "density" in table:
        warn_of_zigzags(table, reading)
        warn_of_background(table, reading)
    return table, record_of(rows, reading)


def _tidy(rows: pd.DataFrame, values: list[str], labels: list[str]) -> pd.DataFrame:
    labels = [name for name in labels if name in rows]
    if "replicate" in labels and rows.groupby("culture")["replicate"].nunique().max() > 1:
        labels.remove("replicate")  # Some instruments call each cycle a repeat.
    table = rows[["orf", "gene", "culture", *values, "plate", "row", "column"]]
    table = table.assign(**{name: rows[name].fillna("").astype(str) for name in labels})
    keys = [pd.factorize(table[name], sort=True)[0] for name in ("orf", "culture")]
    table = table.iloc[sort_order(*keys, *(table[name].to_numpy() for name in values[:2]))]
    table = table.reset_index(drop=True)
    for axis in ("row", "column"):
        table[axis] = table[axis].astype("Int64").mask(table[axis] == 0)
    return table.astype(dict.fromkeys(("orf", "gene", "culture", "plate"), str))


def load_curves(
    sources: Mapping[str, Source], options: ReadOptions, *, check_plates: bool = True
) -> xr.Dataset:
    """The growth curves of a screen or a pair of them. Negative times become 0.

    `attrs["inputs"]` has each screen's `record_of`. Without `check_plates`, a plate to be dropped
    may be in none of these screens, and the caller calls `refuse_unknown_plates`.
    """
    return _observations(sources, options, "density", check_plates)


def load_fitnesses(
    sources: Mapping[str, Source],
    options: ReadOptions,
    measure: str = "fitness",
    *,
    check_plates: bool = True,
) -> xr.Dataset:
    """One measure of each culture in tables of fitnesses, or the "area" under its curve.

    An area is a percentage of the mean area of the control. The rest is as for `load_curves`.
    """
    check_choice("measure", measure, MEASURES)
    return _observations(sources, options, measure, check_plates)


def _observations(
    sources: Mapping[str, Source], options: ReadOptions, measure: str, check_plates: bool
) -> xr.Dataset:
    tables, records = {}, {}
    for name, source in sources.items():
        tables[name], records[name] = read_screen(source, options, name, measure)
    if measure == "area":
        tables = as_areas(tables, records)
    if len(tables) > 1:
        tables = paired(tables, records, measure)
        tell_apart(records)
    for name, table in tables.items():
        if measure == "density":
            tables[name] = table.assign(time=table["time"].clip(lower=0))
        else:
            tables[name] = table.assign(fitness=table[measure])
    observations = to_observations(tables).assign_attrs(inputs=records)
    if check_plates:
        refuse_unknown_plates(options.drop_plate, [observations])
    return observations


def as_areas(
    tables: dict[str, pd.DataFrame], records: dict[str, Record]
) -> dict[str, pd.DataFrame]:
    """Each screen's cultures with their `area`, over one period for all screens."""
    curves = pd.concat(table.assign(screen=name) for name, table in tables.items())
    cultures = areas(curves.assign(time=curves["time"].clip(lower=0)), ("screen", "culture"))
    (start, end), short = cultures.attrs["period"], cultures.attrs["incomplete"]
    area, first = cultures["area"].clip(lower=0), next(iter(tables))
    if not (unit := area[cultures["screen"] == first].mean()) > 0:
        raise InputError(f"the {first} has no area under its curves from {start:g} to {end:g} days")
    note = (
        f"took areas from {start:.3g} to {end:.3g} days, where 100 stands for the {first}'s mean, "
        f"{unit:.3g} density x days"
    )
    _log.info("%s", note)
    if short:
        _log.warning(
            "%s began late or ended early, so their areas assume no change beyond their readings",
            counted(short, "culture"),
        )
    for record in records.values():
        record["notes"].append(note)
    cultures = cultures.assign(area=100 * area / unit)
    return {name: cultures.loc[cultures["screen"] == name] for name in tables}


def values_of(source: Source, options: ReadOptions, column: str) -> list[str]:
    """The values of a label such as "treatment" among the query's rows, numbers in their order."""
    unselected: dict[str, Any] = {column: ()}
    reading = Reading("query", replace(options.for_screen("query"), **unselected), quiet=True)
    rows = _described_rows(source, reading)
    if column not in rows:
        labels = [name for name in (*EXPERIMENTS, "screen") if name in rows]
        others = f", only {listed(labels)}" if labels else ""
        raise InputError(
            f"{reading.file(rows)}: has no {column.replace('_', ' ')} column{others}. "
            f"Name it with --columns {column}=HEADER."
        )
    reading.name = "screen"  # Rows labelled "control" are wanted too.
    values = labels_of(select(rows, reading), column).values()
    return sorted(values, key=natural_order)


def holds_fitnesses(source: Source, options: ReadOptions, name: str = "control") -> bool:
    """Whether the first file of the screen `name` is a table of fitnesses, not of curves."""
    reading = Reading(name, options.for_screen(name), quiet=True)
    samples = read_samples(reading)
    first = measurement_files(source, reading, samples)[:1]
    return not next(picked(first, reading, samples))[0].curves


def _check_kind(rows: pd.DataFrame, reading: Reading, measure: str | None) -> None:
    for option in ("blank", "time_range"):
        if getattr(reading.options, option) and "density" not in rows:
            raise InputError(
                f"{reading.file(rows)}: holds fitnesses, and {flag(option)} is for curves"
            )
    if measure == "density" and "density" not in rows:
        raise InputError(
            f"{reading.file(rows)}: holds fitnesses, with no time and density columns, but this "
            "needs growth curves. `qfaray fit ihm` takes fitnesses."
        )
    if measure == "area" and "density" not in rows:
        raise InputError(
            f"{reading.file(rows)}: holds fitnesses, but --measure area needs growth curves. "
            "A column of colony areas is named with --columns fitness=HEADER."
        )
    if measure in FITTED_MEASURES and "density" in rows:
        raise InputError(
            f"{reading.file(rows)}: holds growth curves, but this needs fitnesses. "
            "Give --measure area to compare the areas under them, or use `qfaray fit two-stage`."
        )
