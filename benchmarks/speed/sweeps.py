"""The cost of a likelihood pass and of a sweep, in process, and how it grows with the screen."""

import functools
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
from qfaray.models.paper.kernels.density.likelihood import evaluate
from qfaray.numerics import compiler
from qfaray.numerics.linking import EntryCompiler
from qfaray.screens.observations import to_observations
from tests.models.paper.sampler import Sampler

CYCLE = 10  # sweeps timed together, since some moves take turns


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


def in_turns(functions, rounds, repeats=3):
    """Each function's median seconds. They take turns, so a busy host slows them all alike."""
    seconds = [[median_seconds(f, repeats) for f in functions.values()] for _ in range(rounds)]
    return dict(zip(functions, np.median(seconds, axis=0), strict=True))


def warm_chain(copies, warmup):
    return Sampler("jhm", genome(copies), warmup=warmup).advance(warmup + 5).settle()


def kernel():
    """Seconds for a scalar pass, a pass and a sweep of one chain, and the registers used."""
    sampler = warm_chain(copies=1, warmup=400)
    memory, log_P = sampler.memory, float(sampler.values()["log_P"])
    layout, values = memory.layout, memory.by_culture("value")[0].T.copy()
    memory.cultures["next_value"], squares = memory.cultures["value"], np.empty(len(layout.points))
    plain = layout.time, layout.values, layout.first_value, *values, math.exp(log_P), squares
    ours = memory.chains[0], 0, memory.rows, log_P, False
    # Code from the cache cannot be inspected.
    one_pass = compiler._compiled(evaluate.py_func, pipeline_class=EntryCompiler)
    scalar_pass(*plain)
    one_pass(*ours)
    np.testing.assert_allclose(memory.by_culture("next_squares")[0], squares, rtol=1e-9)
    assembly = one_pass.inspect_asm(one_pass.signatures[0])
    visits = memory.bundles["visits"].copy()

    def sweeps(jumps):
        memory.bundles["visits"] = visits * jumps
        sampler.advance(CYCLE).settle()

    timed = {
        "scalar": lambda: scalar_pass(*plain),
        "pass": lambda: one_pass(*ours),
        "sweep": lambda: sweeps(True),
        "no_jumps": lambda: sweeps(False),
    }
    seconds = in_turns(timed, rounds=21)
    return seconds | {
        "sweep": seconds["sweep"] / CYCLE,
        "no_jumps": seconds["no_jumps"] / CYCLE,
        "registers": next((r for r in ("zmm", "ymm", ".2d") if r in assembly), "none"),
    }


def growth():
    """Ten times the ORFs against one screen. The larger memory still holds the smaller screen."""
    timed, memory = {}, {}
    for copies in (1, 10):
        timed[copies] = functools.partial(warm_chain(copies, warmup=60).advance, CYCLE)
        memory[copies] = psutil.Process().memory_info().rss
    seconds = in_turns(timed, rounds=15, repeats=1)
    return {"sweep": seconds[10] / seconds[1], "memory": memory[10] / memory[1]}


def measure(name):
    """`kernel` or `growth` in a new process, so that the memory is its own."""
    command = [sys.executable, "-m", "benchmarks.speed.sweeps", name]
    return json.loads(subprocess.run(command, check=True, stdout=subprocess.PIPE).stdout)


if __name__ == "__main__":
    print(json.dumps({"kernel": kernel, "growth": growth}[sys.argv[1]]()))
