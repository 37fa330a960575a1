"""How far each culture lies from its ORF, by plate and position: what plate maps show."""

import numpy as np
import pandas as pd

from qfaray.analysis.cultures import PLATE_KEYS
from qfaray.analysis.fitness import check_condition
from qfaray.errors import InputError
from qfaray.report.views.points import run_points
from qfaray.report.views.results import Results
from qfaray.screens.tables.headers import listed
from qfaray.store.documents import Document
from qfaray.vocabulary import FITTED_MEASURES, MEASURES, check_choice

_LEAST_REACH = 25.0  # per cent; a narrower scale would make harmless noise look alarming


def has_positions(results: Results) -> bool:
    return bool((results.observations["row"].values > 0).any())


def plate_residuals(
    results: Results, measure: str | None, condition: str | None, plate: str | None
) -> pd.DataFrame:
    """Each culture's `measure` less its ORF's, in per cent of its screen's mean ORF.

    A culture's value includes what its plate does to it, so the plates' effects show.
    """
    measure = measure or results.measure
    check_choice("measure", measure, FITTED_MEASURES if results.has.curves else MEASURES)
    check_condition(results.run, condition)
    if not has_positions(results):
        raise InputError(f"{results.run.path} has no plate map: its screens give no row and column")
    if results.has.curves:
        table = _of_curves(results, measure, condition)
    else:
        table = _of_fitnesses(results, measure)
    typical = table.groupby("condition")["fitted"].transform("mean")
    table["residual"] = 100 * (table["value"] - table["fitted"]) / typical
    table["gene"] = results.observations["gene"].values[table["orf"]]
    table = table[(table["row"] > 0) & (table["column"] > 0)]
    if condition:
        table = table[table["condition"] == condition]
    known = sorted(set(table["plate"]))
    if plate is not None:
        table = table[table["plate"] == str(plate)]
    if table.empty:
        raise InputError(f"there is no plate {plate or condition!r} among {listed(known)}")
    table.attrs["measure"] = measure
    return table


def reach(residuals: pd.DataFrame) -> float:
    """Return how far the colour scale extends to either side of 0, in per cent."""
    return float(np.fmax(_LEAST_REACH, residuals["residual"].abs().quantile(0.98)))


def plate_maps(results: Results) -> Document:
    """Return the page's maps. Each plate has a list for each column; `orf` indexes `orfs`."""
    table = plate_residuals(results, None, None, None)
    whole = table.assign(residual=table["residual"].round(), failed=table["failed"].astype(int))
    columns = ["row", "column", "orf", "residual", "failed"]
    return {
        "measure": table.attrs["measure"],
        "reach": reach(table),
        "orfs": results.observations["orf"].values.tolist(),
        **{f"{n}s": [int(table[n].min()), int(table[n].max())] for n in ("row", "column")},
        "plates": [
            {"condition": condition, "plate": plate, **{n: own[n].to_numpy() for n in columns}}
            for (condition, plate), own in whole.groupby(PLATE_KEYS)
        ],
    }


def _of_fitnesses(results: Results, measure: str) -> pd.DataFrame:
    observations, cultures = results.observations, results.cultures
    points = run_points(results, measure).table.set_index("orf").loc[observations["orf"].values]
    orf, condition = (observations[f"culture_{name}"].values for name in ("orf", "condition"))
    return cultures[[*PLATE_KEYS, "row", "column"]].assign(
        orf=orf,
        value=cultures["fitness"],
        fitted=points[["control", "query"]].to_numpy()[orf, condition],
        failed=cultures.get("failed", 0) > 0.5,
    )


def _of_curves(results: Results, measure: str, condition: str | None) -> pd.DataFrame:
    tables = []
    for fit in results.fits(condition):
        own, observations = fit.cultures(), fit.observations
        part = results if fit.run is results.run else Results(fit.run)
        cultures = part.cultures.iloc[own]
        fitted = part.orf_fitness[measure].to_numpy().reshape(observations.sizes["orf"], -1)
        orf = observations["culture_orf"].values[own]
        tables.append(
            cultures[["plate", "row", "column"]].assign(
                condition=fit.condition,
                orf=orf,
                value=cultures[measure],
                fitted=fitted[orf, fit.index],
                failed=cultures.get("failed", 0) > 0.5,
            )
        )
    return pd.concat(tables, ignore_index=True)
