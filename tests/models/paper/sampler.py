"""A model run sweep by sweep without the engine, and a tiny design where every term matters."""

from dataclasses import replace
from unittest import mock

import numpy as np
import pandas as pd

from qfaray.models.paper import chain_globals, structure
from qfaray.models.paper.build import build_model
from qfaray.models.paper.data import estimates, pilot, plate_design
from qfaray.models.paper.data.layout import Layout
from qfaray.models.paper.kernels.records import NOISE, NOTHING, PARAMETERS
from qfaray.models.paper.kernels.starting import follow_globals
from qfaray.models.paper.priors import DEFAULT_PRIORS
from qfaray.models.paper.releases import release_1_1
from qfaray.models.paper.structure import Structure, position
from qfaray.models.paper.terms import Terms
from qfaray.models.paper.warmup import rivals
from qfaray.models.paper.warmup.pace import Pace
from qfaray.numerics.structs import floats
from qfaray.screens.observations import to_observations
from tests.models.paper import density as paper

MODELS = ("jhm", "shm", "ihm")
TERMS = {
    "paper": Terms(),
    "failures": Terms(failed_spots=True),
    "all": Terms(plate_effects=True, failed_spots=True, learn_p=True),
    "1.1.0": Terms(plate_effects=True, failed_spots=True, learn_p=True, revision=1),
}
VARIANTS = [(name, terms) for name in MODELS for terms in ("paper", "all")]
VARIANTS += [("jhm", "failures"), ("jhm", "1.1.0"), ("ihm", "1.1.0")]

# Means and precisions under which every truncation cuts off a good share of its distribution,
# and the data are weak enough for a chain to cross the prior quickly.
_TIGHT = {
    "log_P": (-2.0, 16),
    "alpha": (-0.2, 16),
    "beta": (0.1, 16),
    "log_K_p": (-0.6, 9),
    "log_r_p": (2.8, 9),
    "log_Z_p": (0.2, 9),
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
    "logit_failure": (-0.5, 1.5),
}
_TIGHT_TERMS = {
    "p": 0.4,
    "eta_p": 1.5,
    "plate_sd": 0.2,
    "slope_sd": 0.2,
    "surface_sd": 0.08,
    "inoculum_sd": 0.15,
    "eta_edge": 16.0,
    "failed_K_mu": -1.2,
    "eta_failed_K": 0.7,
    "failed_r_mu": 2.2,
    "eta_failed_r": 0.8,
}
_ROOMY = {
    "K_mu": -1.5,
    "eta_K_o": 4.5,
    "tau_K_mu": 1.0,
    "failed_K_mu": -1.8,
    "r_mu": 1.9,
    "eta_r_o": -2.0,
    "failed_r_mu": 1.7,
}
# All ORFs must jump at once to reach a rival mode. With approximations that were made for other
# data, that needs still weaker data, and ceilings that seldom bind.
_GENTLE = {"r_mu": 1.2, "eta_r_o": 0.5}
_GENTLE |= {"nu_mu": 0.0, "K_mu": -1.9, "eta_K_o": 5.5, "tau_K_mu": 2.0, "tau_r_mu": 1.5}
_GENTLE |= {"eta_gamma": 2.5, "eta_omega": 2.5, "failed_K_mu": -2.5, "failed_r_mu": 0.5}
# Wide plates move each curve's P far from where its table and its quadratic were made. The IHM has
# no such approximations, so its plates keep the product's priors.
_FIRM_PLATES = dict.fromkeys(("plate_sd", "inoculum_sd", "slope_sd", "surface_sd"), 0.05)
_FIRM_PLATES |= {"eta_edge": 100.0}
# Under such weak data the plates' spreads form a funnel, whose tails a short chain seldom visits.
_GENTLE_SHAPE = 8.0
# The plates of each ORF's cultures in turn. A and C make one set, so the last ORF spans two.
_PLATES = ("AAC", "CAA", "BBB", "BBB", "ABC")
_WARMUP, _REPLICATED = 200, ("all", "failures")


