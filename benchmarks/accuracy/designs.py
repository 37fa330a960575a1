"""Does every model converge at its defaults, whatever the design?

python -m benchmarks.accuracy.designs

Each design is a simulated pair of 40 ORFs. The SHM fits the query, and the IHM the fitnesses of
least-squares fits, so that dead and failed cultures reach it as they would in practice.
"""

import itertools
import logging
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor

import pandas as pd

import qfaray
from benchmarks.studies import outcome, show
from qfaray.analysis.baselines.methods import least_squares_fitnesses
from qfaray.screens.observations import to_observations

SEEDS, ORFS, CROWD = range(3), 40, 1000
OPTIONS = {"in_process": True, "progress": False, "max_draws": 5000}  # half the default cap
DESIGNS = {
    "1 replicate": {"replicates": 1},
    "2 replicates": {"replicates": 2},
    "4 replicates": {"replicates": 4},
    "8 replicates": {"replicates": 8},
    "3% failed, 3% late": {"failed_spots": 0.03, "late_spots": 0.03},
    "10% failed": {"failed_spots": 0.1},
    "10% late": {"late_spots": 0.1},
    "1 replicate, 5% failed": {"replicates": 1, "failed_spots": 0.05},
    "A tenth of the query dead": {"dead_strains": 0.1},
    "Half of it dead": {"dead_strains": 0.5},
    "Nine tenths dead": {"dead_strains": 0.9},
    "One strain with 1,000 cultures": {"crowd": True},
}


def screens(seed, crowd=False, **design):
    pair = list(qfaray.simulate(orfs=ORFS, seed=seed, **{"replicates": 4} | design))[:2]
    if crowd:
        many = list(qfaray.simulate(orfs=2, replicates=CROWD, interactions=0, seed=seed))[:2]
        for index, rows in enumerate(many):
            rows = rows[rows["orf"] == rows["orf"].iloc[0]]
            rows = rows.assign(orf="CROWD", gene="CROWD", culture="crowd-" + rows["culture"])
            pair[index] = pd.concat([pair[index], rows])
    return [rows[["orf", "gene", "culture", "time", "density"]] for rows in pair]


def fitnesses(rows):
    observed = to_observations({"screen": rows})
    names = {"orf": observed["orf"].values[observed["culture_orf"].values]}
    names["culture"] = observed["culture_name"].values
    return least_squares_fitnesses(observed, None)[["fitness"]].assign(**names)


FITS = {
    "JHM": qfaray.fit_jhm,
    "SHM": lambda control, query, **options: qfaray.fit_shm(query, **options),
    "IHM": lambda *pair, **options: qfaray.fit_ihm(*map(fitnesses, pair), **options),
}


def fit(model, name, seed):
    logging.disable(logging.WARNING)
    with tempfile.TemporaryDirectory() as folder:
        began, options = time.process_time(), OPTIONS | {"seed": seed}
        run = FITS[model](*screens(seed, **DESIGNS[name]), out=f"{folder}/run", **options)
        seconds, end = time.process_time() - began, outcome(run)
    print(model, name, seed, end, round(seconds), file=sys.stderr)
    return end["End"], seconds


def cell(results):
    ends, seconds = zip(*results, strict=True)
    others = ", ".join(end for end in ends if end != "converged")
    counted = f"{ends.count('converged')} of {len(ends)}"
    return f"{counted}{f' ({others})' * bool(others)}, {max(seconds):.0f} s"


if __name__ == "__main__":
    models = sys.argv[1:] or FITS
    with ProcessPoolExecutor() as pool:
        jobs = {
            (model, name, seed): pool.submit(fit, model, name, seed)
            for seed, model, name in itertools.product(SEEDS, models, DESIGNS)
        }
    rows = [
        {"Design": name}
        | {model: cell(jobs[model, name, seed].result() for seed in SEEDS) for model in models}
        for name in DESIGNS
    ]
    show("Seeds that converged, and the longest run's CPU seconds", rows)
