"""A Normal hierarchy in plain NumPy that satisfies the engine's protocol, and is quick."""

import os
import signal
from dataclasses import dataclass

import numpy as np

ORFS_A_BLOCK = 2
STEPS = {"ORF walk": 2.0, "global walk": 1.0}  # the sds of two random walks' proposals


def noise(seed, chain, block, step, size):
    return np.random.default_rng([seed, chain, block, step]).standard_normal(size)


def walk(walkers, move, normals, counting):
    """A Metropolis step of standard Normal walkers, whose rows are position, accepted and tried."""
    proposed = walkers[..., 0] + STEPS[move] * normals[..., 0]
    log_uniform = -(normals[..., 1] ** 2 + normals[..., 2] ** 2) / 2
    accepted = log_uniform < (walkers[..., 0] ** 2 - proposed**2) / 2
    walkers[..., 0] = np.where(accepted, proposed, walkers[..., 0])
    walkers[..., 1] += accepted * counting
    walkers[..., 2] += counting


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
        return {"value": "orf", "walkers": "orf"}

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
        self.walkers = state["walkers"] if state else np.zeros((*self.value.shape, 3))

    def sweep(self, sweep, message):
        if self.model.fatal == (sweep, "raise"):
            raise ZeroDivisionError("a bug in the model")
        if self.model.fatal == (sweep, "die"):
            os.kill(os.getpid(), signal.SIGKILL)
        start, shape = self.model.boundaries["orf"][self.blocks.start], (4, self.model.orfs)
        fresh = np.array([noise(self.model.seed, chain, 0, sweep, shape) for chain in self.chains])
        fresh = fresh[..., start : start + self.first[-1]].transpose(0, 2, 1)
        self.value *= 0.3
        self.value += 0.1 * message[:, :1] + fresh[..., 0]
        walk(self.walkers, "ORF walk", fresh[..., 1:], sweep >= self.model.warmup)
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
        return {"value": self.value.copy(), "walkers": self.walkers.copy()}

    def acceptance(self):
        return {"ORF walk": tuple(self.walkers[..., 1:].sum(axis=(0, 1)))}


class ToyBarrier:
    def __init__(self, model, chains, state):
        self.model, self.chains = model, chains
        self.message = state["message"] if state else np.zeros((len(chains), 3))
        self.walkers = state["walkers"] if state else np.zeros((len(chains), 3))

    def update(self, sweep, total):
        fresh = np.array([noise(self.model.seed, chain, 1, sweep, 6) for chain in self.chains])
        self.message = total / self.model.orfs + fresh[:, :3]
        walk(self.walkers, "global walk", fresh[:, 3:], sweep >= self.model.warmup)

    def draw(self):
        offset = 5.0 * np.array(self.chains) * (self.model.stuck == "alpha")
        return {"alpha": self.message[:, 0] + offset, "tau_K_p": self.message[:, 1:].copy()}

    def state(self):
        return {"message": self.message.copy(), "walkers": self.walkers.copy()}

    def acceptance(self):
        return {"global walk": tuple(self.walkers[:, 1:].sum(axis=0))}
