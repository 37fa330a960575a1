import numpy as np
import pytest
from scipy.integrate import quad

from qfaray.analysis.hits.direction import Logistic
from qfaray.analysis.hits.ranking import hits
from qfaray.screens.growth import logistic
from tests.analysis.synthetic import handmade_run


@pytest.mark.parametrize("curve", [(0.2, 5, 1e-4), (1e-5, 2, 1e-4), (0.1, 400, 1e-9), (1, 0, 0.01)])
def test_the_area_is_the_integral_of_the_growth_curve(curve):
    integral, _ = quad(logistic, 0, 4, curve, points=[0.05, 0.1])
    assert Logistic(*curve).area(4) == pytest.approx(integral, rel=1e-6)


@pytest.mark.parametrize(
    ("K", "r", "kind", "direction"),
    [
        (2, 1.5, "suppressor", "suppressor"),
        (0.43, 1.06, "suppressor", "enhancer"),  # as CLB2 on plate 15
        (3, 0.95, "enhancer", "suppressor"),
        (0.6, 1.6, "suppressor", "mixed"),  # The curves cross.
    ],
)
def test_direction_follows_the_whole_curve_and_type_the_rate(K, r, kind, direction):
    run = handmade_run("jhm", probabilities=(1, 0, 0))
    run.draws["gamma"][..., 0], run.draws["omega"][..., 0] = np.log(K), np.log(r)
    table = hits(run)
    assert table["type"].tolist() == [kind, "none", "none"]
    assert table["direction"].tolist() == [direction, "none", "none"]
    assert direction == "mixed" or (table["strength_area"][0] > 1) == (direction == "suppressor")


@pytest.mark.parametrize("model", ["ihm", "jhm"])
def test_an_uncertain_sign_is_mixed(model):
    run = handmade_run(model, probabilities=(1, 0, 0))
    for effect in {"gamma", "omega"}.intersection(run.draws):
        run.draws[effect][..., 0] = np.resize([0.5, 0.5, 0.5, -0.5], 200)
    assert hits(run).loc[0, ["type", "direction"]].tolist() == ["suppressor", "mixed"]
