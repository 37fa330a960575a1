"""The cost of a likelihood pass and of a sweep, in process, and how it grows with the screen."""

import json
import math
import subprocess
import sys
import time

import numba
import numpy as np
import pandas as pd
import psutil

from benchmarks.studies import SCREENS, genome_curves
from qfaray.kernels.logistic import evaluate
from qfaray.kernels.records import K, R
from qfaray.screens.observations import to_observations
from tests.models.sampler import Sampler


@numba.njit
def scalar_pass(times, density, first, log_K, log_r, P, squares):
    for culture in range(len(squares)):
        capacity, rate, total = math.exp(log_K[culture]), math.exp(log_r[culture]), 0.0
        excess = capacity / P - 1
        for n in range(first[culture], first[culture + 1]):
            total += (density[n] - capacity / (1 + excess * math.exp(-rate * times[n]))) ** 2
        squares[culture] = total


def median_seconds(function, repeats):
    seconds = []
    for _ in range(repeats):
        began = time.perf_counter()
        function()
        seconds.append(time.perf_counter() - began)
    return float(np.median(seconds))


def genome(copies):
    """The genome-wide pair, repeated under new names."""
    tables = {}
    for name, path in zip(SCREENS, genome_curves(), strict=True):
        rows = pd.read_csv(path, sep="\t", keep_default_na=False)
        tables[name] = pd.concat(
            rows.assign(orf=rows["orf"] + f"-{copy}", culture=rows["culture"] + f"-{copy}")
            for copy in range(copies)
        )
    return to_observations(tables)


def one_chain(copies, warmup):
    """Seconds for a scalar pass, a pass and a sweep after warm-up, and the memory then."""
    sampler = Sampler("jhm", genome(copies), warmup=warmup).advance(warmup + 5).settle()
    curves, context, cultures = sampler.curves, sampler.context, sampler.curves.cultures
    cultures["next_value"] = cultures["value"]
    first, squares = np.append(cultures["first"], cultures["last"][-1]), np.empty(len(cultures))
    values = [cultures["value"][:, trait].copy() for trait in (K, R)]
    plain = curves.time, curves.density, first, *values, context.population["P"], squares
    ours = curves, 0, len(cultures), context.population, context.work
    result = {
        "scalar": median_seconds(lambda: scalar_pass(*plain), 31),
        "pass": median_seconds(lambda: evaluate(*ours), 31),
    }
    np.testing.assert_allclose(cultures["next_squares"], squares, rtol=1e-9)
    code = numba.njit(evaluate.py_func, error_model="numpy")
    code(*ours)
    assembly = code.inspect_asm(code.signatures[0])
    result["sweep"] = median_seconds(lambda: sampler.advance(6), 7) / 6
    sampler.blocks.orfs["visits"] = 0
    return result | {
        "registers": next((r for r in ("zmm", "ymm", ".2d") if r in assembly), "none"),
        "no_jumps": median_seconds(lambda: sampler.advance(6), 7) / 6,
        "gigabytes": psutil.Process().memory_info().rss / 1e9,
    }


def measure(copies, warmup):
    """`one_chain` in a new process, so that the memory is its own."""
    command = [sys.executable, "-m", "benchmarks.sweeps", str(copies), str(warmup)]
    return json.loads(subprocess.run(command, check=True, stdout=subprocess.PIPE).stdout)


if __name__ == "__main__":
    print(json.dumps(one_chain(*map(int, sys.argv[1:]))))
