"""The Addinall baseline beside qfa's own report on the same screens, and why they differ.

The report has each ORF's means, standard errors and counts, so either test can be applied to
either set of fitnesses. That separates the effect of the test from that of the fitnesses.
"""

import numpy as np
import pandas as pd

import qfaray
from benchmarks.studies import GENOME_FITNESSES, SCREENS, SHARED, genome_curves, show
from qfaray.analysis.hits.gis import GIS_COLUMNS

REPORT = SHARED / "data/genome-fitness/addinall_GIS.txt"
PLATE_15 = [SHARED / f"data/plate15/{name}_raw.txt.gz" for name in ("ura3", "cdc13-1")]


def as_fitness_report(report, screen):
    """One screen's means, variances and counts, from which qfaray makes stand-in cultures."""
    mean, error, count = (report[f"{screen}_{x}"] for x in ("fitness", "fitness_se", "cultures"))
    return report[["orf"]].assign(MeanFit=mean, VarianceFit=error**2 * count, NumRepeats=count)


def against_report(fitnesses, test, table):
    row = qfaray.compare(table, REPORT).iloc[0]
    return {
        "Fitnesses": fitnesses,
        "Test": test,
        "Hits": row["hits_first"],
        f"Of the report's {row['hits_second']}": row["hits_both"],
        "Opposite type": row["hits_both"] - row["same_type"],
        "Spearman": round(row["spearman"], 3),
    }


def fitness_agreement(name, table, report):
    both = table.merge(report, on="orf", suffixes=("", "_report"))
    row = {"Fitnesses": name, "ORFs": len(both)}
    for screen in SCREENS:
        ours, theirs = both[f"{screen}_fitness"], both[f"{screen}_fitness_report"]
        row[f"Mean {screen}"] = round(ours.mean(), 1)
        row[f"Report's {screen}"] = round(theirs.mean(), 1)
        row[f"Pearson, {screen}"] = round(ours.corr(theirs), 3)
    counts = both["query_cultures"] != both["query_cultures_report"]
    return row | {"ORFs with other counts": counts.sum()}


def main():
    report = pd.read_csv(REPORT, sep="\t", skiprows=28).rename(columns=GIS_COLUMNS)
    inputs = {
        "The report's": [as_fitness_report(report, screen) for screen in SCREENS],
        "SHM estimates": GENOME_FITNESSES,
        "Least squares, regenerated curves": genome_curves(),
    }
    results = {
        (name, test): qfaray.baseline(*screens, test=test)
        for name, screens in inputs.items()
        for test in ("welch", "pooled", "wilcoxon")
        if (name, test) != ("The report's", "wilcoxon")  # It has no single cultures to rank.
    }
    redone = report[["orf"]].merge(results["The report's", "welch"])
    close = np.isclose(redone["p_value"], report["p_value"], rtol=0.01, atol=0)
    gap = (redone["strength_fitness"] - report["strength_fitness"]).abs().max()
    print(f"Welch's test on the report's own columns gives {close.sum():,} of its {len(report):,}")
    print(f"p-values within 1%, and every GIS within {gap:.4f}.")
    rows = [against_report(*key, result) for key, result in results.items()]
    tables = {name: results[name, "pooled"] for name in list(inputs)[1:]}
    show("Hits", rows)
    tables["Least squares, real curves of plate 15"] = qfaray.baseline(*PLATE_15)
    show("Fitnesses", [fitness_agreement(name, table, report) for name, table in tables.items()])


if __name__ == "__main__":
    main()
