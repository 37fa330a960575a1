"""The MHM on simulated experiments: its calibration, what sharing gains, and how it scales.

Usage: python -m benchmarks.speed.many_conditions calibration
       python -m benchmarks.speed.many_conditions sharing
       python -m benchmarks.speed.many_conditions scale CONDITIONS [options of `qfaray fit`]
"""

import logging
import sys
import tempfile
import time
from unittest import mock

import numpy as np
import pandas as pd

from benchmarks.speed.measuring import stored_gigabytes, timed_fit
from benchmarks.studies import WORK, outcome, show
from qfaray.analysis.conditions.tables import hit_tables
from qfaray.analysis.hits.criteria import Criteria
from qfaray.models.mhm import estimates
from tests.models.mhm.experiments import experiment, fit, from_the_model

STRAINS, SHARE = 4300, 0.05


def by_strain(table):
    """The tables of a short fit, with hits at an FDR of 0.05, joined in the order of the truth."""
    with tempfile.TemporaryDirectory() as out:
        tables = hit_tables(fit(table, out, draws=200), Criteria(fdr=0.05))
    return pd.concat(tables[name].sort_values("orf") for name in sorted(tables))


def calibration():
    """The plates, the noise and the size of a hit are estimated as in any fit."""
    parts = []
    for seed, conditions in enumerate((2, 2, 3, 6)):
        table, sign, effect = from_the_model(2000, conditions, seed=seed)
        parts.append(
            by_strain(table).assign(real=sign.T[1:].ravel() != 0, true=effect.T[1:].ravel())
        )
    cells = pd.concat(parts)
    cells["covered"] = cells["true"].between(cells["effect_low"], cells["effect_high"])
    classes = pd.cut(cells["probability"], [0, 0.05, 0.2, 0.5, 0.8, 0.95, 1], include_lowest=True)
    rows = cells.groupby(classes.rename("Class").astype(str)).agg(
        Cells=("real", "size"),
        Probability=("probability", "mean"),
        Real=("real", "mean"),
        Covered=("covered", "mean"),
    )
    show("Calibration", rows.reset_index())
    hits = cells[cells["type"] != "none"]
    print(f"\nFalse at an FDR of 0.05: {1 - hits['real'].mean():.3f}")
    print(f"Covered by the 95% intervals: {cells['covered'].mean():.3f}")


def drugs(strains, conditions, random):
    """Fold changes for a control and drugs of four doses. A drug's hits grow with its dose."""
    drug, dose = np.divmod(np.arange(conditions - 1), 4)
    shape = strains, drug.max() + 1
    sizes = random.choice([-1, 0, 1], shape, p=[SHARE / 2, 1 - SHARE, SHARE / 2])
    sizes = sizes * random.uniform(0.2, 0.6, shape)
    return np.exp(np.column_stack([np.zeros(strains), sizes[:, drug] * (dose + 1) / 4]))


def sharing():
    """Four doses of one drug, and a fifth condition whose hits are other strains."""
    effects = drugs(STRAINS, 6, np.random.default_rng(0))
    effects[:, 5] **= 2
    table, rows = experiment(effects), {}
    names = ["Dose 1", "Dose 2", "Dose 3", "Dose 4", "Unrelated"]
    unlinked = mock.patch.object(estimates, "parents_of", lambda scores: np.full(6, -1))
    with unlinked:
        results = {"Without links": by_strain(table)}
    results["With links"] = by_strain(table)
    pairs = (table[table["condition"].isin(["C0", f"C{c}"])] for c in range(1, 6))
    results["A fit for each"] = pd.concat(map(by_strain, pairs))
    real = effects.T[1:] != 1
    for method, cells in results.items():
        hit = (cells["type"] != "none").to_numpy().reshape(5, -1)
        rows[method] = [
            f"{(h & r).sum()}, {(h & ~r).sum()} false" for h, r in zip(hit, real, strict=True)
        ]
    show("Hits at an FDR of 0.05", {"Condition": names, "Real": real.sum(axis=1), **rows})


def scale(conditions, *options):
    path = WORK / "mhm" / f"{conditions}-conditions.csv"
    effects = drugs(STRAINS, int(conditions), np.random.default_rng(0))
    if not path.exists():
        path.parent.mkdir(parents=True, exist_ok=True)
        experiment(effects).to_csv(path, index=False, float_format="%.5g")
    run, cost = timed_fit("mhm/scale", "mhm", [path], "--control", "C0", "--no-progress", *options)
    began = time.process_time()
    tables = hit_tables(run, Criteria(fdr=0.05))
    seconds = time.process_time() - began
    hit = np.array([table.sort_values("orf")["type"] != "none" for table in tables.values()])
    real = effects.T[1:] != 1
    row = {**outcome(run), **cost._asdict(), "Store (GB)": stored_gigabytes(WORK / "mhm/scale")}
    row |= {"All tables (CPU s)": seconds, "Found": hit[real].mean(), "False": 1 - real[hit].mean()}
    show(f"{conditions} conditions {' '.join(options)}", [row])


if __name__ == "__main__":
    logging.disable(logging.WARNING)
    {"calibration": calibration, "sharing": sharing, "scale": scale}[sys.argv[1]](*sys.argv[2:])
