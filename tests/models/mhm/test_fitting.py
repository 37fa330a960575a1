"""The MHM as users fit it: its inputs, its engine and the designs that it allows for."""

import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

import qfaray
from qfaray.analysis.conditions.tables import hit_tables
from qfaray.analysis.hits.criteria import Criteria
from qfaray.models.mhm import estimates
from tests.models.mhm.experiments import QUICK, experiment, fit, from_the_model, hits_of
from tests.running import assert_same_draws, command


def planted(strains=60, conditions=3):
    effects = np.ones((strains, conditions))
    effects[:3, 1], effects[3:6, 1] = 0.5, 1.6
    return effects


def test_shards_and_resuming_give_the_same_draws(tmp_path, monkeypatch):
    table = experiment(planted(conditions=5))
    whole = fit(table, tmp_path / "whole", draws=30)
    part = fit(table, tmp_path / "part", draws=11, shards=3)
    monkeypatch.setattr(estimates, "estimate", None)  # A resumed run uses the stored ones.
    assert_same_draws(qfaray.resume(part, draws=30, shards=2, in_process=True), whole)


def test_the_command_stops_by_itself_and_its_run_is_read_without_numba(tmp_path):
    experiment(planted(conditions=6)).rename(columns={"condition": "drug"}).to_csv(
        file := tmp_path / "all.csv", index=False
    )
    out = tmp_path / "run"
    done = command(
        "fit", "mhm", file, "--by", "drug", "--control", "c0", "--out", out, "--in-process"
    )
    assert done.returncode == 0 and "C1: 6 hits" in done.stderr, done.stderr
    assert qfaray.open_run(out).status()["thresholds_met"]
    code = (
        "import sys, qfaray; from qfaray.analysis.conditions.tables import hit_tables\n"
        f"hit_tables(qfaray.open_run({str(out)!r})); assert 'numba' not in sys.modules"
    )
    subprocess.run([sys.executable, "-c", code], check=True)


def test_separate_screens_on_any_scale_give_the_results_of_one_table(tmp_path):
    table = experiment(planted())
    screens = [
        {name: rows.drop(columns="condition").assign(fitness=rows["fitness"] * scale)}
        for (name, rows), scale in zip(table.groupby("condition"), (1, 1e-4, 1e3), strict=True)
    ]
    apart = hit_tables(qfaray.fit_mhm(*screens, out=tmp_path / "apart", **QUICK))["C1"]
    whole = hit_tables(fit(table, tmp_path / "whole"))["C1"]
    assert hits_of(apart, "enhancer") == [0, 1, 2] and hits_of(apart, "suppressor") == [3, 4, 5]
    np.testing.assert_allclose(apart["effect"], whole["effect"], rtol=1e-3)


@pytest.mark.parametrize("measure", [None, "K"])
def test_curves_are_measured(tmp_path, measure):
    table = experiment(planted(30, 2)).merge(pd.DataFrame({"time": np.linspace(0, 4, 9)}), "cross")
    K = table.pop("fitness") / 500
    table["density"] = K / (1 + (K / 1e-3 - 1) * np.exp(-4 * table["time"]))
    run = fit(table, tmp_path, measure=measure)
    assert run.settings["measure"] == (measure or "area")
    assert hits_of(run.hits(min_effect=1.2)) == [*range(6)]


def test_gradients_edges_and_failed_spots_make_no_hits(tmp_path):
    effects = np.ones((384, 2))
    effects[[100, 200], 1] = 0.6
    table = experiment(effects)
    edge = table["row"].isin([1, 16]) | table["column"].isin([1, 24])
    pattern = np.exp(0.6 * np.sin(table["column"] / 8) + 0.4 * edge)
    table["fitness"] *= pattern.where(table["condition"] == "C1", 1)
    table.loc[::53, "fitness"] = 0
    hits = hit_tables(fit(table, tmp_path), Criteria(fdr=0.05))["C1"]
    assert hits_of(hits) == [100, 200]


def test_adjacent_spots_are_one_replicate(tmp_path):
    """Each pinning's spots agree closely, but its surroundings move all four."""
    effects = np.ones((96, 2))
    effects[7, 1] = 0
    table = experiment(effects, replicates=1, noise=0.08).loc[np.repeat(np.arange(192), 4)]
    strain, spot = np.arange(768) // 8, np.arange(768) % 4
    table["row"], table["column"] = strain // 12 * 2 + spot // 2 + 1, strain % 12 * 2 + spot % 2 + 1
    table["fitness"] *= np.random.default_rng(0).lognormal(0, 0.01, 768)
    run = fit(table.reset_index(drop=True), tmp_path)
    assert run.observations().sizes["pinning"] == 192
    hits = hit_tables(run, Criteria(fdr=0.05))["C1"]
    assert hits_of(hits) == [7] and hits["one_culture"][0] and hits["query_cultures"][0] == 4


