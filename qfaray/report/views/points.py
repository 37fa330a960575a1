"""The points of a fitness plot, from a run or from a table of hits."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
import pandas as pd

from qfaray.analysis.fitness import with_measures
from qfaray.analysis.hits.calls import TYPICAL, marks
from qfaray.analysis.hits.tables import as_numbers, standardise
from qfaray.errors import InputError
from qfaray.report.views.results import Results
from qfaray.screens.tables.headers import plain
from qfaray.vocabulary import CONDITIONS, FITTED_MEASURES, MEASURES, check_choice

AXIS_LABELS = {
    "fitness": "fitness (doublings² / day)",
    "K": "carrying capacity K (scaled density)",
    "r": "growth rate r (1 / day)",
    "MDR": "MDR (doublings / day)",
    "MDP": "MDP (doublings)",
    "area": "area under the curve (% of the control mean)",
}
_PLACES = ("control", "query", "expected")
_LONGEST_NAME = 28


class Points(NamedTuple):
    """`table` has orf, gene, type, direction, mark, control, query and expected.

    A JHM's type is by K or r. `quantity` names the axes, and `names` the screens. The line of
    independence has a `slope` and an `intercept`. It is what `against` leads one to expect.
    """

    measure: str
    table: pd.DataFrame
    quantity: str
    slope: float
    intercept: float = 0.0
    type_by: str | None = None
    names: Mapping[str, str] | None = None
    against: str = TYPICAL

    def label(self, screen: str) -> str:
        """Return the axis label of "control" or "query", with the screen's name if it has one."""
        if not (name := (self.names or {}).get(screen)):
            return f"{screen.capitalize()} {self.quantity}"
        return f"{shortened(name, _LONGEST_NAME)} ({screen}): {self.quantity}"


def shortened(name: str, most: int) -> str:
    """`name` in `most` letters. Its middle goes, since screens' names often differ at the end."""
    return name if len(name) <= most else f"{name[: (most - 1) // 2]}…{name[-(most // 2) :]}"


def measured_points(results: Results, fitted: Points) -> Points:
    """The same ORFs at the medians of their cultures, including any taken as failed.

    The model pulls an ORF that it does not call towards the line of independence. Medians show
    where it lies without that pull. The line stays the fitted one.
    """
    observations = results.observations
    if results.has.curves:
        medians = results.cultures.groupby(["orf", "condition"])[fitted.measure].median()
    else:
        groups = [
            observations[n].values[observations[f"culture_{n}"].values]
            for n in ("orf", "condition")
        ]
        medians = pd.Series(observations["fitness"].values).groupby(groups).median()
    control, query = medians.unstack().loc[fitted.table["orf"], list(CONDITIONS)].to_numpy().T
    expected = fitted.intercept + fitted.slope * control
    table = fitted.table.assign(control=control, query=query, expected=expected)
    return fitted._replace(table=table, quantity=f"median {fitted.quantity}")


def run_points(results: Results, measure: str | None) -> Points:
    """Return each ORF's fitted `measure`, by default the one that the run compares."""
    measure, hits, has = measure or results.measure, results.hits, results.has
    check_choice("measure", measure, FITTED_MEASURES if has.joint else MEASURES)
    by_K = measure in ("K", "MDP")
    if measure == results.measure:
        places = {place: hits[f"{place}_fitness"] for place in _PLACES}
        table = hits[["orf", "gene", "type", "direction"]].assign(mark=marks(hits), **places)
    elif has.joint:
        table = _of_growth(results, measure, by_K=by_K)
    else:
        raise _other_measure(results.run.path, results.measure, measure, "Fit")
    # A table's fitnesses may be anything, such as colonies' sizes.
    quantity = "fitness" if measure == "fitness" and not has.curves else AXIS_LABELS[measure]
    line = _line(table, through_origin=not has.conditions)
    type_by = None if not has.joint else "K" if by_K else "r"
    names, against = results.screen_names, results.criteria.against
    return Points(measure, table, quantity, *line, type_by, names, against)


def _line(table: pd.DataFrame, *, through_origin: bool) -> tuple[float, float]:
    """Return the slope and intercept of the least-squares line through the expectations.

    The MHM's misses the origin: in a harsh condition, it expects little of fit and sick alike.
    """
    x, y = table[["control", "expected"]].to_numpy(float).T
    centre = (0.0, 0.0) if through_origin else (x.mean(), y.mean())
    x, y = x - centre[0], y - centre[1]
    slope = float(x @ y / max(x @ x, np.finfo(float).tiny))
    return slope, float(centre[1] - slope * centre[0])


def _of_growth(results: Results, measure: str, *, by_K: bool) -> pd.DataFrame:
    hits = results.hits
    control, query = (
        table.set_index("orf").loc[hits["orf"]].reset_index()
        for _, table in results.orf_fitness.groupby("condition")
    )
    expected = with_measures(
        query.assign(K=query["K"] / hits["strength_K"], r=query["r"] / hits["strength_r"])
    )
    return hits[["orf", "gene"]].assign(
        type=hits["type_K" if by_K else "type"],
        direction=hits["direction"],
        mark=marks(hits),
        control=control[measure],
        query=query[measure],
        expected=expected[measure],
    )


def table_points(table: pd.DataFrame, where: str, measure: str | None) -> Points:
    """The points of a hit table. A file has no record of its `measure`, which only names axes."""
    own = table.attrs.get("measure")
    measure = measure or own or "fitness"
    check_choice("measure", measure, MEASURES)
    if own not in (None, measure):
        raise _other_measure(where, own, measure, "Run the baseline")
    if own is None and "model" in table.attrs and measure != "fitness":
        raise InputError(f"to plot {measure}, give the run itself and not its table of hits")
    points = standardise(table, where)[["orf", "gene", "type", "direction"]]
    headers = {plain(str(header)): header for header in reversed(table.columns)}
    for place in _PLACES:
        if plain(column := f"{place}_fitness") not in headers:
            raise InputError(f"{where}: has no column {column}, which a fitness plot needs")
        cells = table[headers[plain(column)]].astype(str).str.strip().reset_index(drop=True)
        points[place] = as_numbers(cells.fillna(""), points["orf"], f"{where}: {column}")
        if (unknown := ~np.isfinite(points[place].to_numpy(float))).any():
            raise InputError(f"{where}: {points['orf'][unknown.argmax()]} has no {column}")
    linked_to = (
        table[headers[plain("linked_to")]].to_numpy() if plain("linked_to") in headers else ""
    )
    points["mark"] = marks(points.assign(linked_to=linked_to))
    line = _line(points, through_origin=True)
    return Points(measure, points, AXIS_LABELS[measure], *line)


def _other_measure(where: str, own: str, wanted: str, remedy: str) -> InputError:
    return InputError(
        f"{where} compares {own}, so it has no plot of {wanted}. {remedy} with measure={wanted!r}"
    )
