"""Plate maps of how far each culture lies from its ORF."""

import math

import matplotlib as mpl
import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.colors import Normalize
from matplotlib.ticker import MaxNLocator

from qfaray.analysis.fitness import check_condition, fitness_table
from qfaray.analysis.provenance import quietly
from qfaray.errors import InputError
from qfaray.report.plots import canvas
from qfaray.report.points import run_points
from qfaray.report.results import Results
from qfaray.screens.headers import listed
from qfaray.vocabulary import MEASURES, check_choice

_EMPTY = "#d9d9d9"
_LEAST_REACH = 25.0  # per cent; a narrower scale would make harmless noise look alarming


def has_positions(results: Results) -> bool:
    return bool((results.observations["row"].values > 0).any())


def plate_residuals(
    results: Results, measure: str | None, condition: str | None, plate: str | None
) -> pd.DataFrame:
    """Each culture's `measure` less its ORF's, in per cent of its screen's mean ORF."""
    measure = measure or results.measure
    check_choice("measure", measure, MEASURES)
    check_condition(results.run, condition)
    if not has_positions(results):
        raise InputError(f"{results.run.path} has no plate map: its screens give no row and column")
    if results.run.model == "ihm":
        table = _of_fitnesses(results, measure)
    else:
        table = _of_curves(results, measure, condition)
    typical = table.groupby("condition")["fitted"].transform("mean")
    table["residual"] = 100 * (table["value"] - table["fitted"]) / typical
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


def _of_fitnesses(results: Results, measure: str) -> pd.DataFrame:
    observations = results.observations
    points = run_points(results, measure).table.set_index("orf").loc[observations["orf"].values]
    orf, condition = (observations[f"culture_{name}"].values for name in ("orf", "condition"))
    return pd.DataFrame(
        {name: observations[name].values for name in ("plate", "row", "column")}
        | {"condition": observations["condition"].values[condition]}
        | {"value": observations["fitness"].values}
        | {"fitted": points[["control", "query"]].to_numpy()[orf, condition]}
    )


def _of_curves(results: Results, measure: str, condition: str | None) -> pd.DataFrame:
    tables = []
    for fit in results.fits(condition):
        own, observations = fit.cultures(), fit.observations
        with quietly():
            values = fitness_table(fit.run)[measure].to_numpy()
        orfs = (results if fit.run is results.run else Results(fit.run)).orf_fitness
        fitted = orfs[measure].to_numpy().reshape(observations.sizes["orf"], -1)[:, fit.index]
        columns = {name: observations[name].values[own] for name in ("plate", "row", "column")}
        columns |= {"value": values[own], "fitted": fitted[observations["culture_orf"].values[own]]}
        tables.append(pd.DataFrame(columns).assign(condition=fit.condition))
    return pd.concat(tables, ignore_index=True)


def plates_size(residuals: pd.DataFrame) -> tuple[float, float]:
    """Inches that leave each plate's name legible."""
    down, across = _grid(residuals.groupby(["condition", "plate"]).ngroups)
    width = _width(across)
    tall = residuals["row"].max() / residuals["column"].max()
    return width + 1.2, min(width / across * down * (tall + 0.16), 2 * width) + 0.5


def draw_plates(ax: Axes, residuals: pd.DataFrame) -> None:
    """One plate with its rows and columns, or several side by side on one scale."""
    plates = residuals.groupby(["condition", "plate"])
    rows, columns = (range(residuals[n].min(), residuals[n].max() + 1) for n in ("row", "column"))
    down, across = _grid(plates.ngroups)
    gap = 0.06 * len(columns)
    reach = max(_LEAST_REACH, float(np.nanquantile(residuals["residual"].abs(), 0.98)))
    colours, scale = mpl.colormaps["RdBu_r"].with_extremes(bad=_EMPTY), Normalize(-reach, reach)
    left, top = columns[0] - 0.5, rows[0] - 0.5
    for number, ((condition, plate), cultures) in enumerate(plates):
        means = cultures.groupby(["row", "column"])["residual"].mean().unstack()
        means = means.reindex(index=rows, columns=columns).to_numpy(float)
        x = left + number % across * (len(columns) + gap)
        y = top + number // across * (len(rows) + 3 * gap)
        extent = x, x + len(columns), y + len(rows), y
        image = ax.imshow(means, colours, scale, extent=extent, interpolation="nearest")
        name = f"{condition} {plate}".removeprefix("screen ").strip()
        if plates.ngroups > 1:
            size = min(
                9.0, 1.5 * 72 * _width(across) / across / max(len(name), 1)
            )  # so that it fits
            ax.text(x, y - gap / 6, name, va="bottom", size=size, **canvas.VERBATIM)
    if plates.ngroups == 1:
        canvas.title(ax, name)
        ax.set(xlabel="Column", ylabel="Row")
        for axis in (ax.xaxis, ax.yaxis):
            axis.set_major_locator(MaxNLocator(integer=True))
    else:
        ax.set_xlim(left, left + across * (len(columns) + gap))
        ax.set(ylim=(y + len(rows), top - 2 * gap), xticks=[], yticks=[], frame_on=False)
        ax.set_xlabel(f"Columns {columns[0]} to {columns[-1]}")
        ax.set_ylabel(f"Rows {rows[0]} to {rows[-1]}")
    label = f"Culture's {residuals.attrs['measure']} less its ORF's\n(% of the screen's mean)"
    shrink = min(0.85, 4 / down)
    ax.figure.colorbar(image, ax=ax, label=label, extend="both", shrink=shrink, pad=0.02)


def _width(across: int) -> float:
    return max(min(5.6 + across / 2, 8), 0.95 * across)


def _grid(plates: int) -> tuple[int, int]:
    across = min(math.ceil(math.sqrt(plates)), 12)
    return -(-plates // across), across
