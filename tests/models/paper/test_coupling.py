"""The slope of log r on log K among replicates: its estimate, and the rates that are stored."""

import numpy as np
import pytest

import qfaray
from qfaray.screens.growth import logistic
from qfaray.screens.observations import to_observations
from tests.models.paper.sampler import Sampler


def screens(coupling, replicates=6):
    control, query, truth = qfaray.simulate(
        orfs=60, replicates=replicates, seed=1, plate_effects=0.1, coupling=coupling
    )
    return to_observations({"control": control, "query": query}), truth.set_index("orf")


def estimate(data, terms="all"):
    return Sampler("jhm", data, terms=terms).setup.design["coupling"][0]


@pytest.mark.parametrize("planted", [0.0, 0.3])
def test_the_planted_coupling_is_found(planted):
    assert estimate(screens(planted)[0]) == pytest.approx(planted, abs=0.1)


def test_there_is_none_in_the_papers_model_or_without_replicates():
    assert estimate(screens(0.3)[0], "paper") == estimate(screens(0.3, replicates=1)[0]) == 0


def test_the_stored_rates_are_plain():
    data, truth = screens(0.3)
    sampler, truth = Sampler("jhm", data, terms="all", warmup=250), truth.loc[data["orf"].values]
    draws, plain = sampler.draws(40, thin=5), sampler.plain
    stored = sampler.cycle().shard.draw()
    log_P = plain.log_P(sampler.values())
    K, r, P = (np.exp(x)[plain.culture] for x in (stored["log_K"][0], stored["log_r"][0], log_P))
    curve = logistic(plain.time, K, r, P)
    squares = np.bincount(plain.culture, (plain.observed - curve) ** 2)
    assert sampler.memory.by_culture("squares")[0] == pytest.approx(squares)
    hits = truth["delta"].to_numpy(bool) & (draws["delta"][0].mean(axis=0) > 0.9)
    omega = draws["omega"][0][:, hits]
    assert hits.sum() >= 2
    assert (np.abs(omega.mean(axis=0) - truth["omega"][hits]) < 4 * omega.std(axis=0)).all()
