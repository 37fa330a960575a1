import logging

import numpy as np
import pandas as pd
import pytest

from qfaray.analysis.hits import strengths
from qfaray.analysis.hits.counts import headlines
from qfaray.analysis.hits.criteria import Criteria
from qfaray.analysis.hits.ranking import hits
from qfaray.analysis.quality.experiment import hit_concerns
from qfaray.errors import InputError
from qfaray.workflow.results.runs import Run
from tests.analysis.synthetic import handmade_run


def by_orf(table):
    return table.sort_values("orf", ignore_index=True)


def papers_fitness(log_K, log_r, log_P):
    K, r, P = np.exp(log_K), np.exp(log_r), np.exp(log_P)
    return r / np.log(2 * (K - P) / (K - 2 * P)) * np.log(K / P) / np.log(2)


@pytest.mark.parametrize("model", ["ihm", "jhm"])
def test_every_orf_is_ranked_and_called(model):
    table = hits(handmade_run(model))
    assert list(table)[:5] == ["orf", "gene", "probability", "type", "strength"]
    assert table["gene"].tolist() == ["GEN3", "GEN1", "GEN4", "GEN2", "GEN0"]
    assert table["type"].tolist() == ["enhancer", "suppressor", "suppressor", "none", "none"]
    assert table.attrs.pop("against") == "the typical strain"
    assert table.attrs == {"model": model, "chains": 4, "draws": 200, "converged": True}


@pytest.mark.parametrize(("model", "source"), [("ihm", "strength"), ("jhm", "strength_area")])
def test_the_effect_is_the_models_overall_strength(model, source):
    table = hits(handmade_run(model))
    ends = ("", "_low", "_high")
    assert list(table)[-3:] == [f"effect{end}" for end in ends]
    assert all(table[f"effect{end}"].equals(table[source + end]) for end in ends)


def test_sorting_by_effect_puts_the_largest_hits_first_and_each_direction_has_a_list():
    run = handmade_run("ihm", probabilities=(0.55, 1, 0.45, 1, 0.8))
    table = Run.hits(run, sort="effect")
    assert table["gene"].tolist() == ["GEN3", "GEN4", "GEN1", "GEN0", "GEN2"]
    lines = headlines(hits(run), top=2)
    assert lines[0] == "4 hits among 5 ORFs: 3 suppressors, 1 enhancer."
    assert [line.split()[0] for line in lines[2:]] == ["Largest", "GEN4", "GEN1", "Largest", "GEN3"]
    assert lines[-1].startswith("  GEN3  0.41 (0.37 to 0.45), probability 1.00")
    with pytest.raises(InputError, match="sort must be one of"):
        Run.hits(run, sort="size")


def test_ihm_follows_the_definitions():
    run = handmade_run("ihm")
    draws, table = run.posterior(), by_orf(hits(run))
    effect = draws["delta"] * draws["gamma"]
    mean = draws.assign(effect=effect).mean(["chain", "draw"])
    expected = {
        "probability": mean["delta"],
        "strength": np.exp(mean["effect"]),
        "strength_low": np.exp(effect.quantile(0.025, ["chain", "draw"])),
        "strength_high": np.exp(effect.quantile(0.975, ["chain", "draw"])),
        "control_fitness": np.exp(mean["Z"]),
        "expected_fitness": np.exp(mean["Z"] + mean["alpha"]),
        "query_fitness": np.exp(mean["Z"] + mean["alpha"] + mean["effect"]),
        "control_fitness_se": np.exp(draws["Z"]).std(["chain", "draw"]),
    }
    for name, values in expected.items():
        np.testing.assert_allclose(table[name], values, rtol=1e-5, err_msg=name)


def test_jhm_follows_the_definitions():
    run = handmade_run("jhm", probabilities=np.linspace(0, 1, 70))
    draws, table = run.posterior(), by_orf(hits(run))
    draws = draws.assign(K=draws["delta"] * draws["gamma"], r=draws["delta"] * draws["omega"])

    def excess(v):
        K, r = v["K_o"] + v["alpha"], v["r_o"] + v["beta"]
        return papers_fitness(K + v["K"], r + v["r"], v["log_P"]) - papers_fitness(K, r, v["log_P"])

    mean = draws.mean(["chain", "draw"])
    expected = {
        "strength": np.exp(mean["r"]),
        "strength_r": np.exp(mean["r"]),
        "strength_K": np.exp(mean["K"]),
        "strength_fitness": excess(mean),
        "strength_fitness_low": excess(draws).quantile(0.025, ["chain", "draw"]),
        "control_fitness": papers_fitness(mean["K_o"], mean["r_o"], mean["log_P"]),
    }
    for name, values in expected.items():
        np.testing.assert_allclose(table[name], values, rtol=1e-4, atol=1e-9, err_msg=name)
    types = table.loc[69, ["type", "type_K", "type_fitness"]]
    assert types.tolist() == ["suppressor", "enhancer", "suppressor"]


