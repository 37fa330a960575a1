"""A model run sweep by sweep without the engine, and a tiny design where every term matters."""

import dataclasses
from unittest import mock

import numpy as np
import pandas as pd

from qfaray.kernels.records import Context, Curves
from qfaray.kernels.sweep import prepare_sweep
from qfaray.models.build import build_model
from qfaray.models.priors import DEFAULT_PRIORS
from qfaray.screens.observations import to_observations
from tests.models.paper import HYPERPARAMETERS

MODELS = ("jhm", "shm", "ihm")

# Means and precisions under which every truncation cuts off a good share of its distribution,
# and the data are weak enough for a chain to cross the prior quickly.
_TIGHT = {
    "log_P": (-2.0, 16),
    "alpha": (-0.2, 16),
    "beta": (0.1, 16),
    "log_K_p": (-0.6, 9),
    "log_r_p": (2.8, 9),
    "log_Z_p": (0.0, 9),
    "log_sigma_K_o": (2.0, 4),
    "log_sigma_r_o": (-4.5, 4),
    "log_sigma_Z": (1.0, 4),
    "log_sigma_gamma": (0.8, 2),
    "log_sigma_omega": (1.2, 2),
    "nu_p": (2.5, 4),
    "log_sigma_nu": (1.2, 2),
    "tau_K_p": (0.3, 2),
    "log_sigma_tau_K": (0.8, 2),
    "tau_r_p": (0.8, 4),
    "log_sigma_tau_r": (1.5, 1),
}


class Sampler:
    def __init__(self, name, data, priors=None, *, chains=1, seed=0, warmup=None, **start):
        self.data, self.priors = data, priors or DEFAULT_PRIORS[name]
        self.model = build_model(name, data, self.priors, seed=seed, warmup=warmup)
        self.model.compile()
        factory = self.model.shard_factory(range(len(self.model.block_seconds)))
        self.barrier = self.model.barrier_factory()(range(chains), None)
        self.shard = dataclasses.replace(factory, **start)(range(chains), None)
        self.blocks, self.sweeps = self.shard.blocks, 0

    def sweep(self):
        """Returns the summed report, which the barrier has not seen yet."""
        return self.shard.sweep(self.sweeps, self.barrier.message).sum(axis=1)

    def update(self, total):
        self.barrier.update(self.sweeps, total)
        self.sweeps += 1

    def advance(self, sweeps):
        for _ in range(sweeps):
            self.update(self.sweep())
        return self

    def settle(self):
        """Carry out the verdicts now, so that the shard and the barrier hold one state."""
        prepare_sweep(self.blocks, self.sweeps, self.barrier.globals.message)
        for field in ("ridge_accepted", "slide", "stretch"):
            self.barrier.globals.message[field] = 0
        return self

    def draws(self, count, thin=1):
        """Warm up, then return every parameter by chain and draw."""
        self.advance(self.model.warmup - self.sweeps)
        kept = []
        for _ in range(count):
            total = self.advance(thin - 1).sweep()
            kept.append({**self.barrier.draw(), **self.shard.draw()})
            self.update(total)
        return {name: np.stack([draw[name] for draw in kept], axis=1) for name in kept[0]}

    def values(self):
        """The first chain's parameters."""
        self.shard.message[...] = self.barrier.globals.message
        return {name: x[0] for name, x in {**self.barrier.draw(), **self.shard.draw()}.items()}

    @property
    def context(self):
        blocks, population = self.blocks, self.barrier.globals.message[0, 0]
        return Context(blocks.design[0], population, blocks.streams[0, 0], blocks.work[0])

    @property
    def curves(self):
        blocks = self.blocks
        return Curves(blocks.time, blocks.density, blocks.cultures[0], blocks.tables[0])


def tight_priors(name):
    priors = {"p": 0.4}
    for parameter, values in _TIGHT.items():
        priors |= zip(HYPERPARAMETERS[parameter], values, strict=True)
    if name == "ihm":
        priors["nu_mu"] = -0.5
    return {key: float(priors[key]) for key in DEFAULT_PRIORS[name]}


def tiny_sampler(name, seed=0):
    """Three ragged ORFs, warmed up, in which every other culture has a table."""
    rng = np.random.default_rng(seed)
    tables = {}
    for index, condition in enumerate(["screen"] if name == "shm" else ["control", "query"]):
        rows = pd.DataFrame(
            [
                {"orf": f"Y{orf}", "gene": f"G{orf}", "culture": f"{orf}-{culture}", "time": time}
                for orf in range(3)
                for culture in range(1 + (orf + index + 1) % 3)
                for time in [0.02, 0.08, 0.3][culture % 2 :]
            ]
        )
        rows["density"] = 0.15 + rows["time"] + 0.3 * rng.normal(size=len(rows))
        fitnesses = rows.drop_duplicates("culture").drop(columns=["time", "density"])
        fitnesses["fitness"] = rng.normal(1.0, 1.0, len(fitnesses))
        tables[condition] = fitnesses if name == "ihm" else rows

    def alternate(layout, *_):
        return np.arange(len(layout.points)) % 2 == 0

    with mock.patch("qfaray.models.shard.flat_cultures", alternate):
        sampler = Sampler(name, to_observations(tables), tight_priors(name), seed=seed, warmup=200)
    return sampler.advance(200).settle()
