"""Effects against a reference strain, from the draws of the paper's models."""

import numpy as np
import pandas as pd
import pytest

import qfaray

SHORT = {"in_process": True, "progress": False, "chains": 2, "thin": 1, "draws": 150}


def screen(sizes, model, seed):
    """Four cultures of each strain. The first two are the wild type and a copy of it."""
    random, names = np.random.default_rng(seed), ["WT", "copy", *(f"R{n}" for n in range(18))]
    table = pd.DataFrame({"orf": np.repeat(names, 4), "replicate": np.tile(range(4), 20)})
    size = np.repeat(sizes, 4) * random.lognormal(0, 0.04, 80)
    if model == "ihm":
        return table.assign(fitness=500 * size)  # far from the scale of the paper's priors
    table = table.assign(K=0.15 * size).merge(pd.DataFrame({"time": np.arange(9) / 2}), "cross")
    K = table.pop("K")
    density = K / (1 + (K / 1e-4 - 1) * np.exp(-6 * table["time"]))
    return table.assign(density=np.abs(density + random.normal(0, 5e-4, len(K))))


@pytest.mark.parametrize("model", ["ihm", "jhm"])
def test_resistant_strains_are_suppressors_against_the_wild_type(model, tmp_path, caplog):
    screens = screen(np.ones(20), model, 0), screen(np.r_[0.4, 0.4, np.ones(18)], model, 1)
    run = getattr(qfaray, f"fit_{model}")(*screens, out=tmp_path, **SHORT)
    typical = run.hits().set_index("orf")
    assert set(typical.index[typical["direction"] == "enhancer"]) == {"WT", "COPY"}
    assert "WT is named like a wild type, but is itself a hit." in caplog.text
    assert "priors suit" not in caplog.text

    table = run.hits(reference="WT").set_index("orf")
    assert table.attrs["against"] == "the reference strain WT"
    assert list(table.loc[["WT", "COPY"], "direction"]) == ["none", "none"]
    assert table.loc["WT", "effect"] == 1
    rest = table.drop(["WT", "COPY"])
    assert (rest["direction"] == "suppressor").all() and rest["effect"].between(2.1, 2.9).all()
    assert not rest["one_culture"].any()
    np.testing.assert_allclose(rest["query_fitness"], typical["query_fitness"][rest.index], 1e-3)
    with pytest.raises(qfaray.InputError, match="needs the MHM"):
        run.hits(contrast="a:b")
