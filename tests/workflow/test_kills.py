import pytest

from benchmarks.faults.kills import Kill, Study


@pytest.mark.slow
def test_a_short_kill_study(tmp_path):
    """On a private Ray with more shards than this test may have CPUs."""
    study = Study(tmp_path, seed=0, shards=3, warmup=300, draws=160)
    study.run([Kill("shard", "warm-up"), Kill("driver", "checkpoint")])
    assert len(study.kills) == 2 and study.reads > 0 and study.equal_runs > 0
    assert study.problems == []
