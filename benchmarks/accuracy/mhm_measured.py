"""The MHM on measured experiments, from the command to the automatic stop.

Usage: python -m benchmarks.accuracy.mhm_measured [--seeds 5] [--in-process]
"""

import argparse

import pandas as pd

from benchmarks.speed.measuring import timed_fit
from benchmarks.studies import SHARED, outcome, show
from qfaray.analysis.conditions.tables import hit_tables
from qfaray.analysis.hits.criteria import Criteria

DATA = SHARED / "data"
PANEL = [DATA / "drug-panel/colonies.tsv.gz", "--by", "treatment", "--control", "YPD", "--blank", 0]
EXPERIMENTS = {
    "drug-panel": PANEL,
    "rad9": [DATA / f"rad9/{degrees}C.tsv.gz" for degrees in (23, 27, 36)],
    "pinned-genome": [DATA / "pinned-genome/sizes.tsv.gz", "--by", "screen", "--control", "vector"],
}
RESISTANT = 1.5  # times the wild type's growth on 5-FC, in the authors' values


def against_the_authors(run):
    """The authors' values are ratios to the wild type. Each drug's is divided by its control's."""
    authors = pd.read_csv(DATA / "drug-panel/authors.tsv", sep="\t")
    authors["orf"] = authors["orf"].str.upper()
    authors = authors.pivot(index="orf", columns="treatment", values="relative_fitness")
    drugs = authors.columns.drop(["YPD", "SD"])
    pairs = [(drug, "SD" if drug == "5-FC" else "YPD") for drug in drugs]
    tables = hit_tables(run, Criteria(reference="WT", contrast=pairs), conditions=[])
    tables = {name: table.set_index("orf") for name, table in tables.items()}
    correlations = pd.Series(
        tables[f"{a}:{b}"]["effect"].corr(authors[a] / authors[b], "spearman") for a, b in pairs
    )
    found, resistant = tables["5-FC:SD"]["direction"] == "suppressor", authors["5-FC"] > RESISTANT
    return {
        "Median rank correlation": correlations.median(),
        "Least": correlations.min(),
        "Resistant found": f"{(found & resistant).sum()} of {resistant.sum()}",
        "Others called": (found & ~resistant).sum(),
    }


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=5)
    parser.add_argument("--in-process", action="store_true")
    given = parser.parse_args()
    options = ["--no-progress", *["--in-process"] * given.in_process]
    for name, words in EXPERIMENTS.items():
        rows = []
        for seed in range(given.seeds if "rad9" in name or "genome" in name else 1):
            run, cost = timed_fit(f"mhm/{name}", "mhm", words, "--seed", seed, *options)
            hits = [(table["type"] != "none").sum() for table in hit_tables(run).values()]
            rows.append({"Seed": seed, **outcome(run), **cost._asdict()})
            rows[-1]["Hits"] = " ".join(map(str, hits))
            rows[-1] |= against_the_authors(run) if "panel" in name else {}
        show(name, rows)


if __name__ == "__main__":
    main()
