"""The screens of an experiment as the MHM takes them: one measure a culture, in every condition."""

import logging
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from qfaray.analysis.baselines.methods import least_squares_fitnesses
from qfaray.errors import InputError
from qfaray.screens.cleaning.selection import EXPERIMENTS, refuse_unknown_plates
from qfaray.screens.labels.descriptions import comparable, natural_order
from qfaray.screens.loading import _as_areas, _load
from qfaray.screens.observations import to_observations
from qfaray.screens.options import ReadOptions
from qfaray.screens.record import Record
from qfaray.screens.tables.headers import listed, plain
from qfaray.vocabulary import MEASURES, check_choice
from qfaray.workflow.analyses.queries import Screens

_log = logging.getLogger(__name__)
Tables = dict[str, pd.DataFrame]


def load_conditions(screens: Screens, options: ReadOptions, measure: str | None) -> xr.Dataset:
    """Return the observations of all conditions, the control first, with their `series` and `dose`.

    Each culture's `fitness` is its `measure`: by default the area under its curve, or the fitness
    in its table. `attrs` has the `measure` and the `inputs`. With `screens.by` and no queries, all
    other values of that column are queries. A strain may be missing from any condition.
    """
    if measure is not None:
        check_choice("measure", measure, MEASURES)
    tables, records = (_split if screens.by else _separate)(screens, options)
    (control, first), *others = tables.items()
    for name, table in others:
        if ("density" in table) != ("density" in first):
            raise InputError(f"of {control} and {name}, one holds curves and the other fitnesses")
        if not table["orf"].isin(first["orf"].unique()).any():
            raise InputError(f"{name} has no strain in common with the control, {control}")
    labels = {
        "series": (
            "condition",
            np.array([_only(t, "series", "") for t in tables.values()], object),
        ),
        "dose": ("condition", np.array([_only(t, "dose", np.nan) for t in tables.values()], float)),
    }
    measure = measure or ("area" if "density" in first else "fitness")
    observations = _measured(tables, records, measure).assign(labels)
    _log.info("%d conditions, by %s. The control is %s.", len(tables), measure, control)
    return observations.assign_attrs(inputs=records, measure=measure)


def _measured(tables: Tables, records: dict[str, Record], measure: str) -> xr.Dataset:
    """Return the observations, with `measure` as each culture's fitness and without curves."""
    if curves := "density" in next(iter(tables.values())):
        tables = {name: t.assign(time=t["time"].clip(lower=0)) for name, t in tables.items()}
        if measure != "area":
            observations = to_observations(tables)
            fitness = least_squares_fitnesses(observations, None)[measure].to_numpy()
            observations = observations.drop_vars(["time", "density", "time_points"])
            return observations.assign(fitness=("culture", fitness))
    for name, table in _as_areas(tables, records).items() if curves else list(tables.items()):
        if measure not in table or table[measure].isna().any():
            raise InputError(f"{name} is a table of fitnesses, which lacks the measure {measure}")
        tables[name] = table.assign(fitness=table[measure])
    return to_observations(tables)


def _separate(screens: Screens, options: ReadOptions) -> tuple[Tables, dict[str, Record]]:
    """Return each screen's table, and its record of reading."""
    control = "control" if screens.control_name in screens.queries else screens.control_name
    tables: Tables = {}
    records = {}
    for name, source in [(control, screens.control), *screens.queries.items()]:
        if name in tables:
            raise InputError(f"the control and a query are both called {name}. Write NAME=FILE")
        role = "query" if tables else "control"
        table, record = _load(source, options, role, None, keep_conditions=True)
        pooled = options.for_screen(role).condition
        if not pooled and "condition" in table and table["condition"].nunique() > 1:
            raise InputError(
                f"{name} holds several conditions: {listed(table['condition'].unique())}. "
                "Name the control among them, as in --by condition --control VALUE"
            )
        table.attrs = {"inputs": {role: record}}
        tables[name], records[name] = table, record | {"name": name}
    refuse_unknown_plates(options.drop_plate, list(tables.values()))
    for table in tables.values():
        table.attrs = {}
    return tables, records


def _split(screens: Screens, options: ReadOptions) -> tuple[Tables, dict[str, Record]]:
    """Return the table of each wanted value of the column `by`. The files are read once."""
    by, wanted = str(screens.by), list(screens.queries.values())
    if plain(by) != "condition":
        changes: dict[str, Any] = {"columns": (options.columns, f"condition={by}")}
        for role in (*EXPERIMENTS, "screen"):
            if plain(role) == plain(by):  # its selection now names the queries
                wanted, changes[role] = (
                    wanted or list(getattr(options.for_screen("screen"), role)),
                    (),
                )
        options = replace(options, **changes)
    table, record = _load(screens.source, options, "screen", None, keep_conditions=True)
    if "condition" not in table:
        raise InputError("the screens have no column of conditions. Name theirs with --by")
    table.attrs = {"inputs": {"screen": record}}
    refuse_unknown_plates(options.drop_plate, [table])
    table.attrs = {}
    names = {comparable(n): n for n in sorted(table["condition"].unique(), key=natural_order) if n}
    if not screens.control:
        raise InputError(f"--by {by} needs --control, one of {listed(list(names.values()), 20)}")
    for value in (*screens.control, *wanted):
        if comparable(value) not in names:
            raise InputError(
                f"{value!r} is not among the values of {by}: {listed(list(names.values()), 20)}"
            )
    codes, spellings = pd.factorize(table["condition"])
    groups = dict(list(table.groupby(np.array([*map(comparable, spellings)], object)[codes])))
    controls = dict.fromkeys(map(comparable, screens.control))
    parts = [groups[key] for key in controls]
    if len(parts) > 1:  # their plates may have the same names
        parts = [part.assign(plate=part["condition"] + " " + part["plate"]) for part in parts]
    tables = {" + ".join(names[key] for key in controls): pd.concat(parts)}
    queries = [key for key in [*map(comparable, wanted)] or names if key not in controls]
    if not queries:
        raise InputError(f"--by {by} leaves no query beside the control, {next(iter(tables))}")
    return tables | {names[key]: groups[key] for key in queries}, {"screen": record}


def _only(table: pd.DataFrame, column: str, otherwise: Any) -> Any:
    """Return the one value that a column has, or `otherwise` if it has none or several."""
    values = table[column].unique() if column in table else []
    return values[0] if len(values) == 1 else otherwise
