"""Fits on a real three-node cluster, with faults.

python -m benchmarks.cluster.three_nodes [--times N] [SCENARIO ...]

Every scenario must end with the draws of a fit in process. Runs are on S3, and the workers see
neither the input files nor the head's folder.
"""

import argparse
import contextlib
import logging
import sys
import time
import uuid

import fsspec
import xarray as xr

import qfaray
from benchmarks.cluster.namespaces import ADDRESS, NODES, Cluster, enter, wait_for
from benchmarks.studies import show

SETTINGS = {"warmup": 100, "thin": 2, "chains": 2}
ENDLESS = 100_000


class Trial:
    def __init__(self):
        self.cluster = Cluster()
        self.cluster.start(*NODES)
        self.folder = self.cluster.folder
        qfaray.simulate(orfs=24, replicates=4, out=self.folder)
        self.screens = [self.folder / f"{name}.tsv" for name in ("control", "query")]
        fsspec.filesystem("s3").mkdir("runs")
        self.reference = qfaray.fit_jhm(
            *self.screens, out=self.folder / "alone", draws=10, in_process=True, **SETTINGS
        )

    def fit(self, out, *words, address=ADDRESS, **environment):
        settings = [word for name, value in SETTINGS.items() for word in (f"--{name}", value)]
        words = "--out", out, "--address", address, "--no-progress", *settings, *words
        return self.cluster.qfaray("fit", "jhm", *self.screens, *words, **environment)

    def draws_beyond(self, out, count, process=None):
        def enough():
            if process and process.poll() is not None:
                raise AssertionError(f"the fit ended early:\n{process.stderr.read()}")
            with contextlib.suppress(qfaray.InputError):
                draws = qfaray.open_run(out).status()["draws"]
                return draws > count and draws

        return wait_for(enough)

    def compare(self, out):
        run = qfaray.open_run(out)
        draws = run.status()["draws"]
        if draws > self.reference.status()["draws"]:
            qfaray.resume(self.reference, draws=draws, in_process=True)
        expected = self.reference.posterior().sel(draw=slice(draws - 1))
        expected = expected.sel(culture_draw=slice(draws - 1))
        xr.testing.assert_equal(run.posterior().load(), expected.load())
        return f"{draws:,} identical draws"

    def survives(self, out, fault):
        """Apply the fault in mid-run, see the run go on without that node, and stop it."""
        fit = self.fit(out, "--draws", ENDLESS, "--shards", 3)
        self.draws_beyond(out, 0, fit)
        spread = self.cluster.nodes_with_shards()
        assert len(spread) == len(self.cluster.nodes), f"shards are only on {spread}"
        fault()
        began = time.monotonic()
        line = next(line for line in fit.stderr if "going back" in line)
        self.draws_beyond(out, qfaray.open_run(out).status()["draws"], fit)
        seconds = time.monotonic() - began
        qfaray.open_run(out).stop()
        assert fit.wait() == 3, fit.stderr.read()
        return f"{self.compare(out)}; sampling again after {seconds:.0f} s", line


def refusals(trial):
    """Each is a clear error within a minute, and leaves no run behind."""
    cases = {
        "Connection refused": {"address": f"{NODES['first']}:6379"},
        "RAY_AUTH_TOKEN": {"RAY_AUTH_TOKEN": "0" * 64},
    }
    for words, options in cases.items():
        _, errors = (fit := trial.fit("s3://runs/refused", **options)).communicate(timeout=60)
        assert fit.returncode == 1 and words in errors and "Traceback" not in errors, errors
    assert not fsspec.filesystem("s3").exists("runs/refused")
    return "a wrong address and a wrong token are refused"


def detached(trial):
    """The command returns, and the run is followed and stopped from another machine."""
    out = "s3://runs/detached"
    _, errors = (fit := trial.fit(out, "--draws", ENDLESS, "--detach")).communicate()
    assert fit.returncode == 0, errors
    trial.draws_beyond(out, 0)
    _, errors = (other := trial.fit("s3://runs/beside", "--draws", 30)).communicate()
    assert other.returncode == 0, errors
    assert qfaray.open_run(out).stop()
    wait_for(lambda: not trial.cluster.nodes_with_shards())
    return f"{trial.compare(out)}; a second run beside it, {trial.compare('s3://runs/beside')}"


def from_a_laptop(trial):
    """Through Ray Client, from a machine that is no node, into a folder of its own."""
    name, address = uuid.uuid4().hex, f"ray://{NODES['head']}:10001"
    out, left = trial.folder / name, f"s3://runs/{name}"
    fit = trial.fit(out, "--draws", 120, "--shards", 3, address=address, node=None)
    _, errors = fit.communicate(timeout=600)
    assert fit.returncode == 0, errors
    fit = trial.fit(left, "--draws", 120, "--detach", address=address, node=None)
    _, errors = fit.communicate(timeout=600)
    assert fit.returncode == 0, errors
    wait_for(lambda: qfaray.open_run(left).status()["state"] == "finished")
    wait_for(lambda: not trial.cluster.nodes_with_shards())
    return f"{trial.compare(out)}; detached, {trial.compare(left)}"


def laptop_to_bucket(trial):
    """Through Ray Client and into a bucket, so that the monitor is an actor on the cluster."""
    out, address = "s3://runs/laptop", f"ray://{NODES['head']}:10001"
    _, errors = (fit := trial.fit(out, "--draws", 120, address=address, node=None)).communicate()
    assert fit.returncode == 0 and "in this process" not in errors, errors
    return trial.compare(out)


def worker_killed(trial):
    result, warning = trial.survives("s3://runs/killed", lambda: trial.cluster.kill("second"))
    assert NODES["second"] in warning, warning
    del trial.cluster.nodes["second"]
    return result


def worker_partitioned(trial):
    result, _ = trial.survives("s3://runs/cut", lambda: trial.cluster.partition("first"))
    trial.cluster.heal("first")
    return result


def head_killed(trial):
    out = "s3://runs/headless"
    fit = trial.fit(out, "--draws", ENDLESS)
    trial.draws_beyond(out, 0, fit)
    trial.cluster.kill("head")
    fit.wait()
    qfaray.resume(out, draws=qfaray.open_run(out).status()["draws"] + 50, in_process=True)
    return f"{trial.compare(out)} after resuming elsewhere"


_IN_ORDER = (
    refusals,
    detached,
    from_a_laptop,
    laptop_to_bucket,
    worker_killed,
    worker_partitioned,
    head_killed,
)
SCENARIOS = {scenario.__name__: scenario for scenario in _IN_ORDER}


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("scenarios", nargs="*", help=", ".join(SCENARIOS))
    parser.add_argument("--times", type=int, default=1, help="how often to run from_a_laptop")
    names, times = vars(parser.parse_args()).values()
    if unknown := set(names) - set(SCENARIOS):
        raise SystemExit(
            f"there is no scenario {unknown.pop()}: choose from {', '.join(SCENARIOS)}"
        )
    enter("benchmarks.cluster.three_nodes")
    logging.getLogger("qfaray").setLevel(logging.ERROR)
    trial, rows = Trial(), []
    for name, scenario in SCENARIOS.items():
        repeats = times if scenario is from_a_laptop else 1
        for _ in range(repeats if name in names or not names else 0):
            rows.append({"Scenario": name.replace("_", " "), "Result": scenario(trial)})
            print(*rows[-1].values(), sep=": ", file=sys.stderr)
    show("Three nodes in network namespaces", rows)


if __name__ == "__main__":
    main()
