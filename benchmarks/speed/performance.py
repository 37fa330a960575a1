"""The cost of the paper's models: python -m benchmarks.speed.performance [PART ...]

All parts together take about an hour on two cores. Results are kept in benchmarks/work/, so
parts can be run one at a time, and the table shows the latest of each.
"""

import contextlib
import json
import shutil
import subprocess
import sys
import time

import numpy as np

import qfaray
from benchmarks.speed import against_peers, sweeps
from benchmarks.speed.measuring import stored_gigabytes, timed_fit
from benchmarks.studies import GENOME_FITNESSES, WORK, finished_run, genome_curves, show
from qfaray.models.paper.build import compile_kernels

RESULTS = WORK / "performance.json"
GENOME_RUN = WORK / "genome-run"


def minutes(cost):
    return f"{cost.seconds / 60:.1f} min"


def genome():
    run, cost = timed_fit(GENOME_RUN.name, "jhm", genome_curves(), interval=2.0)
    stored = stored_gigabytes(GENOME_RUN)
    status = run.status()
    monitor = status["check"]["monitor_seconds"] / cost.seconds
    return {
        "Genome-wide JHM, command to automatic stop": (
            f"{minutes(cost)} ({status['draws']} draws a chain)"
        ),
        "Memory of all processes": f"{cost.gigabytes:.1f} GB",
        "Size of the store": f"{stored:.2f} GB",
        "The monitor's share of the time": f"{monitor:.1%}",
    }


def seeds():
    first, second = (
        finished_run(qfaray.fit_jhm, genome_curves(), path, **options).hits().set_index("orf")
        for path, options in ((GENOME_RUN, {}), (WORK / "genome-seed-1", {"seed": 1}))
    )
    gap = (first["probability"] - second["probability"]).abs()
    flagged = first["chains_disagree"] | second["chains_disagree"]
    apart = gap > 0.2
    return {
        "ORFs whose `probability` differs by over 0.2 between two seeds": (
            f"{apart.sum()} of {len(gap):,}, {(apart & flagged).sum()} of them flagged; "
            f"largest difference {gap.max():.2f}"
        )
    }


def peers():
    results = against_peers.measure()
    rows = {
        f"Lowest ESS a CPU second against the best peer, {screen}": (
            f"{whole:,.0f} times; {sampling:,.0f} after warm-up"
        )
        for screen, (_, (whole, sampling)) in results.items()
    }
    return rows | {"Plate 15, Ray's start included": f"{results['plate15'][0]:.0f} s"}


def kernel():
    one = sweeps.measure("kernel")
    return {
        "One likelihood pass against the scalar loop": (
            f"{one['scalar'] / one['pass']:.1f} times ({1e3 * one['pass']:.1f} ms against "
            f"{1e3 * one['scalar']:.1f} ms; {one['registers']} registers)"
        ),
        "One sweep of one chain": (
            f"{one['sweep'] / one['pass']:.0f} passes ({1e3 * one['sweep']:.0f} ms, or "
            f"{one['sweep'] / one['scalar']:.1f} scalar passes); "
            f"{one['no_jumps'] / one['pass']:.0f} without the jumps"
        ),
    }


def growth():
    ratios = sweeps.measure("growth")
    return {
        "Ten times the ORFs: time a sweep": f"{ratios['sweep']:.1f} times",
        "Ten times the ORFs: memory": f"{ratios['memory']:.1f} times",
    }


def sweeps_per_second(shards):
    """Extend a copy of the genome-wide run, and read its pace from the heartbeat."""
    copy = WORK / "genome-copy"
    shutil.rmtree(copy, ignore_errors=True)
    shutil.copytree(GENOME_RUN, copy)
    fit = qfaray.resume(copy, draws=10_000, shards=shards, background=True, progress=False)
    start, marks = fit.status()["sweeps"], []
    while len(marks) < 2 or marks[-1][0] - marks[0][0] < 25:
        sweeps = fit.status()["sweeps"]
        if sweeps > (marks[-1][1] if marks else start + 16):
            marks.append((time.monotonic(), sweeps))
        time.sleep(1.0 if len(marks) > 1 else 0.2)
    fit.stop()
    shutil.rmtree(copy)
    return np.polyfit(*np.transpose(marks), 1)[0]


def shards():
    one, two = np.median([[sweeps_per_second(n) for n in (1, 2)] for _ in range(3)], axis=0)
    measured = f"{two / one:.2f} times ({two:.1f} against {one:.1f} sweeps a second)"
    return {"2 shards against 1, genome-wide": measured}


def seconds_to_first_sweep():
    out = WORK / "first-sweep"
    shutil.rmtree(out, ignore_errors=True)
    command = [sys.executable, "-m", "qfaray", "fit", "jhm", *genome_curves(), "--out", out]
    began = time.monotonic()
    with subprocess.Popen([*command, "--in-process"], stderr=subprocess.PIPE, text=True) as fit:
        next(line for line in fit.stderr if line.startswith("Warming up"))
        seconds = time.monotonic() - began
        fit.kill()
    return seconds


def start():
    seconds = np.median([seconds_to_first_sweep() for _ in range(7)])
    return {"Command to the end of the first sweep, genome-wide, in process": f"{seconds:.1f} s"}


def stages():
    _, ihm = timed_fit("genome-ihm", "ihm", GENOME_FITNESSES)
    _, both = timed_fit("genome-two-stage", "two-stage", genome_curves(), interval=2.0)
    return {
        "Genome-wide IHM": minutes(ihm),
        "Genome-wide two-stage analysis": minutes(both),
    }


PARTS = {p.__name__: p for p in (genome, seeds, peers, kernel, shards, growth, start, stages)}


def main(names):
    if unknown := set(names) - {*PARTS, "table"}:
        raise SystemExit(f"there is no part {unknown.pop()}: choose from {', '.join(PARTS)}, table")
    compile_kernels()
    genome_curves()
    results = {}
    with contextlib.suppress(FileNotFoundError):
        results = json.loads(RESULTS.read_text())
    for name in PARTS:
        if name in names or not names:
            results[name] = PARTS[name]()
            RESULTS.write_text(json.dumps(results))
    rows = [
        {"Measure": measure, "Measured": measured}
        for name in PARTS
        for measure, measured in results.get(name, {}).items()
    ]
    show("Performance", rows)


if __name__ == "__main__":
    main(sys.argv[1:])
