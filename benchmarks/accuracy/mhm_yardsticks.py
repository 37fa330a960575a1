"""The MHM and limma on screens with real noise and known answers, and against a repeat screen.

Usage: python -m benchmarks.accuracy.mhm_yardsticks [--seeds 0 1 2] [--in-process]

Hits are at an FDR of 0.05. "At 10% false" cuts each method's ranking where a tenth is really false.
limma needs Debian's r-bioc-limma, and gets the log areas less their plate's median. Its CPU seconds
include R's start but not the reading.
"""

import argparse
import io
import os
import runpy
import subprocess
import sys

import numpy as np
import pandas as pd

from benchmarks.speed.measuring import timed_fit
from benchmarks.studies import SCREENS, SHARED, WORK, show

FDR = 0.05
LIMMA = """
suppressMessages(library(limma))
y <- as.matrix(read.csv(file("stdin"), row.names = 1))
fit <- eBayes(lmFit(y, cbind(1, grepl("^query", colnames(y)))), robust = TRUE, trend = TRUE)
write.csv(topTable(fit, 2, Inf, sort.by = "P"))
"""


def written(tool, *arguments):
    """The folder with this tool's pair of screens, which is written on first use."""
    folder = WORK / "mhm" / "".join(map(str, [tool, *arguments]))
    if not (folder / "query.tsv").exists():
        words = [sys.executable, SHARED / f"tools/{tool}.py", folder, *arguments]
        subprocess.run([str(word) for word in words], check=True)
    return folder


def limma(observations):
    """Its ranking, with the columns of a hit table that are judged here."""
    cultures = observations[["fitness", "culture_orf", "culture_condition", "culture_plate"]]
    cultures = cultures.drop_vars("culture").to_dataframe()
    size = cultures["fitness"] / cultures.groupby("culture_plate")["fitness"].transform("median")
    cultures["y"] = np.log(size + 0.5)
    cultures["orf"] = observations["orf"].values[cultures["culture_orf"]]
    number = cultures.groupby(["orf", "culture_condition"]).cumcount().astype(str)
    cultures["sample"] = np.array(SCREENS, object)[cultures["culture_condition"]] + number
    matrix = cultures.pivot(index="orf", columns="sample", values="y").to_csv()
    text = subprocess.check_output(["Rscript", "-e", LIMMA], input=matrix, text=True)
    table = pd.read_csv(io.StringIO(text), index_col=0)
    q_value = table["adj.P.Val"]
    columns = {"hit": q_value < FDR, "probability": 1 - q_value, "strength_fitness": table["logFC"]}
    return pd.DataFrame(columns)


def rankings(folder, given):
    """Yield each method's name, ranking and CPU seconds."""

    def ranking(table):
        return table.set_index("orf").eval("hit = type != 'none'")

    screens = [folder / f"{name}.tsv" for name in SCREENS]
    options = ["--no-progress", *["--in-process"] * given.in_process]
    run, cost = timed_fit("mhm/run", "mhm", screens, *options)
    assert run.status()["thresholds_met"]
    yield "MHM", ranking(run.hits(fdr=FDR)), cost.cpu_seconds
    observations, began = run.observations(), sum(os.times()[:4])
    yield "limma", limma(observations), sum(os.times()[:4]) - began


def against_truth(table, folder):
    truth = pd.read_csv(folder / "truth.tsv", sep="\t", index_col="orf").loc[table.index]
    false = {"False": (table["hit"] & (truth["delta"] == 0)).sum()}
    if "sign" not in truth:
        return false
    right = truth["sign"].where(truth["sign"] == np.sign(table["strength_fitness"]), 0)
    last = np.flatnonzero((1 - truth["delta"]).expanding().mean() <= 0.1).max(initial=0)
    found, cut = right[table["hit"]], right[: last + 1]
    counts = {"Suppressors": (found > 0).sum(), "Enhancers": (found < 0).sum()}
    return counts | false | {"At 10% false": f"{(cut > 0).sum()} + {(cut < 0).sum()}"}


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, nargs="+", default=[0, 1, 2])
    parser.add_argument("--in-process", action="store_true")
    given = parser.parse_args()
    for title, tool in {
        "Transplanted": ["transplanted_screen"],
        "Nothing planted, ura3": ["planted_screen", "control", "--share", 0],
        "Nothing planted, cdc13-1": ["planted_screen", "query", "--share", 0],
    }.items():
        rows = []
        for seed in given.seeds:
            folder = written(*tool, "--seed", seed)
            for method, table, seconds in rankings(folder, given):
                scores = against_truth(table, folder)
                rows.append({"Seed": seed, "Method": method, **scores, "CPU seconds": seconds})
        show(title, rows)
    tool = runpy.run_path(str(SHARED / "tools/repeat_score.py"))
    repeat = pd.read_csv(tool["REPEAT"], sep="\t", index_col="orf")
    rows = [
        {"Method": method, **tool["score"](table, repeat), "CPU seconds": seconds}
        for method, table, seconds in rankings(written("genome_curves", "--plates"), given)
    ]
    show("The genome-wide pair with plates, against its repeat", rows)


if __name__ == "__main__":
    main()
