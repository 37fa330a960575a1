"""Runs the command line as users do, on small real runs that are fitted once."""

import functools
import io
import subprocess
import sys

import pandas as pd

import qfaray


def run_command(*arguments, status=0):
    """The table on standard output, if the command succeeds, and standard error."""
    command = [sys.executable, "-m", "qfaray", *map(str, arguments)]
    done = subprocess.run(command, capture_output=True, text=True, timeout=300)
    assert done.returncode == status, done.stderr
    assert "Traceback" not in done.stderr
    return pd.read_csv(io.StringIO(done.stdout), sep="\t") if done.stdout else None, done.stderr


@functools.cache
def small_run(model, folder):
    out = folder / f"analysed-{model}"
    control, query, _ = qfaray.simulate(orfs=10, replicates=4, interactions=2, strength=1, seed=1)
    fit = {"jhm": qfaray.fit_jhm, "two-stage": qfaray.fit_two_stage}[model]
    return fit(control, query, out=out, chains=2, warmup=40, draws=30, thin=1, in_process=True)
