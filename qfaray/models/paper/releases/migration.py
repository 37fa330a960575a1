"""Continues the checkpoints of earlier releases.

The sampler of release 1.0.0 tuned other moves, so its checkpoint holds nothing that today's could
sample with. Each chain therefore warms up again, from the globals where it stopped, and those
sweeps are not counted or kept. The run's draws and its running moments stay as they are, and the
new draws follow them. A checkpoint of release 1.1.0 only needs its arrays rearranged.
"""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from qfaray.models.paper.barrier import MOVES, Barrier
from qfaray.models.paper.kernels.barrier import Globals
from qfaray.models.paper.kernels.records import PARAMETERS, RIVAL, Tally
from qfaray.models.paper.shard import ShardFactory
from qfaray.models.paper.warmup.tasks import Task
from qfaray.numerics.structs import floats

_OLD = "barrier.message_"
_FIELDS = ("log_P", "shift", "log_location", "log_sigma", "family_mean", "family_log_sigma")


def is_old(state: Mapping[str, np.ndarray]) -> bool:
    return _OLD + "log_P" in state


def from_release_1_1(state: Mapping[str, np.ndarray]) -> Mapping[str, np.ndarray]:
    """Return a checkpoint of release 1.1.0 in today's arrays, and any later one as it is."""
    state = dict(state)
    if (proposed := state.pop("shard.cultures.next_active", None)) is None:
        return state
    chains, blocks = state["shard.streams.words"].shape[:2]
    state["barrier.tallies"] = np.zeros((chains, 1 + max(MOVES), 2))
    state |= {f"shard.tallies.{x}": Tally.zeros(chains, blocks)[x] for x in ("accepted", "tried")}
    added, records = Globals.zeros(1), Globals.zeros(chains)
    added["design"]["least_scale"] = added["design"]["holds_centres"] = 1
    floats(records).view(np.int64)[:, floats(added)[0] == 0] = state["barrier.globals"]
    state["barrier.globals"] = floats(records).view(np.int64)
    # A jump to a rival mode that has yet to be carried out also changes which cultures have failed.
    message = records["message"].reshape(-1, 1, 1)
    jumped = (message["decided"] == RIVAL) & (message["accepted"] > 0)
    state["shard.cultures.active"] = np.where(jumped, proposed, state["shard.cultures.active"])
    return state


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
