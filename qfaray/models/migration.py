"""Continues a checkpoint that release 1.0.0 wrote.

That sampler tuned other moves, so its checkpoint holds nothing that today's could sample with. Each
chain therefore warms up again, from the globals where it stopped, and those sweeps are not counted
or kept. The run's draws and its running moments stay as they are, and the new draws follow them.
"""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from qfaray.kernels.numerics.structs import floats
from qfaray.kernels.records import PARAMETERS
from qfaray.models.barrier import Barrier
from qfaray.models.shard import ShardFactory
from qfaray.models.tasks import Task

_OLD = "barrier.message_"
_FIELDS = ("log_P", "shift", "log_location", "log_sigma", "family_mean", "family_log_sigma")


def is_old(state: Mapping[str, np.ndarray]) -> bool:
    return _OLD + "log_P" in state


def migrated(state: Mapping[str, np.ndarray], factory: ShardFactory) -> dict[str, np.ndarray]:
    """`factory` makes the shard of all blocks."""
    setup = replace(factory.setup, warmup=factory.setup.pace.warmup)
    chains = []
    for chain in range(len(state[_OLD + "log_P"])):
        own, population = range(chain, chain + 1), setup.rough.copy()
        for field in _FIELDS:
            population[field] = state[_OLD + field][chain, 0]
        barrier, shard = Barrier(setup, own, None), factory(own, None)
        barrier.chains[0].move_to(floats(population)[0, :PARAMETERS])
        barrier.chains[0].message["task"] |= Task.FOLLOW
        for sweep in range(setup.warmup):
            barrier.update(sweep, shard.sweep(sweep, barrier.message).sum(axis=1))
        parts = {"barrier.": barrier.state(), "shard.": shard.state()}
        chains.append(
            {prefix + name: array for prefix, part in parts.items() for name, array in part.items()}
        )
    return {name: np.concatenate([own[name] for own in chains]) for name in chains[0]}
