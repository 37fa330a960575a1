"""The workers of a layout, presented as one sampler of all chains and all ORFs."""

import itertools
from collections.abc import Sequence

import numpy as np

from qfaray.engine.layout import Layout
from qfaray.engine.protocol import Arrays, Model
from qfaray.engine.reduction import combine, subtrees
from qfaray.engine.runtime import Runtime
from qfaray.engine.schedule import Schedule
from qfaray.engine.worker import BARRIER, SHARD, Assignment, merged
from qfaray.store.schema import Schema
from qfaray.store.writer import Snapshot


class Team:
    """Workers that hold whole chains run their own barriers. Otherwise the barrier is here."""

    def __init__(
        self,
        runtime: Runtime,
        layout: Layout,
        model: Model,
        schema: Schema,
        schedule: Schedule,
        snapshot: Snapshot | None,
    ) -> None:
        self._runtime, self._layout, self._model = runtime, layout, model
        self._divided = len(layout.shards) > 1
        self._starts = [tree.start for blocks in layout.shards for tree in subtrees(blocks)]
        self._cuts = {SHARD + name: cut for name, cut in model.state_dimensions.items()} | {
            f"{name}_{moment}": dimensions[0]
            for name, dimensions in model.local_variables.items()
            for moment in ("mean", "squares")
        }
        barrier = model.barrier_factory()
        if self._divided:
            everything = Assignment(range(schema.chains), schedule, schema.variables, snapshot)
            self._barrier, self._recorder = everything.start(barrier, BARRIER)
        factories = {blocks: model.shard_factory(blocks) for blocks in layout.shards}
        loads = []
        for chains, blocks in layout.tiles:
            part = snapshot and Snapshot(*(self._cut(each, chains, blocks) for each in snapshot))
            assignment = Assignment(chains, schedule, schema.variables, part)
            loads.append(
                (assignment, blocks, factories[blocks], None if self._divided else barrier)
            )
        runtime.hire(len(loads))
        runtime.call("load", loads)

    def advance(self, sweeps: range) -> Arrays:
        """Take every chain through these sweeps, and return the draws as (chain, draw, ...)."""
        if not self._divided:
            return self._join(self._call("advance", sweeps), axis=2)
        for sweep in sweeps:
            self._sweep(sweep)
        return {**self._join(self._call("take_draws"), axis=2), **self._recorder.take_draws()}

    def snapshot(self) -> Snapshot:
        state, moments = zip(*self._call("snapshot"), strict=True)
        joined = Snapshot(self._join(state, axis=1), self._join(moments, axis=1))
        return merged([joined, self._recorder.snapshot()]) if self._divided else joined

    def _sweep(self, sweep: int) -> None:
        message = self._barrier.message
        calls = [(sweep, message[chains.start : chains.stop]) for chains, _ in self._layout.tiles]
        sums = self._mosaic(self._runtime.call("sweep", calls), axis=1)
        self._recorder.observe(sweep)
        self._barrier.update(sweep, combine(sums, self._starts))

    def _call(self, method: str, *arguments: object) -> list:
        return self._runtime.call(method, [arguments] * len(self._layout.tiles))

    def _cut(self, arrays: Arrays, chains: range, blocks: range) -> Arrays:
        parts = {name: array[chains.start : chains.stop] for name, array in arrays.items()}
        for name in parts.keys() & self._cuts.keys():
            offsets = self._model.boundaries[self._cuts[name]]
            parts[name] = parts[name][:, offsets[blocks.start] : offsets[blocks.stop]]
        return parts

    def _join(self, tiles: Sequence[Arrays], axis: int) -> Arrays:
        return {name: self._mosaic([tile[name] for tile in tiles], axis) for name in tiles[0]}

    def _mosaic(self, tiles: Sequence[np.ndarray], axis: int) -> np.ndarray:
        """One array from those of the workers, whose shards lie along `axis`."""
        if not self._divided:
            return np.concatenate(tiles)
        edges = range(0, len(tiles) + 1, len(self._layout.shards))
        rows = [
            np.concatenate(tiles[start:stop], axis) for start, stop in itertools.pairwise(edges)
        ]
        return np.concatenate(rows) if len(rows) > 1 else rows[0]
