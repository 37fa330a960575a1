"""With plate effects, warm-up's trials must keep the globals in step with the plates."""

import numpy as np
import pytest

import qfaray
from qfaray.models.paper.data import pilot
from qfaray.models.paper.plates import TRADED
from qfaray.models.paper.structure import position
from qfaray.screens.observations import to_observations
from tests.models.paper.sampler import Sampler

SHIFTS = position("shift", [0, 1])


@pytest.fixture
def before_a_trial(monkeypatch):
    """Both starts have shifts far from where chains settle, as when the screens differ in P."""
    starts = [pilot.Start(sides, np.array([0.6, 0.6]), False) for sides in (0, 3)]
    monkeypatch.setattr(pilot, "starts", lambda *_: starts)
    control, query, _ = qfaray.simulate(orfs=24, replicates=4, plate_effects=0.3)
    data = to_observations({"control": control, "query": query})
    sampler = Sampler("jhm", data, terms="all", warmup=1000)
    return sampler.advance(sampler.globals.warmup.stage()[2] - 1)


def test_a_trial_of_flat_cultures_keeps_the_shifts(before_a_trial):
    settled = before_a_trial.globals.values[SHIFTS]
    chain = before_a_trial.advance(1).globals
    assert chain.warmup.exploring and (np.abs(settled - 0.6) > 0.5).any()
    assert np.abs(chain.values[SHIFTS] - settled).max() < 0.25


def test_the_home_is_remembered_at_the_globals_that_suit_the_resting_plates(before_a_trial):
    chain = before_a_trial.globals
    average = chain.warmup.records["recent"]["latest"][0, TRADED]
    move_to, left = chain.move_to, []
    chain.move_to = lambda values: (left.append(chain.values[TRADED]), move_to(values))
    before_a_trial.advance(1)
    assert np.abs(left[0] - average).max() > 0.02
    assert (chain.warmup.records["home"]["latest"][0, TRADED] == left[0]).all()
