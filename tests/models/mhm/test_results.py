"""Hit tables, references, contrasts and doses, from a stored run of the MHM."""

import numpy as np
import pytest

import qfaray
from qfaray.analysis.conditions import draws
from qfaray.analysis.conditions.doses import half_dose
from qfaray.analysis.conditions.tables import hit_tables
from qfaray.analysis.hits.calls import by_condition
from qfaray.analysis.hits.criteria import Criteria
from tests.models.mhm.experiments import QUICK, experiment, fit, hits_of

DOSES = np.array([0, 1, 3, 9, 27])
HALF_DOSES = np.r_[1.7, 1.7, 1000, np.full(47, 9)]  # two sensitive strains, and a resistant one


@pytest.fixture(scope="module")
def panel(tmp_path_factory):
    """In C1 all but WT and S0001 resist. C2 and C3 share two hits, and C3 has one of its own."""
    effects = np.ones((60, 4))
    effects[:2, 1], effects[2:4, 2:], effects[4, 3] = 0.4, 0.5, 1.8
    table = experiment(effects, replicates=8).replace({"orf": {"S0000": "WT"}})
    return fit(table, tmp_path_factory.mktemp("panel"))


def test_a_table_has_the_columns_of_the_ihm(panel, tmp_path):
    screens = (rows for _, rows in experiment(np.ones((8, 2))).groupby("condition"))
    ihm = qfaray.fit_ihm(*screens, out=tmp_path, **QUICK | {"draws": 10}).hits()
    table = hit_tables(panel)["C2"]
    assert list(table)[: len(ihm.columns)] == list(ihm)
    assert table["effect"][:2].between(0.45, 0.55).all() and hits_of(table) == [2, 3]
    assert (table["expected_fitness"] / table["control_fitness"]).between(0.8, 1.25).all()


def test_effects_are_measured_against_a_reference(panel, caplog):
    assert panel.hits().attrs["against"] == "the typical strain"
    assert "WT is named like a wild type, but is itself a hit in C1" in caplog.text
    table = panel.hits(condition="c1", reference="WT")
    assert table.attrs["against"] == "the reference strain WT"
    assert hits_of(table, "suppressor") == [*range(2, 60)]
    assert table["effect"][:58].between(2.2, 2.9).all()
    assert table.set_index("orf")["effect"]["WT"] == 1


def test_a_contrast_leaves_out_what_two_conditions_share(panel):
    tables = by_condition(panel.hits(contrast=["c3:C2", ("C2", "C3")]))
    forward, back = tables["C3:C2"], tables["C2:C3"]
    assert hits_of(forward) == hits_of(forward, "suppressor") == hits_of(back, "enhancer") == [4]
    assert forward["effect_low"][0] < 1.8 < forward["effect_high"][0]
    assert forward.set_index("orf")["probability"][["S0002", "S0003"]].max() < 0.25
    assert forward["effect"][0] * back["effect"][0] == pytest.approx(1, abs=0.01)


def test_each_condition_is_compared_and_tested_for_enrichment(panel, tmp_path):
    panel.hits().to_csv(file := tmp_path / "hits.csv", index=False)
    pairs = qfaray.compare(file).set_index(["first", "second"])
    assert pairs["hits_both"].to_dict() == {("C1", "C2"): 0, ("C1", "C3"): 0, ("C2", "C3"): 2}
    (sets := tmp_path / "sets.gmt").write_text("pair\t\tS0002\tS0003\n")
    found = qfaray.enrich(panel, sets, type="enhancer").set_index("condition")
    assert found["hits"].to_dict() == {"C1": 0, "C2": 2, "C3": 2}


def test_min_effect_asks_for_a_size(panel):
    assert hits_of(hit_tables(panel, Criteria(min_effect=1.3))["C3"]) == [2, 3, 4]
    assert hits_of(hit_tables(panel, Criteria(min_effect=3))["C3"]) == []


def test_tables_do_not_depend_on_how_many_strains_are_read_at_once(panel, monkeypatch):
    whole = panel.hits(reference="WT")
    monkeypatch.setattr(draws, "_WIDEST", 16)
    assert panel.hits(reference="WT").equals(whole)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"contrast": "C1"}, "is written A:B"),
        ({"contrast": "C1:C7"}, "no condition 'C7'. There are 'C0', 'C1'"),
        ({"condition": "C0"}, "compared with itself"),
        ({"reference": "HIS3"}, "HIS3"),
        ({"gis": "report.txt"}, "give one --condition"),
    ],
)
def test_unknown_names_are_refused(panel, options, message):
    with pytest.raises(qfaray.InputError, match=message):
        panel.hits(**options)


def test_a_series_has_profiles_a_verdict_and_half_doses(tmp_path, panel):
    table = experiment(1 / (1 + DOSES / HALF_DOSES[:, np.newaxis]), replicates=6)
    table = table.assign(series="NaCl", dose=DOSES[table.pop("condition").str[1].astype(int)])
    run = fit(table.iloc[::-1], tmp_path, control="0")
    profiles, verdicts = (run.doses(profiles=wanted, min_effect=1.2) for wanted in (True, False))
    first = profiles[profiles["orf"] == "S0000"]
    assert list(first["dose"]) == [1, 3, 9, 27]
    np.testing.assert_allclose(first["growth"], 1 / (1 + DOSES[1:] / 1.7), rtol=0.25)
    assert hits_of(verdicts, "enhancer") == [0, 1] and hits_of(verdicts, "suppressor") == [2]
    verdicts = verdicts.sort_values("orf")
    inside = (verdicts["half_dose_low"] < HALF_DOSES) & (verdicts["half_dose_high"] > HALF_DOSES)
    assert list(inside) == list(verdicts["half_dose"].notna()) == list(HALF_DOSES < 27)
    with pytest.raises(qfaray.InputError, match="has no doses"):
        panel.doses()


def test_the_half_dose_is_interpolated_between_the_doses_that_bracket_it():
    growth = np.array([[0.6, 0.4, 0.1], [0.0, 0.0, 0.0], [0.9, 0.8, 0.6], [0.6, np.nan, 0.4]])
    np.testing.assert_allclose(half_dose(np.array([1, 4, 16]), growth.T), [2, 0.5, np.inf, 4])
