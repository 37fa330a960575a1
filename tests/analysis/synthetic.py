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

    @property
    def _manifest(self):
        return {"stages": []} if self.draws is None else {"schema": {"variables": self.draws}}

    condition = None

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


def as_curves(table):
    """Each culture's fitness becomes a density that is seen on three days."""
    days = pd.DataFrame({"time": [0.0, 2.0, 4.0]})
    curves = table.merge(days, "cross")
    return curves.assign(density=curves.pop("fitness") / 1000)


def handmade_run(model, probabilities=(0.02, 1.0, 0.4, 1.0, 0.8), length=200):
    """Independent draws. The effects on K and on r have opposite signs."""
    random = np.random.default_rng(1)
    tables = fitness_screens(len(probabilities))
    if model != "ihm":
        tables = {name: as_curves(table) for name, table in tables.items()}
    data = to_observations({"screen": tables["control"]} if model == "shm" else tables)
    sizes = {"chain": 4, "draw": length, "culture_draw": -(-length // 10), **data.sizes}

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


def with_terms(run):
    """A pair's run on two plates a screen, with plate effects. Its first culture has failed."""
    random, data = np.random.default_rng(2), run.data
    plate = np.arange(data.sizes["culture"]) % 2
    labels = [f"{screen}:{name}" for screen in ("control", "query") for name in "AB"]
    run.data = data.drop_dims("physical_plate").assign(
        plate=("culture", np.array(["A", "B"], object)[plate]),
        culture_plate=("culture", 2 * data["culture_condition"].values + plate),
        physical_plate=labels,
    )
    draws = run.draws.drop_vars("physical_plate").assign_coords(physical_plate=labels)

    def normal(dimension, means):
        noise = 0.05 * random.normal(size=(4, draws.sizes["draw"], len(means)))
        return ("chain", "draw", dimension), means + noise

    for trait in ("K", "r") if "log_K" in draws else ("Z",):
        draws[f"plate_{trait}"] = normal("physical_plate", [0.1, -0.1, 0.3, -0.5])
        draws[f"edge_{trait}"] = normal("condition", [0, 0])
    if "log_K" in draws:
        draws["plate_log_P"] = normal("physical_plate", [-12, -11, -9, -8])
        draws["log_P"] = normal("condition", [-11.5, -8.5])
    failed = np.zeros((4, draws.sizes["draw"], len(plate)))
    failed[:3, :, 0] = 1
    run.draws = draws.assign(failed=(("chain", "draw", "culture"), failed))
    return run


def write_features(folder, genes):
    """A table like SGD's for these ORFs and genes, 30 kb apart on chromosome IV."""
    lines = [
        f"S{at:09}\tORF\tVerified\t{orf}\t{gene}\t\tchromosome 4\t\t4\t{30_000 * at}\t"
        f'{30_000 * at + 1000}\tW\t\t2011-02-03\t1996-07-31\tAbout "{orf}"\n'
        for at, (orf, gene) in enumerate(genes.items())
    ]
    (path := folder / "features.tab").write_text("".join(lines))
    return path
