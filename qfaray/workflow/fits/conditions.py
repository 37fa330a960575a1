"""The screens of an experiment as the MHM takes them: one measure a culture, in every condition."""

import logging
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from qfaray.analysis.baselines.methods import least_squares_fitnesses
from qfaray.errors import InputError
from qfaray.screens.cleaning.selection import refuse_unknown_plates
from qfaray.screens.labels.descriptions import comparable
from qfaray.screens.loading import as_areas, read_screen
from qfaray.screens.observations import to_observations
from qfaray.screens.options import ReadOptions, flag
from qfaray.screens.record import Record
from qfaray.screens.tables.headers import listed
from qfaray.vocabulary import MEASURES, check_choice
from qfaray.workflow.analyses.queries import Screens, selecting_option

_log = logging.getLogger(__name__)
MHM = "mhm"
Tables = dict[str, pd.DataFrame]


def load_conditions(screens: Screens, options: ReadOptions, measure: str | None) -> xr.Dataset:
    """Return the observations of all conditions, the control first, with their `series` and `dose`.

    Each culture's `fitness` is its `measure`: by default the area under its curve, or the fitness
    in its table. `attrs` has the `measure`, the `inputs` and each condition's `checksums`. A
    strain may be missing from any condition.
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
    checksums = {name: _checksum(table) for name, table in tables.items()}
    observations = _measured(tables, records, measure).assign(labels)
    _log.info("%d conditions, by %s. The control is %s.", len(tables), measure, control)
    return observations.assign_attrs(inputs=records, measure=measure, checksums=checksums)


def refuse_for_mhm(options: Mapping[str, Any]) -> None:
    """Refuse the options of the paper's models that the MHM cannot honour."""
    if unsuited := unsuited_to_mhm(options):
        raise InputError(
            f"the MHM has no use for {unsuited}. It always allows for plates and failed spots, "
            "and takes its scale from the data"
        )


def unsuited_to_mhm(options: Mapping[str, Any]) -> str | None:
    """Return the flag of an option that only the paper's models have, if one is given."""
    for term in ("plate_effects", "failed_spots"):
        if options.get(term) is False:
            return flag(f"no_{term}")
    return "--priors" if options.get("priors") else None


def _measured(tables: Tables, records: dict[str, Record], measure: str) -> xr.Dataset:
    """Return the observations, with `measure` as each culture's fitness and without curves."""
    if curves := "density" in next(iter(tables.values())):
        tables = {name: t.assign(time=t["time"].clip(lower=0)) for name, t in tables.items()}
        if measure != "area":
            observations = to_observations(tables)
            fitness = least_squares_fitnesses(observations, None)[measure].to_numpy()
            observations = observations.drop_vars(["time", "density", "time_points"])
            return observations.assign(fitness=("culture", fitness))
    for name, table in as_areas(tables, records).items() if curves else list(tables.items()):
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
        table, record = read_screen(source, options, role, None, keep_conditions=True)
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
    """Return the table of the control and of each query, which are values of the column `by`."""
    column, options = selecting_option(str(screens.by), options)
    selection: dict[str, Any] = {column: [*screens.control, *screens.queries.values()]}
    options = replace(options, **selection)
    table, record = read_screen(
        screens.source, options, "screen", None, keep_conditions=True, by=column
    )
    table.attrs = {"inputs": {"screen": record}}
    refuse_unknown_plates(options.drop_plate, [table])
    table.attrs = {}
    codes, spellings = pd.factorize(table["condition"])
    groups = dict(list(table.groupby(np.array([*map(comparable, spellings)], object)[codes])))
    if lost := [value for value in selection[column] if comparable(value) not in groups]:
        raise InputError(f"no culture of {listed(lost)} is left once the screens are cleaned")
    parts = [groups[comparable(value)] for value in screens.control]
    if len(parts) > 1:  # their plates may have the same names
        parts = [part.assign(plate=part["condition"] + " " + part["plate"]) for part in parts]
    queries = {name: groups[comparable(value)] for name, value in screens.queries.items()}
    return {screens.control_name: pd.concat(parts)} | queries, {"screen": record}


def _checksum(table: pd.DataFrame) -> str:
    """Return a checksum of a screen that depends neither on its rows' order nor on its format."""
    numbers = table.filter([*MEASURES, "time", "density", "row", "column", "dose"]).astype("f4")
    rows = numbers.assign(orf=table["orf"])
    return f"{pd.util.hash_pandas_object(rows, index=False).to_numpy().sum():016x}"


def _only(table: pd.DataFrame, column: str, otherwise: Any) -> Any:
    """Return the one value that a column has, or `otherwise` if it has none or several."""
    values = table[column].unique() if column in table else []
    return values[0] if len(values) == 1 else otherwise
