"""qfa's GIS report: 27 lines about the screens, a rule, and a table of interactions."""

import os
from importlib.metadata import version

import numpy as np
import pandas as pd

from qfaray.screens.files.locations import explained, locate
from qfaray.screens.files.writing import guard
from qfaray.vocabulary import Location

# The report's columns, and ours.
GIS_COLUMNS = {
    "ORF": "orf",
    "Gene": "gene",
    "P": "p_value",
    "Q": "q_value",
    "GIS": "strength_fitness",
    "QueryFitnessSummary": "query_fitness",
    "ControlFitnessSummary": "control_fitness",
    "QuerySE": "query_fitness_se",
    "ControlSE": "control_fitness_se",
    "QueryCount": "query_cultures",
    "ControlCount": "control_cultures",
}
# Scripts skip a fixed number of lines, so those that a run knows nothing about are written too.
_SCREEN_FIELDS = (
    "treatment",
    "medium",
    "screen ID",
    "screen name",
    "libraries",
    "client",
    "user",
    "date",
    "PI",
    "condition",
    "inoculation type",
    "fitness definition",
)
_QFA_NAMES = {"wilcoxon": "wilcoxon", "welch": "t-test"}
_RULE = "#" * 57


def write_gis(table: pd.DataFrame, path: Location, *, measure: str) -> None:
    """Write a hit table. For a run, P is 1 - probability and Q the expected FDR."""
    method = _QFA_NAMES.get(table.attrs.get("test", ""), table.attrs["model"])
    if "probability" in table:
        table = table.assign(p_value=1 - table["probability"], q_value=table["expected_fdr"])
    report = table[list(GIS_COLUMNS.values())].set_axis(list(GIS_COLUMNS), axis=1)
    report = report.assign(TestType=method, Type=np.where(report["GIS"] > 0, "S", "E"))
    report[["ORF", "Gene"]] = report[["ORF", "Gene"]].map(guard)
    lines = [
        f"R package version: qfaray {version('qfaray')}",
        f"Summary type: {'median' if method == 'wilcoxon' else 'mean'}",
        f"Test type: {method}",
    ]
    definition = "MDRMDP" if measure == "fitness" else measure
    for axis, screen in (("x", "control"), ("y", "query")):
        known = {"screen name": screen, "fitness definition": definition}
        lines += [f"{axis}-axis {field}: {known.get(field, 'NA')}" for field in _SCREEN_FIELDS]
    rows = report.sort_values(["GIS", "Q"]).to_csv(
        sep="\t", index=False, float_format="%.6g", na_rep="NA", lineterminator="\n"
    )
    with explained(os.fspath(path), "write it"):
        system, target = locate(path)
        with system.open(target, "wb", compression="infer") as file:
            file.write("\n".join([*lines, _RULE, rows]).encode())
