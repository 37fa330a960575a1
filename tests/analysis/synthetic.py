"""Runs and screens made by hand, so that analyses are tested without sampling."""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd
import xarray as xr

from qfaray.screens.observations import to_observations


@dataclass
class HandmadeRun:
    """What analyses read of a stored run."""

    model: str
    draws: xr.Dataset
    data: xr.Dataset
    converged: bool = True
    settings: dict = field(default_factory=dict)
    stages: dict = field(default_factory=dict)

    def posterior(self):
        return self.draws

    def observations(self):
        return self.data

    def status(self):
        return {"state": "sampling", "thresholds_met": self.converged}

    def moments(self):
        means = {f"{name}_mean": v.mean(v.dims[1]) for name, v in self.draws.items()}
        return xr.Dataset(means, attrs={"chains": 4, "draws": self.draws.sizes["draw"]})


def fitness_screens(orfs=12, seed=0):
    """Ragged tables of fitnesses, in which the first ORF suppresses and the second enhances."""
    random = np.random.default_rng(seed)
    control = random.lognormal(4.5, 0.2, orfs)
    query = control * 0.5 * np.r_[2.0, 0.3, np.ones(orfs - 2)]
    tables = {}
    for name, means in (("control", control), ("query", query)):
        orf = np.repeat(np.arange(orfs), random.integers(2, 7, orfs))
        tables[name] = pd.DataFrame(
            {
                "orf": [f"ORF{index:02}" for index in orf],
                "gene": [f"GEN{index}" for index in orf],
                "culture": [f"c{index:03}" for index in range(len(orf))],
                "fitness": means[orf] * random.lognormal(0, 0.1, len(orf)),
            }
        )
    return tables


def handmade_run(model, probabilities=(0.02, 1.0, 0.4, 1.0, 0.8), length=200):
    """Independent draws. The effects on K and on r have opposite signs."""
    random = np.random.default_rng(1)
    tables = fitness_screens(len(probabilities))
    data = to_observations({"screen": tables["control"]} if model == "shm" else tables)
    sizes = {"chain": 4, "draw": length, "culture_draw": length // 10, **data.sizes}

    def normal(mean, *dimensions):
        dimensions = ("chain", "culture_draw" if "culture" in dimensions else "draw", *dimensions)
        return dimensions, mean + 0.05 * random.normal(size=[sizes[name] for name in dimensions])

    variables = {"nu_p": normal(10)}
    effect = np.resize([0.5, 0.3, 0.4, -0.9, 0.6], sizes["orf"])
    if model != "shm":
        delta = random.random((4, length, sizes["orf"])) < probabilities
        variables["delta"] = ("chain", "draw", "orf"), delta.astype(np.int8)
        variables |= {"alpha": normal(-0.5), "log_nu": normal(9, "orf", "condition")}
    if model == "ihm":
        variables |= {"Z": normal(4.5, "orf"), "gamma": normal(effect, "orf")}
    else:
        variables |= {"log_P": normal(-10), "K_o": normal(-2, "orf"), "r_o": normal(1.7, "orf")}
        variables |= {"log_K": normal(-2, "culture"), "log_r": normal(1.7, "culture")}
    if model == "jhm":
        variables |= {"beta": normal(-0.3), "tau_K_p": normal(4, "condition")}
        variables |= {"gamma": normal(-effect, "orf"), "omega": normal(effect, "orf")}
    return HandmadeRun(model, xr.Dataset(variables, coords=data.coords), data)
