"""Chooses where workers and the monitor live: in this process, or as Ray actors."""

from qfaray.engine.runtime import InProcess, Runtime
from qfaray.engine.settings import Placement


def runtime_for(placement: Placement) -> Runtime:
    """Nothing starts until the runtime is used."""
    if placement.in_process:
        return InProcess()
    from qfaray.engine.actors import RayRuntime

    return RayRuntime(placement.address)
