"""The Addinall baseline beside qfa's own report on the same screens, and why they differ.

The report has each ORF's means, standard errors and counts, so either test can be applied to
either set of fitnesses. That separates the effect of the test from that of the fitnesses.
"""

import numpy as np
import pandas as pd
from scipy import stats

import qfaray
from benchmarks.studies import GENOME_FITNESSES, SCREENS, SHARED, genome_curves, show
from qfaray.analysis.baselines import baseline_hits
from qfaray.analysis.gis import GIS_COLUMNS
from qfaray.screens.observations import to_observations

REPORT = SHARED / "data/genome-fitness/addinall_GIS.txt"
PLATE_15 = [SHARED / f"data/plate15/{name}_raw.txt.gz" for name in ("ura3", "cdc13-1")]


def moments(table, screen):
    """Each ORF's mean, standard deviation and number of cultures."""
    mean, error, count = (
        table[f"{screen}_{name}"].to_numpy() for name in ("fitness", "fitness_se", "cultures")
    )
    return mean, error * np.sqrt(count), count


def welch_test(table):
    """Welch's test of each ORF against a least-squares line through the origin."""
    (control, spread, count), query = (moments(table, screen) for screen in SCREENS)
    slope = control @ query[0] / (control @ control)
    result = stats.ttest_ind_from_stats(
        *query, slope * control, slope * spread, count, equal_var=False
    )
    p_value = np.nan_to_num(result.pvalue, nan=1.0)
    return table[["orf"]].assign(
        p_value=p_value,
        q_value=stats.false_discovery_control(p_value),
        strength_fitness=query[0] - slope * control,
    )


def pooled_test(table):
    """qfaray's test, on cultures made to have exactly the table's means and spreads."""
    screens = {}
    for screen in SCREENS:
        mean, spread, count = moments(table, screen)
        scores = np.concatenate([stats.zscore(np.arange(n), ddof=1) for n in count])
        orf = np.repeat(table["orf"].to_numpy(), count)
        fitness = np.repeat(mean, count) + np.repeat(spread, count) * scores
        cultures = {"orf": orf, "gene": orf, "culture": np.arange(len(orf)), "fitness": fitness}
        screens[screen] = pd.DataFrame(cultures)
    observations = to_observations(screens)
    return baseline_hits(observations, observations["fitness"].values, method="addinall")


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
    redone = welch_test(report)
    close = np.isclose(redone["p_value"], report["p_value"], rtol=0.01, atol=0)
    gap = (redone["strength_fitness"] - report["strength_fitness"]).abs().max()
    print(f"Welch's test on the report's own columns gives {close.sum():,} of its {len(report):,}")
    print(f"p-values within 1%, and every GIS within {gap:.4f}.")
    tables = {
        "SHM estimates": qfaray.baseline(*GENOME_FITNESSES),
        "Least squares, regenerated curves": qfaray.baseline(*genome_curves()),
    }
    rows = [
        against_report(name, test, result)
        for name, table in {"The report's": report, **tables}.items()
        for test, result in (("Welch", welch_test(table)), ("pooled", pooled_test(table)))
    ]
    show("Hits", rows)
    tables["Least squares, real curves of plate 15"] = qfaray.baseline(*PLATE_15)
    show("Fitnesses", [fitness_agreement(name, table, report) for name, table in tables.items()])


if __name__ == "__main__":
    main()
