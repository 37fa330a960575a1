"""Keeps the draws and the running moments of a shard or a barrier."""

from collections.abc import Mapping

import numpy as np

from qfaray.engine.protocol import Arrays, Barrier, Shard
from qfaray.engine.settings import Schedule
from qfaray.store.schema import Variable
from qfaray.store.writer import Snapshot


class Recorder:
    """Moments are updated element by element, so they are the same for any number of shards."""

    def __init__(
        self,
        source: Shard | Barrier,
        prefix: str,
        variables: Mapping[str, Variable],
        schedule: Schedule,
        moments: Arrays,
    ) -> None:
        self._source, self._prefix, self._schedule = source, prefix, schedule
        current = source.draw()
        self._variables = {name: variables[name] for name in current}
        self._shapes = {name: values.shape for name, values in current.items()}
        self._draws: dict[str, list[np.ndarray]] = {name: [] for name in current}
        self._moments = {
            key: np.array(moments[key]) if moments else np.zeros(shape)
            for name, shape in self._shapes.items()
            for key in (f"{name}_mean", f"{name}_squares")
        }

    def observe(self, sweep: int) -> None:
        if not self._schedule.keeps(sweep):
            return
        earlier = self._schedule.draws_after(sweep)
        for name, values in self._source.draw().items():
            mean = self._moments[f"{name}_mean"]
            step = values - mean  # Welford's update
            mean += step / (earlier + 1)
            self._moments[f"{name}_squares"] += step * (values - mean)
            if earlier % self._variables[name].every == 0:
                self._draws[name].append(values.astype(self._variables[name].dtype))

    def take_draws(self) -> dict[str, np.ndarray]:
        """Return the draws kept since the last call, as (chain, draw, ...), and forget them."""
        taken = {}
        for name, draws in self._draws.items():
            chains, *shape = self._shapes[name]
            none = np.empty((chains, 0, *shape), self._variables[name].dtype)
            taken[name] = np.stack(draws, axis=1) if draws else none
            draws.clear()
        return taken

    def snapshot(self) -> Snapshot:
        state = {self._prefix + name: array for name, array in self._source.state().items()}
        return Snapshot(state, {name: array.copy() for name, array in self._moments.items()})
