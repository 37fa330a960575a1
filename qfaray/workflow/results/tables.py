"""The tables of `Run.hits` and `Run.doses`, as the caller's and the saved options choose them."""

from collections.abc import Mapping, Sequence
from typing import Any

import pandas as pd

from qfaray.analysis.conditions.doses import dose_results
from qfaray.analysis.conditions.tables import hit_tables
from qfaray.analysis.contents import contents
from qfaray.analysis.genes.linkage import warn_of_linkage
from qfaray.analysis.hits.calls import stacked
from qfaray.analysis.hits.criteria import Criteria
from qfaray.analysis.hits.gis import write_gis
from qfaray.analysis.hits.ranking import by_effect, hits, rows_of
from qfaray.analysis.hits.reference import wild_type_warning
from qfaray.analysis.provenance import warn
from qfaray.errors import InputError
from qfaray.screens.labels.descriptions import comparable
from qfaray.screens.tables.headers import listed
from qfaray.store.reader import StoredRun
from qfaray.vocabulary import Location
from qfaray.workflow.results.saved_options import analysis_of, chosen_options, criteria_of

Names = str | Sequence[str] | None


def chosen_hits(
    run: StoredRun,
    given: Mapping[str, Any],
    condition: Names,
    gene: Names,
    sort: str,
    gis: Location | None,
) -> pd.DataFrame:
    """Return the table that `Run.hits` describes. `given` has the options of `Criteria`."""
    given_names = [condition] if isinstance(condition, str | int | float) else condition or ()
    names = [str(name) for name in given_names]
    if not (names or given["contrast"]) and run.condition:
        names = [run.condition]
    if names and not given["contrast"]:  # an analysis's saved contrasts are not wanted then
        given = {name: value for name, value in given.items() if name != "contrast"}
    saved = analysis_of(run)
    criteria = criteria_of(chosen_options(saved, **given))
    if contents(run).conditions:
        everything = list(saved.places) if saved else None
        tables = hit_tables(run, criteria, names if names or given["contrast"] else everything)
    elif names:
        raise InputError(f"{run.path} is no run of the MHM, so it takes no --condition")
    else:
        tables = {"": hits(run, criteria)}
    if gis is not None and len(tables) > 1:
        raise InputError("a GIS report compares two screens: give one --condition or --contrast")
    whole = _joined(tables)
    if warning := wild_type_warning(whole):
        warn(warning)
    for table in tables.values():
        warn_of_linkage(table)
    if sort == "effect":
        tables = {name: by_effect(table) for name, table in tables.items()}
    chosen = _with_genes(_joined(tables) if sort == "effect" else whole, gene, criteria)
    if gis is not None:
        called = whole.assign(probability=whole[criteria.evidence])
        write_gis(called, gis, measure=run.settings.get("measure") or "fitness")
    return chosen


def chosen_doses(
    run: StoredRun, given: Mapping[str, Any], series: str | None, gene: Names, *, profiles: bool
) -> pd.DataFrame:
    """Return the table that `Run.doses` describes. `given` has the options of `Criteria`."""
    criteria = criteria_of(chosen_options(analysis_of(run), **given))
    if not (results := dose_results(run, criteria)):
        raise InputError(
            f"{run.path} has no doses. Fit it with a sample sheet that has the columns series and "
            "dose, or with a column dose in the screens"
        )
    if series is not None:
        if not (wanted := [name for name in results if comparable(name) == comparable(series)]):
            raise InputError(f"there is no series {series!r}. There are {listed(list(results))}")
        results = {name: results[name] for name in wanted}
    table = stacked({name: own.verdicts for name, own in results.items()}, "series")
    if warning := wild_type_warning(table):
        warn(warning)
    if profiles:
        table = stacked({name: own.profiles for name, own in results.items()}, "series")
    return _with_genes(table, gene, criteria)


def _joined(tables: Mapping[str, pd.DataFrame]) -> pd.DataFrame:
    return stacked(tables, "condition") if len(tables) > 1 else next(iter(tables.values()))


def _with_genes(table: pd.DataFrame, gene: Names, criteria: Criteria) -> pd.DataFrame:
    return table if gene is None else rows_of(table, gene, criteria.genes)
