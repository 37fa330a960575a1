"""The workers of a partition, presented as one sampler of all chains and all ORFs."""

import itertools
from collections.abc import Sequence

import numpy as np

from qfaray.engine.protocol import Acceptance, Arrays, Model
from qfaray.engine.runtime import Runtime
from qfaray.engine.settings import Schedule
from qfaray.engine.workers.partition import Partition
from qfaray.engine.workers.worker import SHARD, Assignment
from qfaray.store.schema import Schema
from qfaray.store.writer import Snapshot


class Team:
    def __init__(
        self,
        runtime: Runtime,
        partition: Partition,
        model: Model,
        schema: Schema,
        schedule: Schedule,
        snapshot: Snapshot | None,
    ) -> None:
        self._runtime, self._partition, self._model = runtime, partition, model
        self._cuts = {SHARD + name: cut for name, cut in model.state_dimensions.items()} | {
            f"{name}_{moment}": dimensions[0]
            for name, dimensions in model.local_variables.items()
            for moment in ("mean", "squares")
        }
        barrier = model.barrier_factory()
        factories = {blocks: model.shard_factory(blocks) for blocks in partition.shards}
        loads = []
        for chains, blocks in partition.tiles:
            part = snapshot and Snapshot(*(self._cut(each, chains, blocks) for each in snapshot))
            assignment = Assignment(chains, schedule, schema.variables, part)
            rank = partition.shards.index(blocks)
            loads.append((assignment, partition.shards, rank, factories[blocks], barrier))
        runtime.scale_to(len(loads))
        self._call("prepare", model.compile)
        runtime.call("load", loads)
        if (shards := len(partition.shards)) > 1:
            endpoints = self._call("listen")
            calls = [(endpoints[index - index % shards],) for index in range(len(endpoints))]
            runtime.call("link", calls)

    def advance(self, sweeps: range) -> Arrays:
        """Take every chain through these sweeps, and return the draws as (chain, draw, ...)."""
        return self._join(self._call("advance", sweeps), axis=2)

    def snapshot(self) -> Snapshot:
        state, moments = zip(*self._call("snapshot"), strict=True)
        return Snapshot(self._join(state, axis=1), self._join(moments, axis=1))

    def acceptance(self) -> Acceptance:
        """Each move's accepted and tried proposals, summed over all shards and barriers."""
        totals: dict[str, tuple[float, float]] = {}
        for counts in itertools.chain.from_iterable(self._call("acceptance")):
            for move, (accepted, tried) in counts.items():
                before = totals.get(move, (0.0, 0.0))
                totals[move] = before[0] + float(accepted), before[1] + float(tried)
        return totals

    def _call(self, method: str, *arguments: object) -> list:
        return self._runtime.call(method, [arguments] * len(self._partition.tiles))

    def _cut(self, arrays: Arrays, chains: range, blocks: range) -> Arrays:
        parts = {name: array[chains.start : chains.stop] for name, array in arrays.items()}
        for name in parts.keys() & self._cuts.keys():
            offsets = self._model.boundaries[self._cuts[name]]
            parts[name] = parts[name][:, offsets[blocks.start] : offsets[blocks.stop]]
        return parts

    def _join(self, tiles: Sequence[Arrays], axis: int) -> Arrays:
        """Whole arrays from those of the workers, whose shards lie along `axis`."""
        edges = range(0, len(tiles) + 1, len(self._partition.shards))
        groups = [tiles[start:stop] for start, stop in itertools.pairwise(edges)]
        return {
            name: _joined(
                [_joined([tile[name] for tile in group if name in tile], axis) for group in groups]
            )
            for name in tiles[0]
        }


def _joined(parts: list[np.ndarray], axis: int = 0) -> np.ndarray:
    return np.concatenate(parts, axis) if len(parts) > 1 else parts[0]
