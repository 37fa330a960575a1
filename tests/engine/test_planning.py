import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import qfaray
from qfaray.engine.workers.partition import balanced, choose_partition
from qfaray.engine.workers.reduction import combine, partial_sums, subtrees, tree_sum
from qfaray.workflow.options import FitOptions

GENOME, PLATE = np.full(100, 1.5e-4), np.full(8, 1.2e-4)


@given(st.integers(1, 130), st.integers(1, 12), st.integers(0, 99))
def test_the_sum_of_reports_does_not_depend_on_the_shards(blocks, shards, seed):
    generator = np.random.default_rng(seed)
    reports = generator.normal(size=(2, blocks, 4)) * 10.0 ** generator.integers(-8, 8, (blocks, 1))
    reports[..., 0] = -0.0
    cuts = balanced(generator.random(blocks), min(shards, blocks))
    assert [block for cut in cuts for block in cut] == list(range(blocks)) and all(cuts)
    sums = np.concatenate([partial_sums(reports[:, cut], cut) for cut in cuts], axis=1)
    total = combine(sums, [tree.start for cut in cuts for tree in subtrees(cut)])
    assert total.tobytes() == tree_sum(reports).tobytes()
    np.testing.assert_allclose(total, reports.sum(axis=1), atol=1e-6)


@pytest.mark.parametrize(
    ("costs", "chains", "cpus", "shards", "expected"),
    [
        (GENOME, 4, 1, None, (1, 1)),
        (GENOME, 4, 2, None, (2, 1)),
        (GENOME, 1, 2, None, (1, 2)),
        (GENOME, 4, 16, None, (4, 4)),
        (PLATE, 4, 64, None, (4, 1)),
        (PLATE, 4, 64, 3, (1, 3)),
        (PLATE, 4, 2, 50, (1, 8)),
    ],
)
def test_layouts(costs, chains, cpus, shards, expected):
    partition = choose_partition(costs, chains, cpus, shards)
    assert (len(partition.groups), len(partition.shards)) == expected


@pytest.mark.parametrize("costs", [GENOME, PLATE, np.tile(GENOME, 10)])
def test_more_cpus_never_give_a_slower_layout(costs):
    seconds = [choose_partition(costs, 4, cpus).seconds(costs) for cpus in (1, 2, 3, 4, 8, 32, 128)]
    assert seconds == sorted(seconds, reverse=True)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"chains": 0}, "chains must be a whole number of at least 1"),
        ({"draws": 2.5}, "draws must be a whole number"),
        ({"seed": -1}, "seed must be"),
        ({"max_r_hat": 1}, "max_r_hat must be a number above 1"),
        ({"min_ess": float("nan")}, "min_ess must be"),
        ({"in_process": True, "address": "auto"}, "cannot go with"),
        ({"chain": 2}, "Did you mean chains"),
    ],
)
def test_bad_options_are_named(options, message):
    with pytest.raises(qfaray.InputError, match=message):
        FitOptions.of(options)
