"""The paper's simulation study: true and false positives of four methods, and calibration."""

import argparse

import numpy as np
import pandas as pd

import qfaray
from benchmarks.studies import WORK, finished_run, show

PAPER = {"JHM": "314 true, 8 false", "Addinall": "220 true, 303 false"}
PROBABILITY_EDGES = [0, 0.01, 0.05, 0.2, 0.5, 0.8, 0.95, 1]
RATES = (0.01, 0.05, 0.1, 0.2)
SUBTLE = np.log(1.2)


def positives(method, table, run):
    called, planted = table["type"] != "none", table["delta"] == 1
    return {
        "Method": method,
        "True": (called & planted).sum(),
        "False": (called & ~planted).sum(),
        "Missed": (~called & planted).sum(),
        f"Subtle found, of {table['subtle'].sum()}": (called & table["subtle"]).sum(),
        "Converged": "" if run is None else run.status()["thresholds_met"],
        "Paper": PAPER.get(method, ""),
    }


def probability_calibration(method, table):
    bins = pd.cut(table["probability"], PROBABILITY_EDGES, include_lowest=True)
    for interval, orfs in table.groupby(bins, observed=True):
        probability = orfs["probability"]
        yield {
            "Method": method,
            "Probability": f"{max(interval.left, 0):g} to {interval.right:g}",
            "ORFs": len(orfs),
            "Expected to interact": round(probability.sum(), 1),
            "Standard deviation": round(np.sqrt(probability @ (1 - probability)), 1),
            "Planted": orfs["delta"].sum(),
        }


def rate_calibration(method, table):
    column = "expected_fdr" if "expected_fdr" in table else "q_value"
    for rate in RATES:
        false = table.loc[table[column] <= rate, "delta"] == 0
        yield {
            "Method": method,
            "Rate asked for": rate,
            "Hits": len(false),
            "False": false.sum(),
            "Actual rate": round(false.mean(), 3) if len(false) else None,
        }


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--orfs", type=int, default=4294)
    parser.add_argument("--interactions", type=int, default=430)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--draws", type=int, help="by default, until converged")
    parser.add_argument("--in-process", action="store_true")
    given = parser.parse_args()
    *screens, truth = qfaray.simulate(
        orfs=given.orfs, interactions=given.interactions, seed=given.seed
    )
    largest = truth[["gamma", "omega"]].abs().max(axis=1)
    truth = truth[["orf", "delta"]].assign(subtle=(truth["delta"] == 1) & (largest < SUBTLE))
    folder = WORK / f"simulation-{given.orfs}-{given.interactions}-{given.seed}-{given.draws}"
    options = {"draws": given.draws, "in_process": given.in_process}
    runs = {
        "Two-stage": finished_run(qfaray.fit_two_stage, screens, folder / "two-stage", **options),
        "JHM": finished_run(qfaray.fit_jhm, screens, folder / "jhm", **options),
    }
    tables = {name: qfaray.baseline(*screens, method=name.lower()) for name in ("Addinall", "REM")}
    tables |= {name: run.hits() for name, run in runs.items()}
    tables = {name: table.merge(truth, on="orf") for name, table in tables.items()}
    show(
        f"{given.interactions} interactions planted among {given.orfs:,} ORFs",
        [positives(name, table, runs.get(name)) for name, table in tables.items()],
    )
    show(
        "Calibration of probability",
        [row for name in runs for row in probability_calibration(name, tables[name])],
    )
    show(
        "Calibration of the false discovery rate",
        [row for name, table in tables.items() for row in rate_calibration(name, table)],
    )


if __name__ == "__main__":
    main()
