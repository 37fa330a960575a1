"""Fits on an existing cluster: the check beforehand, and leaving a fit to run there."""

import functools
import logging
import sys
from dataclasses import replace

from qfaray.engine.ray.addresses import cluster_address, probe
from qfaray.errors import InputError
from qfaray.report.status.wording import run_command
from qfaray.store import retries
from qfaray.store.files import Files
from qfaray.store.lease import count_writers
from qfaray.store.manifest import read_manifest
from qfaray.workflow.fits.driving import drive
from qfaray.workflow.options import Execution, Launch
from qfaray.workflow.results.runs import Run

_log = logging.getLogger(__name__)
_REACHING_SECONDS = 10.0


def require_cluster(execution: Execution) -> None:
    """Refuse an address that cannot be joined, before a run is created for it."""
    placement, launch = execution.placement, execution.launch
    started = "ray" in sys.modules and sys.modules["ray"].is_initialized()
    address = cluster_address(placement.address)
    if launch.detach and (placement.in_process or not (started or address)):
        raise InputError("--detach needs a Ray cluster that stays up: give --address")
    if launch.detach and launch.background:
        raise InputError("a fit is either detached or in the background")
    if address and not (started or placement.in_process):
        probe(address)


def detached(files: Files, execution: Execution) -> Run:
    from qfaray.engine.ray.detached import detach

    before, quiet = count_writers(files), replace(execution, launch=Launch(progress=False))
    reach, work = (functools.partial(call, files.location) for call in (_reach, _drive))
    detach(
        execution.placement.address,
        reach,
        functools.partial(work, quiet),
        lambda: count_writers(files) > before,
    )
    _log.info("The run goes on in the cluster: %s --watch", run_command("status", files.label))
    return Run(files)


def _reach(location: str) -> None:
    with retries.at_most(_REACHING_SECONDS):
        read_manifest(Files(location))


def _drive(location: str, execution: Execution) -> None:
    drive(Files(location), execution)
