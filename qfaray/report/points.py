"""The points of a fitness plot, from a run or from a table of hits."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
import pandas as pd

from qfaray.analysis.calls import DIRECTIONS, NO_HIT
from qfaray.analysis.fitness import with_measures
from qfaray.analysis.hit_tables import as_numbers, standardise
from qfaray.errors import InputError
from qfaray.report.results import Results
from qfaray.screens.headers import plain
from qfaray.vocabulary import MEASURES, check_choice

AXIS_LABELS = {
    "fitness": "fitness (doublings² / day)",
    "K": "carrying capacity K (scaled density)",
    "r": "growth rate r (1 / day)",
    "MDR": "MDR (doublings / day)",
    "MDP": "MDP (doublings)",
}
_PLACES = ("control", "query", "expected")
_LONGEST_NAME = 28


class Points(NamedTuple):
    """`table` has orf, gene, type, direction, control, query and expected.

    A JHM's type is by K or r. A table that gives no direction has its type for one.
    """

    measure: str
    table: pd.DataFrame
    type_by: str | None = None
    names: Mapping[str, str] | None = None

    def label(self, screen: str) -> str:
        """Of the axis of "control" or "query", with that screen's own name if it has one."""
        if not (name := (self.names or {}).get(screen)):
            return f"{screen.capitalize()} {AXIS_LABELS[self.measure]}"
        name = name if len(name) <= _LONGEST_NAME else f"{name[: _LONGEST_NAME - 1]}…"
        return f"{name} ({screen}): {AXIS_LABELS[self.measure]}"

    @property
    def slope(self) -> float:
        """Of the line of independence: the least-squares line from 0 through the expectations."""
        control, expected = self.table["control"], self.table["expected"]
        return float(control @ expected / max(control @ control, np.finfo(float).tiny))


def run_points(results: Results, measure: str | None) -> Points:
    measure, hits = measure or results.measure, results.hits
    check_choice("measure", measure, MEASURES)
    by_K = measure in ("K", "MDP")
    type_by = None if not results.has.joint else "K" if by_K else "r"
    if measure == results.measure:
        places = {place: hits[f"{place}_fitness"] for place in _PLACES}
        table = hits[["orf", "gene", "type", "direction"]].assign(**places)
        return Points(measure, table, type_by, results.screen_names)
    if not results.has.joint:
        raise _other_measure(results.run.path, results.measure, measure, "Fit")
    control, query = (
        table.set_index("orf").loc[hits["orf"]].reset_index()
        for _, table in results.orf_fitness.groupby("condition")
    )
    expected = with_measures(
        query.assign(K=query["K"] / hits["strength_K"], r=query["r"] / hits["strength_r"])
    )
    table = hits[["orf", "gene"]].assign(
        type=hits["type_K" if by_K else "type"],
        direction=hits["direction"],
        control=control[measure],
        query=query[measure],
        expected=expected[measure],
    )
    return Points(measure, table, type_by, results.screen_names)


def table_points(table: pd.DataFrame, where: str, measure: str | None) -> Points:
    """A file does not record its measure, so there `measure` only names the axes."""
    own = table.attrs.get("measure")
    measure = measure or own or "fitness"
    check_choice("measure", measure, MEASURES)
    if own not in (None, measure):
        raise _other_measure(where, own, measure, "Run the baseline")
    if own is None and "model" in table.attrs and measure != "fitness":
        raise InputError(f"to plot {measure}, give the run itself and not its table of hits")
    points = standardise(table, where)[["orf", "gene", "type"]]
    headers = {plain(str(header)): header for header in reversed(table.columns)}
    for place in _PLACES:
        if plain(column := f"{place}_fitness") not in headers:
            raise InputError(f"{where}: has no column {column}, which a fitness plot needs")
        cells = table[headers[plain(column)]].astype(str).str.strip().reset_index(drop=True)
        points[place] = as_numbers(cells.fillna(""), points["orf"], f"{where}: {column}")
        if (unknown := ~np.isfinite(points[place].to_numpy(float))).any():
            raise InputError(f"{where}: {points['orf'][unknown.argmax()]} has no {column}")
    points["direction"] = points["type"]
    if "direction" in headers:
        given = table[headers["direction"]].astype(str).str.strip().str.lower().to_numpy()
        usable = np.isin(given, DIRECTIONS) & (points["type"] != NO_HIT)
        points["direction"] = np.where(usable, given, points["type"])
    return Points(measure, points)


def _other_measure(where: str, own: str, wanted: str, remedy: str) -> InputError:
    return InputError(
        f"{where} compares {own}, so it has no plot of {wanted}. {remedy} with measure={wanted!r}"
    )
