import numpy as np
import pytest

import qfaray
from qfaray.analysis.quality.misfit import dead_screens
from qfaray.screens.observations import to_observations
from qfaray.screens.vitality import vitality


@pytest.mark.parametrize(("dead", "mostly"), [(0, False), (8, False), (9, True), (20, True)])
def test_a_screen_is_mostly_dead_above_two_fifths(dead, mostly):
    sizes = np.concatenate([np.ones(40 - dead), np.full(dead, 0.06)])
    found = vitality(sizes, np.repeat([0, 1], 20))
    assert found.dead.sum() == dead and list(found.dead_share) == [0, dead / 20]
    assert list(found.mostly_dead) == [False, mostly]


@pytest.mark.parametrize(
    ("files", "expected"),
    [
        (["rad9/23C.tsv.gz", "rad9/36C.tsv.gz"], ["query"]),
        (["rad9/36C.tsv.gz"], ["control"]),  # with no healthy culture to compare it with
        (["plate15/eight-replicates/control.tsv", "plate15/eight-replicates/query.tsv"], []),
        (["genome-fitness/control.tsv.gz", "genome-fitness/query.tsv.gz"], []),
    ],
)
def test_measured_screens(shared, files, expected):
    tables = (qfaray.import_screen(shared / "data" / name) for name in files)
    observations = to_observations(dict(zip(("control", "query"), tables, strict=False)))
    assert list(dead_screens(observations)) == expected
