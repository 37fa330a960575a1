"""What the tests of the store, the engine and their commands share."""

import contextlib
import functools
import subprocess
import sys
import time
from unittest import mock

import xarray as xr

import qfaray
from qfaray.api import fitting
from qfaray.screens.observations import to_observations
from qfaray.workflow.fits import launching, stages
from tests.engine.toy import ToyModel

PATIENCE = 300  # seconds; the first use compiles the kernels
COMMAND = [sys.executable, "-m", "qfaray"]
ENDLESS = 10**6


@functools.cache
def screens():
    return qfaray.simulate(orfs=13, replicates=3, time_points=6)[:2]


@functools.cache
def _observations():
    return to_observations(dict(zip(("control", "query"), screens(), strict=True)))


@contextlib.contextmanager
def toy_model(**quirks):
    """Within this, `fit_toy` and `qfaray.resume` run the toy model."""

    def build(name, observations, settings):
        orfs, cultures = observations.sizes["orf"], observations.sizes["culture"]
        return ToyModel(orfs, cultures // orfs, settings["seed"], settings["warmup"], **quirks)

    no_curves = mock.patch.object(launching, "misfits", lambda run: [])
    with mock.patch.object(stages, "model_of", build), no_curves:
        yield


def fit_toy(out, **options):
    options = {"warmup": 10, "thin": 2, "in_process": True} | options
    with mock.patch.object(fitting, "load_curves", lambda *_: _observations()):
        return qfaray.fit_jhm(None, None, out=out, **options)


def assert_same_draws(run, expected):
    xr.testing.assert_identical(run.posterior().load(), expected.posterior().load())
    xr.testing.assert_identical(run.moments(), expected.moments())


def wait_until(condition):
    """Poll for a true value. A run that does not exist yet counts as a false one."""
    deadline = time.monotonic() + PATIENCE
    while time.monotonic() < deadline:
        with contextlib.suppress(qfaray.InputError):
            if value := condition():
                return value
        time.sleep(0.05)
    raise AssertionError("the condition never held")


def wait_for_draws(out):
    return wait_until(lambda: qfaray.open_run(out).status()["draws"])


def command(*arguments):
    words = [*COMMAND, *map(str, arguments)]
    return subprocess.run(words, capture_output=True, text=True, timeout=PATIENCE)


@contextlib.contextmanager
def started(*arguments):
    words = [*COMMAND, *map(str, arguments)]
    with subprocess.Popen(words, stderr=subprocess.PIPE, text=True) as process:
        try:
            yield process
        finally:
            process.kill()


def write_screens(folder):
    paths = [folder / "control.tsv", folder / "query.tsv"]
    for table, path in zip(screens(), paths, strict=True):
        table.to_csv(path, sep="\t", index=False)
    return paths