class Sampler:
    def __init__(self, name, data, priors=None, *, terms="paper", chains=1, seed=0, warmup=None):
        self.data, self.priors = data, DEFAULT_PRIORS[name] | (priors or {})
        self.model = model = build_model(
            name, data, self.priors, seed=seed, warmup=warmup, terms=TERMS[terms]
        )
        model.compile()
        factory = model.shard_factory(range(len(model.block_seconds)))
        self.barrier = model.barrier_factory()(range(chains), None)
        self.shard, self.setup, self.sweeps = factory(range(chains), None), factory.setup, 0
        self.memory, self.globals = self.shard.memory, self.barrier.chains[0]
        plates = self.setup.plates
        plates = plates and paper.Plates(
            factory.layout.features, plates.design.used, plates.design.plate_set
        )
        self.plain = paper.Model(
            name,
            data,
            self.priors,
            TERMS[terms],
            plates,
            factory.layout.trend,
            factory.layout.failed,
        )
        self.plain.least_scale *= (
            np.median(factory.layout.group_sizes[:, 0]) >= estimates.FEWEST_CULTURES
        )
        self.plain.coupling = self.setup.design[["coupling", "usual_log_K"]][0].tolist()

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

    def cycle(self):
        """Go on to the end of a cycle of sweeps, and settle."""
        length = len(self.setup.pace.cycle)
        return self.advance(length - self.sweeps % length).settle()

    def settle(self):
        """Carry out the verdicts now, so that the shard and the barrier hold one state."""
        messages = [chain.message for chain in self.barrier.chains]
        plans = [(message["kind"], message["updates"]) for message in messages]
        for message in messages:
            message["kind"], message["updates"] = NOTHING, 0
        self.sweep()
        for message, plan in zip(messages, plans, strict=True):
            message["kind"], message["updates"], message["decided"] = *plan, NOTHING
        self.shard.receive(self.barrier.message)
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
        """The first chain's parameters, once it has settled."""
        self.shard.receive(self.barrier.message)
        values = {name: x[0] for name, x in {**self.barrier.draw(), **self.shard.draw()}.items()}
        if self.plain.plates:
            values["coefficients"] = self.globals.plate_records["current"].copy()
        return self.plain.uncoupled(values)

    def replace_data(self, observed):
        memory = self.memory
        (row, lane), points = memory.bundling.culture_place, memory.layout.points
        first = memory.bundling.first_observation[row] - memory.layout.first_value[:-1]
        place = np.repeat(first, points) + np.arange(len(observed)), np.repeat(lane, points)
        memory.observations["density"][place] = self.plain.observed = observed
        follow_globals(memory.chains[0])


def held_sampler(name, data, values, log_nu, free=None, **options):
    """Tight priors hold the globals at these values, and every ORF's log nu in each condition.

    `free` maps the other globals to their priors' means and precisions.
    """
    values = values | {"nu_p": np.mean(log_nu), "log_sigma_nu": 20.0}
    normals, priors = {key: (np.ravel(x)[0], 1e10) for key, x in values.items()} | (free or {}), {}
    for key, normal in normals.items():
        priors |= zip(paper.HYPERPARAMETERS[key], map(float, normal), strict=True)
    prior_of = Structure.prior

    def prior(model, priors):  # the two conditions may be held apart
        records = prior_of(model, priors)
        for variable in model.globals():
            if variable.name in values:
                floats(records)[0, variable.position] = values[variable.name]
        records["log_P"][0] = records["log_P"][0, 0]
        return records

    def starts(layout, design, rough):
        return [start._replace(shift=rough["shift"][0]) for start in found(layout, design, rough)]

    found = pilot.starts
    with (
        mock.patch.object(Structure, "prior", prior),
        mock.patch.object(pilot, "rough_population", lambda *given, **_: given[-1][:1].copy()),
        mock.patch.object(pilot, "starts", starts),
        mock.patch.dict(chain_globals._DISPERSION, dict.fromkeys(chain_globals._DISPERSION, 0.0)),
    ):
        sampler = Sampler(name, data, priors, **options)
    point, log_nu = sampler.memory.bundles["point"], np.resize(log_nu, (2, 1))
    point["log_tau"][..., NOISE, :], point["trend"][..., NOISE, :] = log_nu, log_nu - log_nu.mean()
    return sampler


def tight_priors(name, terms, gentle):
    priors = dict(_TIGHT_TERMS)
    for parameter, values in _TIGHT.items():
        priors |= zip(paper.HYPERPARAMETERS[parameter], map(float, values), strict=True)
    if name == "ihm":
        priors["nu_mu"] = -0.5
    if TERMS[terms].plate_effects:  # a whole screen must often lie below the ceilings
        priors |= _ROOMY
    if gentle:
        usual = {key: DEFAULT_PRIORS["jhm"][key] for key in _FIRM_PLATES}
        priors |= _ROOMY | _GENTLE | (usual if name == "ihm" else _FIRM_PLATES)
    return {key: value for key, value in priors.items() if key in DEFAULT_PRIORS[name]}