def test_a_long_run_read_in_stretches_gives_the_means_of_all_draws(monkeypatch):
    run = handmade_run("jhm", length=1103)
    whole = hits(run)
    monkeypatch.setattr(strengths, "_VALUES_AT_ONCE", 1000)
    pd.testing.assert_frame_equal(hits(run), whole, rtol=1e-5)
    effect = (run.draws["delta"] * run.draws["omega"]).mean(["chain", "draw"])
    np.testing.assert_allclose(by_orf(whole)["strength"], np.exp(effect))


@pytest.mark.parametrize(("fdr", "count"), [(0.01, 2), (0.1, 3), (0.25, 4)])
def test_fdr_gives_the_longest_list_within_it(fdr, count):
    table = hits(handmade_run("ihm"), Criteria(fdr=fdr))
    assert (table["type"] != "none").tolist() == [row < count for row in range(5)]
    assert table["expected_fdr"][count - 1] == pytest.approx(
        1 - table["probability"][:count].mean()
    )


@pytest.mark.parametrize("model", ["ihm", "jhm"])
def test_min_effect_ranks_and_calls_by_the_probability_of_a_larger_change(model, monkeypatch):
    monkeypatch.setattr(strengths, "_VALUES_AT_ONCE", 700)
    run = handmade_run(model)
    table, draws = hits(run, Criteria(min_effect=1.7, fdr=0.15)), run.posterior()
    large = (abs(draws["gamma"]) > np.log(1.7)) | (abs(draws.get("omega", 0)) > np.log(1.7))
    expected = (large * draws["delta"]).mean(["chain", "draw"])
    np.testing.assert_allclose(by_orf(table)["probability_effect"], expected)
    assert table["probability_effect"].is_monotonic_decreasing
    assert table["gene"][table["type"] != "none"].tolist() == ["GEN3", "GEN4"]
    assert table["expected_fdr"][1] == pytest.approx(1 - table["probability_effect"][:2].mean())
    with pytest.raises(InputError, match="at least 1"):
        Criteria(min_effect=0.5)


def test_a_screen_full_of_hits_is_told_to_ask_for_a_size():
    run = handmade_run("ihm", probabilities=[1] * 25 + [0] * 25)
    assert "50% of the ORFs are hits" in hit_concerns(hits(run))[0]
    assert "--min-effect" not in " ".join(hit_concerns(hits(run, Criteria(min_effect=1.1))))


def test_a_hit_that_rests_on_one_culture_is_marked():
    run = handmade_run("ihm", probabilities=(1, 1, 1, 1, 0))
    data = run.data
    orf, in_query = data["culture_orf"].values, data["culture_condition"].values == 1
    data["fitness"] = "culture", 100 * np.exp(-0.5 * in_query)
    assert by_orf(hits(run))[["control_cultures", "query_cultures"]].min(axis=None) > 1
    data["fitness"][in_query & (orf == 0)] /= 2
    for alone in (1, 4):  # The second is no hit.
        data["fitness"][np.flatnonzero(in_query & (orf == alone))[0]] = 0
    assert by_orf(hits(run))["one_culture"].tolist() == [False, True, False, False, False]


def test_disagreement_and_an_unconverged_run_are_reported(caplog):
    run = handmade_run("ihm")
    run.converged = False
    run.draws["delta"][:2, :, 1] = 0
    with caplog.at_level(logging.INFO, "qfaray"):
        table = hits(run)
    assert table.loc[table["chains_disagree"], "gene"].tolist() == ["GEN1"]
    assert "200 draws from each of 4 chains. The run (sampling) has not converged" in caplog.text
    assert "disagree on 1 of 5" in caplog.text


@pytest.mark.filterwarnings("error")
def test_one_draw_is_enough():
    assert hits(handmade_run("jhm", length=1))["chains_disagree"].all()


def test_gis_report_has_the_layout_of_qfas(shared, tmp_path):
    table = Run.hits(handmade_run("jhm"), gis=tmp_path / "GIS.txt")
    ours = (tmp_path / "GIS.txt").read_text().splitlines()
    theirs = (shared / "data/genome-fitness/addinall_GIS.txt").read_text().splitlines()
    assert [line.split(":")[0] for line in ours[:29]] == [
        line.split(":")[0] for line in theirs[:29]
    ]
    report = pd.read_csv(tmp_path / "GIS.txt", sep="\t", skiprows=28)
    table = table.sort_values("strength_fitness")
    assert report["ORF"].tolist() == table["orf"].tolist()
    assert report["Type"].tolist() == list("ESSSS")
    np.testing.assert_allclose(report["P"], 1 - table["probability"], rtol=1e-5)
    np.testing.assert_allclose(report["QueryFitnessSummary"], table["query_fitness"], rtol=1e-5)


@pytest.mark.parametrize(
    ("model", "fdr", "message"), [("shm", None, "no interactions"), ("ihm", 5, "between 0 and 1")]
)
def test_refusals(model, fdr, message):
    with pytest.raises(InputError, match=message):
        hits(handmade_run(model), Criteria(fdr=fdr))
