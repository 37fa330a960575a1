"""Do the terms improve the predictive checks?

python -m benchmarks.accuracy.predictive RUN [RUN ...]

The check is the report's: percentiles of the residuals in stretches of time, against simulations.
`benchmarks.accuracy.measured` leaves runs with and without the terms in benchmarks/work/.
"""

import sys
from pathlib import Path

import numpy as np

import qfaray
from benchmarks.studies import show
from qfaray.report.plots.predictive import Simulation
from qfaray.report.views.results import Results


def rows(path):
    for fit in Results(qfaray.open_run(path)).fits():
        _, observed, simulated = Simulation(fit, None).quantiles(residuals=True)
        gaps = observed.mean(axis=1) - simulated.mean(axis=1)
        draws = fit.posterior["draw"].values[:: max(1, fit.posterior.sizes["draw"] // 50)]
        yield {
            "Run": Path(path).name,
            "Screen": fit.condition,
            "Gap between percentiles (noise sds)": np.sqrt((gaps**2).mean()),
            "Noise sd": np.exp(-0.5 * np.median(fit.draws("log_nu", draws))),
            "Replicates' sd of log r": np.exp(-0.5 * np.median(fit.draws("log_tau_r", draws))),
        }


if __name__ == "__main__":
    show("Root mean square gaps, and medians", [row for run in sys.argv[1:] for row in rows(run)])
