import pytest

from benchmarks.faults.study import Study


@pytest.mark.slow
def test_a_short_fault_study(tmp_path):
    study = Study(tmp_path)
    study.run("two-stage", 10)
    assert study.problems == []
    assert study.events.total() == 10 and len(study.events) == 5 and study.reads