def test_one_replicate_shows_a_large_effect_but_an_empty_spot_may_have_failed(tmp_path):
    effects = np.ones((300, 3))
    effects[0, 1], effects[1, 1], effects[2:12, 0] = 2.5, 0, 0
    hits = hit_tables(fit(experiment(effects, replicates=1), tmp_path))["C1"]
    assert hits_of(hits[hits["probability"] > 0.9]) == [0]


@pytest.mark.parametrize("background", [0, 0.003])
def test_the_survivors_of_a_dead_screen_are_its_only_hits(tmp_path, background):
    effects = np.ones((40, 2))
    effects[4:, 1], effects[30:35, 0] = background, 0.2
    hits = hit_tables(fit(experiment(effects), tmp_path))["C1"]
    assert hits_of(hits) == hits_of(hits, "suppressor") == [0, 1, 2, 3]
    assert hits["query_fitness"][:4].between(60, 150).all()


def test_a_strain_may_be_missing_from_any_condition(tmp_path):
    table = experiment(planted())
    gone = {("S0000", "C2"), ("S0010", "C0"), ("S0011", "C1")}
    table = table[[pair not in gone for pair in zip(table["orf"], table["condition"], strict=True)]]
    tables = hit_tables(fit(table, tmp_path), Criteria(contrast="C1:C2"))
    every = set(range(60))
    missing = {name: every - {int(orf[1:]) for orf in t["orf"]} for name, t in tables.items()}
    assert missing == {"C1": {10, 11}, "C2": {0, 10}, "C1:C2": {0, 11}}
    assert hits_of(tables["C1"].query("probability > 0.9")) == [*range(6)]


def test_related_conditions_share_their_hits_and_an_unrelated_one_does_not(tmp_path):
    effects, first, second = np.ones((384, 4)), {*range(0, 360, 9)}, {*range(4, 360, 9)}
    effects[[*first], 1], effects[[*first], 2], effects[[*second], 3] = 0.6, 0.88, 0.88
    tables = hit_tables(fit(experiment(effects), tmp_path))
    related, unrelated = (set(hits_of(tables[name])) for name in ("C2", "C3"))
    assert len(related & first) >= 38 > len(unrelated & second)
    assert len(unrelated & first) <= 1


@pytest.mark.parametrize("replicates", [1, 4])
def test_a_third_of_the_strains_may_be_hits_in_one_direction(tmp_path, replicates):
    effects = np.ones((96, 2))
    effects[::3, 1] = 0.5
    hits = hit_tables(fit(experiment(effects, replicates), tmp_path))["C1"]
    found = set(hits_of(hits[hits["probability"] > 0.8]))
    assert found >= {*range(0, 96, 3)} and len(found) <= 32 + 2


def test_a_condition_that_shows_only_background_has_no_hits(tmp_path):
    table = experiment(np.ones((96, 2)))
    dead = table["condition"] == "C1"
    table.loc[dead, "fitness"] = np.random.default_rng(0).normal(2, 0.1, dead.sum())
    assert hits_of(hit_tables(fit(table, tmp_path))["C1"]) == []


def test_a_strain_that_fills_the_borders_does_not_set_the_noise(tmp_path):
    table = experiment(np.ones((768, 2)), replicates=1)
    edge = table["row"].isin([1, 2, 15, 16]) | table["column"].isin([1, 24])
    bordered = table.assign(orf=table["orf"].mask(edge, "HIS3"))
    bordered.loc[edge, "fitness"] = bordered.groupby("plate")["fitness"].transform("median")
    plain, run = (fit(t, tmp_path / n, draws=1) for n, t in (("a", table), ("b", bordered)))
    np.testing.assert_allclose(run.observations()["chance"], plain.observations()["chance"], 0.15)


def test_probabilities_and_intervals_are_calibrated_on_the_models_own_screens(tmp_path):
    table, sign, effect = from_the_model(1500, 2)
    hits = hit_tables(fit(table, tmp_path))["C1"].sort_values("orf")
    probability, truth = hits["probability"].to_numpy(), sign[:, 1] != 0
    for chosen in (probability > 0.5, probability <= 0.5):
        own = probability[chosen]
        assert abs(truth[chosen].sum() - own.sum()) < 4 * np.sqrt((own * (1 - own)).sum())
    covered = (hits["effect_low"] <= effect[:, 1]) & (effect[:, 1] <= hits["effect_high"])
    assert abs(covered.mean() - 0.95) < 4 * np.sqrt(0.95 * 0.05 / 1500)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"control": "C9"}, "'C9' is not among the values of condition: 'C0', 'C1'"),
        ({"control": None, "by": "condition"}, "needs --control, one of 'C0'"),
        ({"control": ["C0", "C1"]}, "leaves no query"),
        ({"measure": "area"}, "lacks the measure area"),
        ({"plate_effects": False}, "no use for --no-plate-effects"),
    ],
)
def test_bad_options_are_refused(tmp_path, options, message):
    with pytest.raises(qfaray.InputError, match=message):
        fit(experiment(planted(10, 2)), tmp_path, **options)
