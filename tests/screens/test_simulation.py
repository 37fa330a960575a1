import numpy as np
import pytest
from scipy import stats

from qfaray import InputError, import_screen, simulate
from qfaray.screens import simulation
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
    "design", [{"orfs": 0}, {"interactions": 61}, {"strength": 0}, {"seed": -1}]
)
def test_impossible_designs(design):
    with pytest.raises(InputError, match=f"--{next(iter(design))}"):
        simulate(**design)