def tiny_screens(name, rng, noise_sd):
    """Five ragged ORFs on three plates."""
    tables = {}
    for index, condition in enumerate(["screen"] if name == "shm" else ["control", "query"]):
        cultures = pd.DataFrame(
            {"orf": f"Y{orf}", "gene": f"G{orf}", "culture": f"{orf}-{at}", "plate": plates[at]}
            for orf, plates in enumerate(_PLATES)
            for at in range(1 + (orf + index + 1) % 3)
        )
        order = cultures.groupby("plate").cumcount()
        cultures["row"], cultures["column"] = 1 + 3 * order % 8, 2 + 5 * order % 11
        if name == "ihm":
            tables[condition] = cultures.assign(fitness=rng.normal(1.0, 1.0, len(cultures)))
            continue
        times = [[0.02, 0.08, 0.3][at % 2 :] for at in range(len(cultures))]
        rows = cultures.assign(time=times).explode("time").astype({"time": float})
        noise = noise_sd * rng.normal(size=len(rows))
        tables[condition] = rows.assign(density=0.15 + rows["time"] * (noise_sd < 1) + noise)
    return to_observations(tables)


def _made_up_modes(sampler):
    """Two that overlap, to either side of the priors' means, and of unlike widths."""
    mean, precision = sampler.setup.prior.view(float).reshape(2, -1)[:, :PARAMETERS]
    chosen = np.zeros(PARAMETERS)
    chosen[position("log_P", [0, 1])] = 1, 1 - 2 * bool(sampler.plain.plates)
    for name, place in (("shift", 0), ("family_log_sigma", [1, 4]), ("log_location", 0)):
        chosen[position(name, place)] = 1
    scale = np.where(precision > 0, precision, np.inf) ** -0.5
    if not sampler.plain.plates:
        mean, scale = mean.copy(), scale.copy()
        mean[1], scale[1] = mean[0], scale[0]  # the paper's model has one P
    modes = np.zeros(2, rivals.MODE)
    modes["count"] = 1
    modes["mean"] = modes["latest"] = mean + np.outer([-0.4, 0.4], chosen * scale)
    modes["squares"] = np.outer([0.55, 0.78], scale) ** 2
    return modes


def tiny_sampler(name, terms="paper", seed=0, gentle=False):
    """Warmed up, with a table for every other culture, frequent jumps and a rival mode."""
    data = tiny_screens(name, np.random.default_rng(seed), 1.0 if gentle else 0.3)
    in_B = np.array([label.endswith("B") for label in data["physical_plate"].values])
    trend = np.random.default_rng(seed).uniform(-0.5, 0.8, (len(_PLATES), 2, 3))
    trend[..., 1 + (name != "ihm") :] = 0
    trend[:, data.sizes["condition"] :] = 0
    failed = np.isin(data["culture_name"].values, ["1-2", "3-1"])  # never a whole group
    pace_of = Pace.of
    fit, vague_shape = pilot.rough_cultures, _GENTLE_SHAPE if gentle and name != "ihm" else 1.0
    with (
        mock.patch.multiple(
            estimates,
            noise_trend=lambda *_: trend,
            failed_cultures=lambda *_: failed,
            FEWEST_CULTURES=1,
            FEWEST_ORFS_FOR_SLOPES=1,
        ),
        mock.patch.object(structure, "FEWEST_CULTURES", 1),
        # So that the variants with today's terms take the moves of a screen with replicates.
        mock.patch.object(
            Pace, "of", lambda *x: replace(pace_of(*x), weak=terms not in _REPLICATED)
        ),
        mock.patch.multiple(
            release_1_1,
            with_noise_trend=lambda layout, _: replace(layout, trend=trend),
            estimate_coupling=lambda *_: 0.3,
        ),
        mock.patch.object(
            pilot, "rough_cultures", lambda x, *y: (fit(x, *y)[0], x.points % 2 == 0)
        ),
        mock.patch.object(plate_design, "plate_sets", lambda *_: in_B.astype(np.int64)),
        mock.patch.multiple(plate_design, _MOST_PLATES=1, _MOST_COEFFICIENTS=1),
        mock.patch("qfaray.models.paper.plates.VAGUE", (vague_shape, 0.04)),
        mock.patch.object(Layout, "cut", lambda _: np.array([0, 1, len(_PLATES)])),
    ):
        priors = tight_priors(name, terms, gentle)
        sampler = Sampler(name, data, priors, terms=terms, seed=seed, warmup=_WARMUP)
    sampler.plain.vague_shape = vague_shape
    chain, modes = sampler.globals, _made_up_modes(sampler)
    chain._pace = replace(chain._pace, rival_tries=4, rival_interval=1 if gentle else 4)
    chain.warmup.records["sides"] = modes  # so that warm-up searches the other slot
    sampler.advance(_WARMUP)
    chain.warmup.records["sides"] = modes
    vars(chain).pop("_crossing", None)
    bundles = sampler.memory.bundles
    bundles["visits"] = (bundles["orf"] >= 0)[:, :, None] / chain.message["jumps"]
    return sampler.cycle().cycle()
