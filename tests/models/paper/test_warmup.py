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
    """Both starts have shifts far from where chains settle."""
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


@pytest.mark.parametrize(("terms", "gap"), [("all", 2.0), ("paper", 0.0)])
def test_chains_start_at_each_screens_own_inoculum_if_the_model_has_two(terms, gap):
    """A curve read t days late is that of an inoculum e^(r t) times as large, nearly."""
    control, query, _ = qfaray.simulate(orfs=24, replicates=4, plate_effects=0.01)
    data = to_observations({"control": control, "query": query})
    usual = Sampler("jhm", data, terms=terms).setup.rough[0]
    rate = np.exp(usual["log_location"][1] + usual["shift"][1])
    query = query.assign(time=query["time"] - 2 / rate).query("time >= 0")
    data = to_observations({"control": control, "query": query})
    rough = Sampler("jhm", data, terms=terms).setup.rough[0]
    assert np.diff(rough["log_P"]) == pytest.approx(gap, rel=0.3)


@pytest.mark.slow
@pytest.mark.parametrize("seed", [1, 7])
def test_all_chains_of_plate_15_find_its_neutral_strains(shared, tmp_path, seed):
    """Its inocula differ sixteenfold. A chain that starts from one P can call every ORF a hit."""
    screens = [shared / "data" / "plate15" / f"{name}_raw.txt.gz" for name in ("ura3", "cdc13-1")]
    terms = {"plate_effects": True, "failed_spots": True}
    run = qfaray.fit_jhm(*screens, out=tmp_path / "run", in_process=True, seed=seed, **terms)
    assert run.status()["thresholds_met"]
    assert (run.posterior()["delta"].mean(["draw", "orf"]) < 0.6).all()
