"""Warm-up's schedule, as pure functions."""

import itertools

import pytest

from qfaray.models.paper.warmup.schedule import PARTS, SETTLING, TUNING, rates, stage_at, step_at


def stages(warmup, exploration, trials):
    every = (stage_at(sweep, warmup, exploration, trials) for sweep in range(warmup))
    return {number: list(own) for number, own in itertools.groupby(every, lambda x: x.number)}


@pytest.mark.parametrize(("warmup", "trials"), [(300, 5), (800, 1), (4000, 3), (20_000, 0)])
def test_the_stages_fill_warm_up_and_each_has_its_work_in_order(warmup, trials):
    found = stages(warmup, 4000, trials)
    assert list(found) == [SETTLING, *range(1, 1 + trials), TUNING]
    for number, own in found.items():
        assert [stage.sweep for stage in own] == list(range(own[0].length))
        steps = [step_at(stage) for stage in own]
        parts = [step.search for step in steps if step.search is not None]
        assert parts == list(range(PARTS))
        assert all(step.searched for step in steps if step.release or step.weighing is not None)
        assert (steps[-1].weighing == PARTS) == (number > SETTLING)
        assert any(step.probe for step in steps) == (number in (SETTLING, TUNING))


def test_a_short_warm_up_has_no_trials_and_a_long_one_tunes_for_longer():
    assert list(stages(299, 4000, 3)) == [SETTLING, TUNING]
    usual, long = stages(4000, 4000, 3), stages(9000, 4000, 3)
    assert len(long[TUNING]) == len(usual[TUNING]) + 5000 and long[2] == usual[2]


def test_adaptation_dies_away():
    gains, weights = zip(*map(rates, range(0, 4000, 4)), strict=True)
    assert weights[0] == 1 and weights[-1] < 0.005 and gains[-1] < 0.1 * gains[0]
