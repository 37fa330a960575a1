"""Runs `numpyro_jhm.py` in its own environment, which is installed on first use."""

import json
import os
import subprocess
import sys
from pathlib import Path

import numpy as np

from benchmarks.studies import WORK
from qfaray.models.paper.priors import NORMAL_PRIORS

PYTHON = WORK / "numpyro" / "bin" / "python"
ONE_THREAD = {"XLA_FLAGS": "--xla_cpu_multi_thread_eigen=false", "NPROC": "1"}


def install():
    if not PYTHON.exists():
        subprocess.run([sys.executable, "-m", "venv", PYTHON.parents[1]], check=True)
    subprocess.run([PYTHON, "-m", "pip", "install", "-q", "numpyro"], check=True)


def sample(folder, data, priors, start, names, seed, warmup, draws):
    """Returns the draws of the globals in `names`, and the CPU seconds before them and for them."""
    np.savez(folder / "data.npz", **data)
    np.savez(folder / "start.npz", **start)
    normals = {name: [priors[key] for key in NORMAL_PRIORS[name]] for name in names}
    job = {"normal_priors": normals, "p": priors["p"], "seed": seed}
    (folder / "job.json").write_text(json.dumps(job | {"warmup": warmup, "draws": draws}))
    command = [PYTHON, Path(__file__).with_name("numpyro_jhm.py"), folder]
    with (folder / "log").open("w") as log:
        subprocess.run(command, check=True, stderr=log, env=os.environ | ONE_THREAD)
    result = dict(np.load(folder / "draws.npz"))
    return result, tuple(result.pop("seconds"))
