"""What does each term add? python -m benchmarks.accuracy.planted [control] [query] [plate15]

`control` and `query` are published screens split into two halves, with interactions planted in
one. Each list is cut at an expected false discovery rate of 5%. Fits are short, with one chain:
the list needs each ORF's probability, which settles long before the globals meet the thresholds.
`plate15` leaves out one plate at a time, and counts the verdicts that change.
"""

import logging
import shutil
import subprocess
import sys

import numpy as np
import pandas as pd

import qfaray
from benchmarks.accuracy.measured import PLATE_15
from benchmarks.studies import SCREENS, SHARED, WORK, show

SEEDS, FDR = range(3), 0.05
BOTH = {"plate_effects": True, "failed_spots": True}
TERMS = {
    "Both flags": BOTH,
    "The paper's JHM": {},
    "--plate-effects": {"plate_effects": True},
    "--failed-spots": {"failed_spots": True},
    "Both, and --p learn": BOTH | {"p": "learn"},
}
BASELINES = {"Addinall's t test": "addinall", "Random effects model": "rem"}
SHORT = {"chains": 1, "draws": 100, "in_process": True, "progress": False}


def planted(screen, seed, share):
    folder = WORK / f"planted-{screen}-{seed}-{share}"
    if not (folder / "query.tsv").exists():
        words = [
            SHARED / "tools/planted_screen.py",
            folder,
            screen,
            "--seed",
            seed,
            "--share",
            share,
        ]
        subprocess.run([sys.executable, "-B", *map(str, words)], check=True)
    truth = pd.read_csv(folder / "truth.tsv", sep="\t", index_col="orf")["delta"]
    return [folder / f"{name}.tsv" for name in SCREENS], truth


def fitted(screens, out, **options):
    shutil.rmtree(out, ignore_errors=True)
    return qfaray.fit_jhm(*screens, out=out, **SHORT | options)


def score(method, screen, seed, share):
    """True and false hits, and the true hits of the longest list that is really 5% false."""
    screens, truth = planted(screen, seed, share)
    if method in BASELINES:
        table = qfaray.baseline(*screens, method=BASELINES[method])
        called = (table["q_value"] <= FDR).to_numpy()
    else:
        run = fitted(screens, WORK / f"planted-{screen}", seed=seed, **TERMS[method])
        table = run.hits(fdr=FDR)
        called = (table["expected_fdr"] <= FDR).to_numpy()
    true = truth[table["orf"]].to_numpy(bool)
    within = np.flatnonzero(np.cumsum(~true) <= FDR * np.arange(1, len(true) + 1))
    best = true[: within.max(initial=-1) + 1].sum()
    scores = (true & called).sum(), (~true & called).sum(), best
    print(method, screen, seed, share, *scores, file=sys.stderr)
    return scores


def terms(screen):
    """The recommended terms have every seed, and the rest the first, with and without planting."""
    rows = []
    for method in [*TERMS, *BASELINES]:
        for seed in SEEDS if TERMS.get(method) == BOTH else SEEDS[:1]:
            scores = zip(
                ("True", "False", "True at 5% false"), score(method, screen, seed, 0.1), strict=True
            )
            rows.append({"Method": method, "Seed": seed, **dict(scores)})
            rows[-1]["Hits with none planted"] = score(method, screen, len(SEEDS) + seed, 0.0)[1]
    show(screen, rows)


def plate15():
    rows = []
    for method in ("The paper's JHM", "Both flags"):

        def verdicts(method=method, **reading):
            run = fitted(PLATE_15, WORK / "planted-plate15", draws=500, **TERMS[method], **reading)
            return run.hits().set_index("gene")[["type", "probability"]].sort_index(), run

        def changes(other, whole):
            changed = other["type"] != whole["type"]
            reversal = changed & (other["type"] != "none") & (whole["type"] != "none")
            clear = reversal | ((other["probability"] - whole["probability"]).abs() > 0.5)
            return changed.sum(), clear.sum(), reversal.sum()

        whole, run = verdicts()
        plates = np.unique(run.observations()["plate"].values)
        counts = np.sum([changes(verdicts(drop_plate=[x])[0], whole) for x in plates], axis=0)
        names = ("Changed", "Reversed, or the probability moved by 0.5", "Reversed")
        rows.append({"Model": method, **dict(zip(names, counts, strict=True))})
        rows[-1]["Changed by another seed"] = changes(verdicts(seed=1)[0], whole)[0]
    show("Verdicts that change, summed over the plates that are left out in turn", rows)


if __name__ == "__main__":
    logging.disable(logging.WARNING)
    for part in sys.argv[1:] or [*SCREENS, "plate15"]:
        plate15() if part == "plate15" else terms(part)
