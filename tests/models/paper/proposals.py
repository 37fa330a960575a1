"""Reads a move's proposal out of a sampler's memory, and gives proposal densities in NumPy."""

import contextlib

import numpy as np
import pytest
from scipy import special, stats

from qfaray.models.paper.kernels.records import CELLS, EFFECT, Bundle
from qfaray.models.paper.kernels.starting import follow_globals
from tests.models.paper import density as paper
from tests.models.paper.sampler import tiny_sampler

_NUDGE = 1e-6


def close(value, tolerance=1e-8):
    return pytest.approx(value, rel=tolerance / 10, abs=tolerance)


def random_states(name, terms, count, gentle=False):
    """Yields a sampler, some sweeps apart. What is done to it in between is undone."""
    sampler = tiny_sampler(name, terms, gentle=gentle)
    for _ in range(count):
        sampler.cycle().cycle()
        follow_globals(sampler.memory.chains[0])
        with restored(sampler):
            yield sampler


@contextlib.contextmanager
def restored(sampler):
    memory = sampler.memory
    arrays = [memory.bundles, memory.cultures, memory.mixtures, memory.streams, memory.records]
    arrays = [array.view(np.uint8) for array in (*arrays, memory.plates)]
    kept, barrier = [array.copy() for array in arrays], sampler.globals.state()
    yield
    for array, copy in zip(arrays, kept, strict=True):
        array[...] = copy
    sampler.globals.restore(barrier)


def on_bundles(sampler, move, *arguments):
    """Run a move on every bundle. Returns its result as (orf, ...)."""
    memory = sampler.memory
    if not memory.records["stream"]["words"].any():
        memory.records["stream"] = memory.streams[:, 0]
    results = [
        move(memory.chains[0], Bundle.at(memory.bundles, 0, index), *arguments)
        for index in range(memory.bundles.shape[1])
    ]
    return None if results[0] is None else memory.by_orf(np.array(results)[None])[0]


def proposed_values(sampler, *, cultures=True, population=False, plates=False):
    memory, message, records = (
        sampler.memory,
        sampler.globals.message,
        sampler.globals.plate_records,
    )
    with restored(sampler):
        memory.bundles["point"] = memory.bundles["trial"]
        if cultures:
            memory.cultures["value"] = memory.cultures["next_value"]
        if population:
            message["population"] = message["proposed"]
        if plates:
            records["current"] = records["proposed"]
        return {name: np.copy(x) for name, x in sampler.values().items()}


def current_values(sampler):
    return {name: np.copy(x) for name, x in sampler.values().items()}


def with_orf(sampler, before, after, orf):
    """`before`, but for one ORF and its cultures."""
    values = dict(before)
    for name, dimensions in sampler.model.local_variables.items():
        own = orf if dimensions[0] == "orf" else sampler.plain.orf == orf
        values[name] = before[name].copy()
        values[name][own] = after[name][own]
    return values


def t_weights(sampler):
    weights, found = sampler.memory.by_orf(sampler.memory.bundles["t_weight"])[0], {}
    for index, x in enumerate(sampler.plain.traits):
        centre, _, effect, _ = paper.TRAITS[x]
        found |= {centre: weights[:, index], effect: weights[:, EFFECT + index]}
    return found


def log_jacobians(sampler, move, upper=True):
    """By ORF, of the map from its cultures, and if `upper` its point, to what `move` proposes."""
    memory, design = sampler.memory, sampler.setup.design[0]
    point, trial = memory.bundles["point"][0], memory.bundles["trial"][0]
    cultures, by_orf = memory.cultures[0], []
    for orf, (bundle, lane) in enumerate(zip(*memory.bundling.orf_place, strict=True)):
        own, conditions = [], range(design["conditions"] * upper)
        for field, traits, among in (
            ("log_tau", design["precisions"], conditions),
            ("centre", design["traits"], conditions[: 1 + int(point["delta"][bundle, lane])]),
        ):
            places = [(bundle, c, trait, lane) for c in among for trait in range(traits)]
            own += [(point[field], trial[field], place) for place in places]
        for row in memory.bundling.culture_place[0][sampler.plain.orf == orf]:
            places = [(row, trait, lane) for trait in range(2 * design["curves"])]
            own += [(cultures["value"], cultures["next_value"], place) for place in places]
        by_orf.append(own)

    def proposals(coordinate, nudge):
        with restored(sampler):
            for own in by_orf:
                for source, _, place in own[coordinate : coordinate + 1]:
                    source[place] += nudge
            follow_globals(memory.chains[0])
            move()
            return [np.array([target[place] for _, target, place in own]) for own in by_orf]

    columns = [
        [
            (a - b) / (2 * _NUDGE)
            for a, b in zip(*(proposals(at, s * _NUDGE) for s in (1, -1)), strict=True)
        ]
        for at in range(max(map(len, by_orf)))
    ]
    return np.array(
        [
            np.linalg.slogdet([column[orf] for column in columns[: len(own)]])[1] if own else 0.0
            for orf, own in enumerate(by_orf)
        ]
    )


class Member:
    """One culture's proposal distributions, under some values of the parameters."""

    def __init__(self, sampler, values, culture):
        plain, memory = sampler.plain, sampler.memory
        self.value = np.array([values["log_K"][culture], values["log_r"][culture]])
        self.mean, self.sd = np.array([plain.members(values, x) for x in "Kr"])[..., culture].T
        self._nu = np.exp(plain.by_culture(values["log_nu"])[culture])
        self._log_P = plain.log_P(values)[culture]
        self._field = lambda name: memory.by_culture(name)[0, culture]
        self.table = memory.tables[0, int(at)] if (at := self._field("table")) >= 0 else None

    def log_group(self, traits=slice(None)):
        return paper.log_normal(self.value, self.mean, self.sd)[traits].sum()

    def log_guess(self):
        KK, Kr, rr, KP, rP, anchor, gradient = map(
            self._field, ("KK", "Kr", "rr", "KP", "rP", "anchor", "gradient")
        )
        curvature, tau = self._nu * np.array([[KK, Kr], [Kr, rr]]), self.sd**-2
        slope = self._nu * (gradient[:2] - np.array([KP, rP]) * (self._log_P - anchor[2]))
        covariance = np.linalg.inv(curvature + np.diag(tau))
        mean = covariance @ (slope + curvature @ anchor[:2] + tau * self.mean)
        return stats.multivariate_normal.logpdf(self.value, mean, covariance)

    def log_table(self):
        """The table times the group's Normal, normalised."""
        edges, likelihood = self.table["edges"], self.table["likelihood"].astype(float)
        masses = np.diff(special.ndtr((edges.T - self.mean) / self.sd), axis=0, prepend=0)
        cell_K, cell_r = (min(np.searchsorted(edges[i], self.value[i]), CELLS - 1) for i in (0, 1))
        integral = masses[:, 1] @ likelihood @ masses[:, 0]
        return np.log(likelihood[cell_r, cell_K] / integral) + self.log_group()

    def log_jump(self):
        return self.log_guess() if self.table is None else self.log_table()
