"""Does `qfaray fit` converge at its defaults on measured and awkward screens?

python -m benchmarks.accuracy.measured [CASE[:SEED,SEED...] ...]
"""

import sys

import numpy as np

from benchmarks.speed.measuring import timed_fit
from benchmarks.studies import SCREENS, SHARED, outcome, show

DATA, INPUTS = SHARED / "data", SHARED / "inputs"
RAD9 = {degrees: DATA / f"rad9/{degrees}C.tsv.gz" for degrees in (23, 27, 36)}
PLATE_15 = [DATA / f"plate15/{name}_raw.txt.gz" for name in ("ura3", "cdc13-1")]
TERMS = ("--plate-effects", "--failed-spots")
STALL = INPUTS / "identical-replicates-stall"
# The model, its screens, further options and the number of seeds.
CASES = {
    "hundred-orfs": ("jhm", [DATA / f"hundred-orfs/{name}.tsv.gz" for name in SCREENS], (), 10),
    "plate15": ("jhm", PLATE_15, (), 3),
    "plate15-terms": ("jhm", PLATE_15, TERMS, 3),
    "rad9": ("jhm", [RAD9[23], RAD9[27]], (), 3),
    "rad9-no-edges": ("jhm", [RAD9[23], RAD9[27]], ("--drop-edges",), 3),
    "rad9-terms": ("jhm", [RAD9[23], RAD9[27]], ("--plate-effects",), 1),
    "rad9-36C": ("jhm", [RAD9[23], RAD9[36]], ("--drop-edges",), 1),
    "mostly-dead": ("jhm", [INPUTS / f"mostly-dead-query/{name}.tsv" for name in SCREENS], (), 3),
    "identical": ("shm", [STALL / "plate.csv"], ("--layout", STALL / "layout.csv"), 3),
}


def fit(case, seeds):
    model, screens, options, count = CASES[case]
    rows, first = [], None
    for seed in seeds or range(count):
        run, cost = timed_fit(f"{case}-{seed}", model, screens, *options, "--seed", seed)
        row = {"Screens": case, "Seed": seed, **outcome(run)}
        row |= {"Seconds": round(cost.seconds), "CPU seconds": round(cost.cpu_seconds)}
        if model == "jhm":
            probability = run.hits().set_index("orf")["probability"].sort_index()
            first = probability if first is None else first
            row["Largest gap to the first seed's probability"] = np.abs(probability - first).max()
        print(row, file=sys.stderr)
        rows.append(row)
    return rows


if __name__ == "__main__":
    asked = [word.partition(":") for word in sys.argv[1:] or CASES]
    chosen = [(case, [int(seed) for seed in seeds.split(",") if seed]) for case, _, seeds in asked]
    show("Measured screens", [row for each in chosen for row in fit(*each)])
