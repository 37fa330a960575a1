import numpy as np
import pandas as pd
import pytest
from scipy import stats

from qfaray import InputError, import_screen, simulate
from qfaray.screens.growth import logistic
from qfaray.simulation import screens as simulation
from tests.screens.examples import assert_same

LEVEL = 1e-4


def test_a_seed_fixes_the_screens_and_they_read_back_whole(tmp_path):
    control, query, truth = simulate(orfs=320, replicates=2, time_points=3, seed=1, out=tmp_path)
    assert (len(control), len(query), truth["delta"].sum()) == (1920, 1920, 32)
    assert_same(import_screen(tmp_path / "query.tsv", drop_edges=True), query)
    assert control.equals(simulate(orfs=320, replicates=2, time_points=3, seed=1).control)
    assert not control.equals(simulate(orfs=320, replicates=2, time_points=3, seed=2).control)
    assert not truth.query("delta == 0")[["gamma", "omega"]].any(axis=None)


def test_orf_values_follow_the_truncated_hierarchy(monkeypatch):
    monkeypatch.setitem(simulation.GLOBALS, "tau_K_p[query]", 0.2)
    truth = simulate(orfs=3000, replicates=1, time_points=2, interactions=3000, strength=1).truth
    values = truth.attrs["globals"]

    def scale(name):
        return np.exp(-values[name] / 2)

    for name, centre in (("gamma", 1), ("omega", 1), ("K_o", 0), ("r_o", 0)):
        t = stats.t(3, centre or np.exp(values[f"log_{name[0]}_p"]), scale(f"log_sigma_{name}"))
        assert stats.kstest(t.sf(np.exp(truth[name])) / t.sf(0), "uniform").pvalue > LEVEL
    spread = scale("log_sigma_tau_K[query]")
    for column, law in {
        "log_tau_K[query]": stats.truncnorm(-0.2 / spread, np.inf, 0.2, spread),
        "log_nu[control]": stats.norm(values["nu_p"], scale("log_sigma_nu")),
    }.items():
        assert stats.kstest(truth[column], law.cdf).pvalue > LEVEL


def test_cultures_scatter_around_their_orf_below_the_ceiling(monkeypatch):
    for name, value in {"nu_p": 40.0, "log_r_p": 3.0, "log_K_p": 0.3}.items():
        monkeypatch.setitem(simulation.GLOBALS, name, value)
    _, query, truth = simulate(orfs=2000, replicates=1, time_points=4, strength=0.1)
    log_K = np.log(query.groupby("orf")["density"].last().to_numpy())
    mean = truth["K_o"] + simulation.GLOBALS["alpha"] + truth["gamma"]
    law = stats.norm(mean, np.exp(-truth["log_tau_K[query]"] / 2))
    assert stats.kstest(law.cdf(log_K) / law.cdf(0), "uniform").pvalue > LEVEL


@pytest.mark.parametrize(
    "design",
    [
        {"orfs": 0},
        {"interactions": 61},
        {"strength": 0},
        {"seed": -1},
        {"surface": -1},
        {"plate_size": 5},
    ],
)
def test_impossible_designs(design):
    with pytest.raises(InputError, match=f"--{next(iter(design))[:5]}"):
        simulate(**design)


def test_a_seed_gives_the_screens_that_it_always_gave():
    control, query, truth = simulate(seed=3)
    sums = [control["density"].sum(), query["density"].sum(), truth["K_o"].sum()]
    assert sums == pytest.approx([465.44869561999997, 269.02878379, -119.71797471782622], rel=1e-9)


def test_planted_terms_move_each_culture_by_their_true_values():
    design = {"orfs": 384, "replicates": 20, "time_points": 2, "plate_size": 384}
    plain = simulate(**design)
    moved = simulate(
        **design, plate_effects=True, inoculum_spread=0.5, surface=0.05, edge_effect=0.2
    )
    assert moved.truth.equals(plain.truth)
    cultures = moved.cultures.merge(moved.plates, how="left")
    for trait in ("K", "r"):
        planted = cultures[[f"{term}_{trait}" for term in ("plate", "surface", "edge")]].sum(axis=1)
        error = np.log(cultures[trait] / plain.cultures[trait]) - planted
        assert error.abs().quantile(0.95) < 1e-6  # The rest feel the ceiling.
        assert stats.kstest(moved.plates[f"plate_{trait}"] / 0.1, "norm").pvalue > LEVEL
    assert stats.kstest(moved.plates["plate_log_P"], "norm", (-10.2, 0.5)).pvalue > LEVEL
    np.testing.assert_allclose(np.log(cultures["P"]), cultures["plate_log_P"])
    assert cultures["surface_K"].std() == pytest.approx(0.05, rel=0.2)
    assert cultures.groupby("plate")["surface_K"].mean().abs().max() < 1e-12
    assert (cultures["edge_K"] == 0.2).sum() == 40 * 76


def test_mishaps_show_in_the_curves_and_are_written(tmp_path, monkeypatch):
    monkeypatch.setitem(simulation.GLOBALS, "nu_p", 40.0)
    made = simulate(failed_spots=0.2, late_spots=0.1, dead_strains=0.5, out=tmp_path)
    cultures = pd.read_csv(tmp_path / "cultures.tsv", sep="\t")
    for spot, share in {"empty": 0.15, "contaminated": 0.05, "late": 0.1}.items():
        assert stats.binomtest((cultures["spot"] == spot).sum(), 960, share).pvalue > LEVEL
    rows = made.query.merge(cultures).merge(made.truth[["orf", "dead"]])
    curve = logistic((rows["time"] - rows["delay"]).clip(lower=0), rows["K"], rows["r"], rows["P"])
    np.testing.assert_allclose(rows["density"], curve, atol=1e-6)
    lifeless = (rows["spot"] == "empty") | ((rows["dead"] == 1) & (rows["spot"] != "contaminated"))
    assert made.truth["dead"].sum() == 30 and ((rows["r"] == 0) == lifeless).all()
    assert len(pd.read_csv(tmp_path / "plates.tsv", sep="\t")) == 16
