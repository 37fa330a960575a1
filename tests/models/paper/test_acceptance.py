"""Each move's acceptance rate is counted from the end of warm-up, and stored with the run."""

import numpy as np
import pytest

import qfaray
from qfaray.models.paper.barrier import MOVES
from qfaray.models.paper.kernels.records import SHARED
from qfaray.screens.observations import to_observations
from tests.models.paper.sampler import Sampler

SCREENS = qfaray.simulate(orfs=12, replicates=3, time_points=6, plate_effects=True)[:2]


def test_the_counts_are_those_of_the_verdicts_after_warm_up():
    data = to_observations(dict(zip(("control", "query"), SCREENS, strict=True)))
    sampler, verdicts, updates = Sampler("jhm", data, warmup=100).advance(100), [], 0
    assert sampler.shard.acceptance() == sampler.barrier.acceptance() == {}
    for _ in range(40):
        updates += sampler.globals.message["updates"]
        verdicts.append(sampler.advance(1).globals.message["accepted"])
    assert sampler.barrier.acceptance() == {MOVES[SHARED]: (sum(verdicts), 40)}
    accepted, tried = sampler.shard.acceptance()["A culture's K and r"]
    assert tried == updates * data.sizes["culture"] and 0.5 * tried < accepted < tried


def test_the_rates_are_the_same_on_any_shards_and_after_resuming(tmp_path):
    options = {"warmup": 60, "thin": 2, "chains": 2, "in_process": True, "plate_effects": True}
    whole = qfaray.fit_jhm(*SCREENS, out=tmp_path / "whole", draws=20, **options)
    part = qfaray.fit_jhm(*SCREENS, out=tmp_path / "part", draws=10, shards=3, **options)
    rates = qfaray.resume(part, draws=20, in_process=True).status()["acceptance"]
    assert rates == pytest.approx(whole.status()["acceptance"])
    assert len(rates) >= 6 and np.all(np.array(list(rates.values())) <= 1)
