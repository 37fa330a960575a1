"""Users' sources to tidy tables, and to the observations that models fit."""

import logging
from collections.abc import Mapping

import numpy as np
import pandas as pd
import xarray as xr

from qfaray.errors import InputError
from qfaray.screens.cells import as_text
from qfaray.screens.checks import check_curves, check_fitnesses, report_counts
from qfaray.screens.containers import open_sheet
from qfaray.screens.descriptions import join_experiment, join_library
from qfaray.screens.formats import GROWTH_COLUMNS, pick_cells
from qfaray.screens.headers import listed
from qfaray.screens.naming import name_cultures, name_strains
from qfaray.screens.observations import sort_order, to_observations
from qfaray.screens.options import ReadOptions
from qfaray.screens.reading import Reading, counted
from qfaray.screens.selection import drop_edges, drop_listed, select
from qfaray.screens.sources import Source, measurement_files, read_rows
from qfaray.screens.times import elapsed_days
from qfaray.vocabulary import MEASURES, check_choice

_log = logging.getLogger(__name__)


def load_screen(
    source: Source, options: ReadOptions, name: str = "screen", measure: str | None = None
) -> pd.DataFrame:
    """One screen as a tidy table, sorted by ORF, culture and time.

    `measure` is what the caller needs: "density", a measure of fitness, or None for either.
    """
    reading = Reading(name, options.for_screen(name))
    rows = read_rows(source, reading)
    _check_kind(rows, reading, measure)
    rows = join_library(join_experiment(rows, reading), reading)
    rows = drop_edges(select(rows, reading), reading)
    rows = name_cultures(drop_listed(name_strains(rows, reading), reading), reading)
    if "density" in rows:
        rows, values = check_curves(elapsed_days(rows, reading), reading), ["time", "density"]
    else:
        rows = check_fitnesses(rows, reading, measure)
        values = [column for column in GROWTH_COLUMNS if column in rows]
    report_counts(rows, reading)
    table = rows[["orf", "gene", "culture", *values, "plate", "row", "column"]]
    keys = [pd.factorize(table[name], sort=True)[0] for name in ("orf", "culture")]
    table = table.iloc[sort_order(*keys, *(table[name].to_numpy() for name in values[:2]))]
    table = table.reset_index(drop=True)
    for axis in ("row", "column"):
        table[axis] = table[axis].astype("Int64").mask(table[axis] == 0)
    table = table.astype(dict.fromkeys(("orf", "gene", "culture", "plate"), str))
    table.attrs = {"dropped": reading.dropped}
    return table


def load_curves(sources: Mapping[str, Source], options: ReadOptions) -> xr.Dataset:
    """The growth curves of a screen or a pair of them. Negative times become 0."""
    tables = _load_all(sources, options, "density")
    return to_observations(
        {name: table.assign(time=table["time"].clip(lower=0)) for name, table in tables.items()}
    )


def load_fitnesses(
    sources: Mapping[str, Source], options: ReadOptions, measure: str = "fitness"
) -> xr.Dataset:
    """One measure of each culture in tables of fitnesses."""
    check_choice("measure", measure, MEASURES)
    tables = _load_all(sources, options, measure)
    return to_observations(
        {name: table.assign(fitness=table[measure]) for name, table in tables.items()}
    )


def holds_fitnesses(source: Source, options: ReadOptions, name: str = "control") -> bool:
    """Whether the first file of the screen `name` is a table of fitnesses, not of curves."""
    reading = Reading(name, options.for_screen(name), quiet=True)
    sheet = open_sheet(measurement_files(source, reading)[0], reading.options)
    return not pick_cells(sheet, reading)[0].curves


def _check_kind(rows: pd.DataFrame, reading: Reading, measure: str | None) -> None:
    if measure == "density" and "density" not in rows:
        raise InputError(
            f"{reading.file(rows)}: holds fitnesses, with no time and density columns, but this "
            "needs growth curves. `qfaray fit ihm` takes fitnesses."
        )
    if measure in MEASURES and "density" in rows:
        raise InputError(
            f"{reading.file(rows)}: holds growth curves, but this needs fitnesses. "
            "`qfaray fit two-stage` starts from curves."
        )


def _load_all(
    sources: Mapping[str, Source], options: ReadOptions, measure: str
) -> dict[str, pd.DataFrame]:
    """The screens, cut to the ORFs that all of them have, under one name for each gene."""
    tables = {name: load_screen(source, options, name, measure) for name, source in sources.items()}
    if len(tables) == 1:
        return tables
    orfs = {name: set(table["orf"].unique()) for name, table in tables.items()}
    common = set.intersection(*orfs.values())
    if not common:
        examples = "; ".join(f"the {name} has {listed(sorted(orfs[name]), 3)}" for name in orfs)
        raise InputError(f"the screens have no ORF in common: {examples}")
    for name, table in tables.items():
        if alone := sorted(orfs[name] - common):
            count = counted(len(alone), "ORF")
            _log.warning("left out %s found only in the %s: %s", count, name, listed(alone, 20))
            tables[name] = table[table["orf"].isin(common)]
    _refuse_identical(list(tables.values()), measure)
    genes = pd.concat([table[["orf", "gene"]].drop_duplicates() for table in tables.values()])
    genes = genes.iloc[np.argsort((genes["gene"] == genes["orf"]).to_numpy(), kind="stable")]
    gene = genes.drop_duplicates("orf").set_index("orf")["gene"]
    name_of = gene.to_dict().__getitem__
    return {name: rows.assign(gene=as_text(rows["orf"], name_of)) for name, rows in tables.items()}


def _refuse_identical(tables: list[pd.DataFrame], measure: str) -> None:
    if len(tables[0]) != len(tables[1]):
        return
    first, second = (table.sort_values(["orf", measure])[measure].to_numpy() for table in tables)
    if np.allclose(first, second, rtol=1e-9, atol=0):
        raise InputError(
            "the control and the query hold identical measurements. Give two screens or, if one "
            "file holds both, select each, as in --treatment control:27 --treatment query:30."
        )
