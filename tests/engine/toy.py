"""A Normal hierarchy in plain NumPy that satisfies the engine's protocol, and is quick."""

import os
import signal
from dataclasses import dataclass

import numpy as np

ORFS_A_BLOCK = 2


def noise(seed, chain, block, step, size):
    return np.random.default_rng([seed, chain, block, step]).standard_normal(size)


@dataclass(frozen=True)
class ToyModel:
    """`stuck` names what never mixes. At the sweep `fatal` a shard raises, or kills its process."""

    orfs: int
    cultures_an_orf: int
    seed: int
    warmup: int
    stuck: str | None = None
    fatal: tuple[int, str] | None = None

    indicator = "delta"

    @property
    def global_variables(self):
        return {"alpha": (), "tau_K_p": ("condition",)}

    @property
    def local_variables(self):
        return {"delta": ("orf",), "log_nu": ("orf", "condition"), "log_K": ("culture",)}

    @property
    def state_dimensions(self):
        return {"value": "orf"}

    @property
    def boundaries(self):
        first = np.append(np.arange(0, self.orfs, ORFS_A_BLOCK), self.orfs)
        return {"orf": first, "culture": first * self.cultures_an_orf}

    @property
    def block_seconds(self):
        return 1e-5 * np.diff(self.boundaries["orf"])

    @property
    def estimates(self):
        return {}

    def migrate(self, state):
        return state

    def compile(self):
        pass

    def shard_factory(self, blocks):
        return lambda chains, state: ToyShard(self, blocks, chains, state)

    def barrier_factory(self):
        return lambda chains, state: ToyBarrier(self, chains, state)


class ToyShard:
    def __init__(self, model, blocks, chains, state):
        self.model, self.blocks, self.chains = model, blocks, chains
        first = model.boundaries["orf"][blocks.start : blocks.stop + 1]
        self.first = first - first[0]
        self.value = state["value"] if state else np.zeros((len(chains), self.first[-1]))

    def sweep(self, sweep, message):
        if self.model.fatal == (sweep, "raise"):
            raise ZeroDivisionError("a bug in the model")
        if self.model.fatal == (sweep, "die"):
            os.kill(os.getpid(), signal.SIGKILL)
        for row, chain in enumerate(self.chains):
            fresh = noise(self.model.seed, chain, 0, sweep, self.model.orfs)
            start = self.model.boundaries["orf"][self.blocks.start]
            self.value[row] *= 0.3
            self.value[row] += 0.1 * message[row, 0] + fresh[start : start + self.first[-1]]
        return np.add.reduceat(self.value, self.first[:-1], axis=1)[..., None]

    def draw(self):
        delta = self.value > 0
        if self.model.stuck == "delta":
            delta[:] = np.array(self.chains)[:, None] % 2
        return {
            "delta": delta.astype(np.int8),
            "log_nu": np.stack([self.value, -self.value], axis=2),
            "log_K": np.repeat(self.value, self.model.cultures_an_orf, axis=1),
        }

    def state(self):
        return {"value": self.value.copy()}


class ToyBarrier:
    def __init__(self, model, chains, state):
        self.model, self.chains = model, chains
        self.message = state["message"] if state else np.zeros((len(chains), 3))

    def update(self, sweep, total):
        fresh = np.array([noise(self.model.seed, chain, 1, sweep, 3) for chain in self.chains])
        self.message = total / self.model.orfs + fresh

    def draw(self):
        offset = 5.0 * np.array(self.chains) * (self.model.stuck == "alpha")
        return {"alpha": self.message[:, 0] + offset, "tau_K_p": self.message[:, 1:].copy()}

    def state(self):
        return {"message": self.message.copy()}
