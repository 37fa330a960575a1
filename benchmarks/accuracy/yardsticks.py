"""The models, each added term and simpler methods, on screens with real noise and known answers.

python -m benchmarks.accuracy.yardsticks [--seeds 6 7 8] [METHOD ...]

A METHOD is a part of a row's name. Hits are at an FDR of 0.05. The JHM's fits are short, with one
chain: the lists need each ORF's probability, which settles long before the globals meet the
thresholds. The MHM runs until it converges. limma needs Debian's r-bioc-limma and
r-cran-statmod. CPU seconds are the mean over the transplanted screens, from the files to the table.
"""

import argparse
import contextlib
import io
import logging
import os
import runpy
import shutil
import subprocess
import sys
from unittest import mock

import numpy as np
import pandas as pd

import qfaray
from benchmarks.studies import SCREENS, SHARED, WORK, show, written
from qfaray.models.paper import structure
from qfaray.models.paper.data import estimates
from qfaray.screens.areas import areas

FDR = 0.05
SHORT = {"chains": 1, "warmup": 500, "thin": 5, "draws": 100, "in_process": True, "progress": False}
BOTH = {"plate_effects": True, "failed_spots": True}
# Each row's options, and what is replaced to switch a term off.
FITS = {
    "Default": (BOTH, None),
    "The paper's JHM": ({}, None),
    "Without plate effects": ({"failed_spots": True}, None),
    "Without their slopes": (BOTH, (estimates, "FEWEST_ORFS_FOR_SLOPES", np.inf)),
    "Without empty spots": (BOTH, (estimates, "failed_cultures", lambda _, x: x > np.inf)),
    "Without the noise trend": (BOTH, (estimates, "regression", lambda *_: 0.0)),
    "Without the widened prior": (BOTH, (structure, "LEAST_SCALE", 0.0)),
}
BASELINES = {"Addinall's t test": "addinall", "Random effects model": "rem"}
FEWER = {"MHM, 2 cultures": 2, "MHM, 1 culture": 1}  # plates of each master plate that are kept
METHODS = [*FITS, "MHM", *FEWER, "limma", *BASELINES]
LIMMA = """
suppressMessages(library(limma))
y <- as.matrix(read.csv(file("stdin"), row.names = 1))
fit <- eBayes(lmFit(y, cbind(1, grepl("^query", colnames(y)))), robust = TRUE, trend = TRUE)
write.csv(topTable(fit, 2, Inf, sort.by = "P"))
"""


def ranking(table):
    """A hit table by ORF, with the columns that are judged."""
    return table.set_index("orf").eval("hit = type != 'none'")


def against_truth(table, folder):
    """Hits with the right sign, false hits, and the first two where a tenth is really false."""
    truth = pd.read_csv(folder / "truth.tsv", sep="\t", index_col="orf").loc[table.index]
    false = {"False": (table["hit"] & (truth["delta"] == 0)).sum()}
    if "sign" not in truth:
        return false
    right = truth["sign"].where(truth["sign"] == np.sign(table["strength_fitness"]), 0)
    last = np.flatnonzero((1 - truth["delta"]).expanding().mean() <= 0.1).max(initial=0)
    found, cut = right[table["hit"]], right[: last + 1]
    counts = {"Suppressors": (found > 0).sum(), "Enhancers": (found < 0).sum()} | false
    return counts | {"S at 10% false": (cut > 0).sum(), "E at 10% false": (cut < 0).sum()}


def against_repeat(table):
    tool = runpy.run_path(str(SHARED / "tools/repeat_score.py"))
    return tool["score"](table, pd.read_csv(tool["REPEAT"], sep="\t", index_col="orf"))


def by_q_value(q_value, sign):
    columns = {"hit": q_value <= FDR, "probability": 1 - q_value, "strength_fitness": sign}
    return pd.DataFrame(columns)


def limma(screens):
    """The ranking by limma's moderated t test, of each area over its plate's median, in logs."""
    tables = (areas(qfaray.import_screen(path)) for path in screens)
    cultures = pd.concat(tables, keys=SCREENS, names=["screen", None]).reset_index()
    typical = cultures.groupby(["screen", "plate"])["area"].transform("median")
    cultures["y"] = np.log(cultures["area"] / typical + 0.5)
    cultures["screen"] += cultures.groupby(["orf", "screen"]).cumcount().astype(str)
    matrix = cultures.pivot(index="orf", columns="screen", values="y").to_csv()
    text = subprocess.check_output(["Rscript", "-e", LIMMA], input=matrix, text=True)
    table = pd.read_csv(io.StringIO(text), index_col=0)
    return by_q_value(table["adj.P.Val"], table["logFC"])


def first_plates(path, count):
    table = pd.read_csv(path, sep="\t", keep_default_na=False)
    plates = table.drop_duplicates("plate").sort_values("plate").groupby("master_plate").head(count)
    return table[table["plate"].isin(plates["plate"])]


def ranked(method, folder):
    screens, out = [folder / f"{name}.tsv" for name in SCREENS], WORK / f"yardstick-{os.getpid()}"
    if method == "limma":
        return limma(screens)
    if method in BASELINES:
        table = qfaray.baseline(*screens, method=BASELINES[method]).set_index("orf")
        return by_q_value(table["q_value"], table["query_fitness"] - table["expected_fitness"])
    with contextlib.ExitStack() as stack:
        stack.callback(shutil.rmtree, out)
        if method in FEWER:
            screens = [first_plates(path, FEWER[method]) for path in screens]
        if method.startswith("MHM"):
            run = qfaray.fit_mhm(*screens, out=out, in_process=True, progress=False)
        else:
            options, replaced = FITS[method]
            if replaced:
                stack.enter_context(mock.patch.object(*replaced))
            run = qfaray.fit_jhm(*screens, out=out, **SHORT, **options)
        return ranking(run.hits(fdr=FDR))


def row(method, seeds):
    def scores(*tool):
        folder, began = written(*tool), sum(os.times()[:4])
        found = against_truth(ranked(method, folder), folder)
        found["CPU seconds"] = sum(os.times()[:4]) - began
        print(method, *tool, found, file=sys.stderr, flush=True)
        return found

    found = pd.DataFrame([scores("transplanted_screen", "--seed", x) for x in seeds]).mean()
    for name, screen in (("ura3", "control"), ("cdc13-1", "query")):
        null = scores("planted_screen", screen, "--share", 0, "--seed", seeds[0])
        found[f"Null {name}"] = null["False"]
    repeat = against_repeat(ranked(method, written("genome_curves", "--plates")))
    found["Repeat S"], found["Repeat E"] = repeat["suppressors found"], repeat["enhancers found"]
    print(method, dict(found.round(1)), file=sys.stderr, flush=True)
    return {"Method": method, **found.round(1)}


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("methods", nargs="*")
    parser.add_argument("--seeds", type=int, nargs="+", default=[6, 7, 8])
    given = parser.parse_args()
    logging.disable(logging.WARNING)
    methods = [x for x in METHODS if any(w in x for w in given.methods or [""])]
    show("Yardsticks", [row(method, given.seeds) for method in methods])
