"""All that the engine knows about a model.

Models satisfy these protocols structurally and do not import this module. One sweep is::

    report = shard.sweep(sweep, barrier.message)   # on every shard, in parallel
    barrier.draw(), shard.draw()                   # if this sweep is kept: one joint draw
    barrier.update(sweep, total)                   # total: the reports summed over blocks

Sweeps count from 0, and those below `warmup` adapt. Chains never exchange anything, and a
block's arithmetic does not depend on which shard holds it. So any split of chains and blocks
gives the same draws, provided that the sum over blocks is always taken in the same order.

Every array here has the chains of its owner on axis 0. A shard's arrays have on axis 1 its own
part of a dimension that `Model.boundaries` cuts into blocks. A checkpoint is the states of the
barrier and of all shards, taken after `barrier.update`.

With each checkpoint the engine calls `acceptance()` of the barrier and of all shards, adds up the
counts of moves that have one name, and stores the sums. `Run.status()["acceptance"]` is their
ratio. The counts are totals since the end of warm-up, so a model keeps them in its `state()`, or
else they start again on resuming. A model that counts nothing returns an empty mapping.
"""

from collections.abc import Callable, Hashable, Mapping
from typing import Protocol

import numpy as np

from qfaray.store.schema import Schema, Variable

Arrays = Mapping[str, np.ndarray]
Acceptance = Mapping[str, tuple[float, float]]  # by move: proposals accepted, and proposals tried


class Shard(Protocol):
    """The parameters of some consecutive blocks of ORFs, in some consecutive chains."""

    def sweep(self, sweep: int, message: np.ndarray) -> np.ndarray:
        """Update the ORFs. `message` is (chain, M); the new report is (chain, block, R)."""

    def draw(self) -> Arrays:
        """Copies of the current values of `Model.local_variables`. Changes no state."""

    def state(self) -> Arrays:
        """Copies of all that is needed to continue exactly: `Model.state_dimensions` lists it."""

    def acceptance(self) -> Acceptance:
        """Each move's counts since warm-up, summed over its chains and blocks. Changes no state."""


class Barrier(Protocol):
    """The global parameters of some consecutive chains."""

    @property
    def message(self) -> np.ndarray:
        """What shards need for the next sweep, as (chain, M) floats."""

    def update(self, sweep: int, total: np.ndarray) -> None:
        """Update the globals from the (chain, R) sum of the reports of this sweep."""

    def draw(self) -> Arrays:
        """Copies of the current values of `Model.global_variables`. Changes no state."""

    def state(self) -> Arrays:
        """Copies of all that is needed to continue exactly."""

    def acceptance(self) -> Acceptance:
        """Each move's counts since warm-up, summed over its chains. Changes no state."""


class ShardFactory(Protocol):
    """The observations of some consecutive blocks. It can be pickled and sent to an actor."""

    def __call__(self, chains: range, state: Arrays | None) -> Shard:
        """Start those chains, or continue from a state already cut to these chains and blocks."""


class BarrierFactory(Protocol):
    """Small, and can be pickled: an actor that holds whole chains can run their barrier."""

    def __call__(self, chains: range, state: Arrays | None) -> Barrier:
        """Start those chains, or continue from a state already cut to these chains."""


class Model(Protocol):
    """A model bound to its observations, priors, seed and length of warm-up."""

    @property
    def warmup(self) -> int:
        """The number of sweeps that adapt."""

    @property
    def thin(self) -> int:
        """The sweeps from one kept draw to the next, unless the user says otherwise."""

    @property
    def block_seconds(self) -> np.ndarray:
        """A rough cost of one sweep of one chain for each block, to balance and size shards."""

    @property
    def boundaries(self) -> Arrays:
        """For each dimension that blocks cut, such as `orf`, the blocks + 1 offsets along it."""

    @property
    def global_variables(self) -> Mapping[str, tuple[str, ...]]:
        """The barrier's parameters, each with its dimensions after `chain` and `draw`."""

    @property
    def local_variables(self) -> Mapping[str, tuple[str, ...]]:
        """The shards' parameters likewise. The first dimension is a key of `boundaries`."""

    @property
    def indicator(self) -> str | None:
        """The local 0/1 variable whose mean is an ORF's probability, if there is one."""

    @property
    def state_dimensions(self) -> Mapping[str, str]:
        """For each array of a shard's state, the key of `boundaries` that cuts its axis 1."""

    @property
    def compile(self) -> Callable[[], None]:
        """Compiles the kernels or loads them. It is sent to every actor, and runs there at once."""

    @property
    def estimates(self) -> Mapping[str, tuple[tuple[str, ...], np.ndarray]]:
        """What is estimated once and held fixed, as (dimensions, values) by name.

        A new run stores these with its observations, where the model finds them on resuming.
        """

    def migrate(self, state: Arrays) -> Arrays:
        """Return a whole checkpoint as today's sampler needs it, whichever release wrote it."""

    def shard_factory(self, blocks: range) -> ShardFactory: ...

    def barrier_factory(self) -> BarrierFactory: ...


def schema_of(
    model: Model, chains: int, sizes: Mapping[Hashable, int], thinning: Mapping[str, int]
) -> Schema:
    """Return the model's variables as the store describes them.

    `thinning` maps a dimension to n: local variables that begin with it keep every nth draw.
    """
    variables = {
        name: Variable(dimensions, [sizes[each] for each in dimensions], "float64", local=False)
        for name, dimensions in model.global_variables.items()
    }
    for name, dimensions in model.local_variables.items():
        variables[name] = Variable(
            dimensions,
            [sizes[each] for each in dimensions],
            "int8" if name == model.indicator else "float32",
            local=True,
            every=thinning.get(dimensions[0], 1),
        )
    return Schema.plan(chains, variables, model.indicator)
