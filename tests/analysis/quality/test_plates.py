"""The checks of plates, on screens with one fault each, and the table under plate effects."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr

from qfaray.analysis.cultures import culture_table
from qfaray.analysis.quality.experiment import plate_concerns
from qfaray.analysis.quality.plates import plates_table
from qfaray.screens.observations import to_observations
from tests.analysis.synthetic import HandmadeRun, handmade_run, with_terms


def screens(repeats=4, masters=5):
    """Fitnesses on plates of 8 x 12, called such as M2R0."""
    random, spot = np.random.default_rng(0), np.arange(96 * masters)
    usual = 100 * random.beta(6, 2, len(spot))
    parts = {"control": [], "query": []}
    for name, own in parts.items():
        for repeat in range(repeats):
            plates = [f"M{master}R{repeat}" for master in spot // 96]
            table = pd.DataFrame(
                {"plate": plates, "row": spot % 96 // 12 + 1, "column": spot % 12 + 1}
            )
            noise = random.lognormal(-0.5 * (name == "query"), 0.08, len(spot))
            orfs = [f"ORF{number:03}" for number in spot]
            own.append(
                table.assign(
                    orf=orfs, gene=orfs, culture=spot + repeat * 1000, fitness=usual * noise
                )
            )
    return {name: pd.concat(own, ignore_index=True) for name, own in parts.items()}


def examined(tables):
    """The warnings of the table, by plate, and the verdict's sentences."""
    draws = xr.Dataset({"delta": (("chain", "draw"), np.zeros((4, 2)))})
    run = HandmadeRun("ihm", draws, to_observations(tables))
    table = plates_table(run)
    faults = table["layout"].mask(table["odd"] & (table["layout"] == ""), "odd")
    named = dict(zip(table["condition"] + " " + table["plate"], faults, strict=True))
    return {k: v for k, v in named.items() if v}, " ".join(
        plate_concerns(table, culture_table(run))
    )


def change(table, plate, how):
    own = table["plate"] == plate
    table.loc[own, "fitness"] = how(table.loc[own, "fitness"].to_numpy().reshape(8, 12)).ravel()


@pytest.mark.parametrize("repeats", [1, 2, 4])
def test_good_plates_raise_no_concern(repeats):
    assert examined(screens(repeats)) == ({}, "")


@pytest.mark.parametrize("repeats", [2, 4])
@pytest.mark.parametrize(
    ("how", "fault"),
    [
        (lambda grid: grid[::-1, ::-1], "rotated"),
        (lambda grid: grid[:, ::-1], "mirrored"),
        (lambda grid: np.random.default_rng(1).permutation(grid.ravel()), "unlike its replicates"),
        (lambda grid: 0 * grid, "odd"),
    ],
)
def test_a_faulty_plate_is_named(repeats, how, fault):
    tables = screens(repeats)
    change(tables["query"], "M2R1", how)
    faults, words = examined(tables)
    assert faults.pop("query M2R1") == fault and "--drop-plate query:M2R1" in words
    # Of two replicates that differ in size alone, either may be the wrong one.
    assert list(faults) == ["query M2R0"] * (repeats == 2 and fault == "odd")


def test_swapped_plates_name_each_others_master():
    tables = screens()
    query = tables["query"]
    one, other = (
        query.loc[query["plate"] == name, "fitness"].to_numpy() for name in ("M0R1", "M3R1")
    )
    change(query, "M0R1", lambda _: other)
    change(query, "M3R1", lambda _: one)
    assert examined(tables)[0] == {
        "query M0R1": "like master plate group 4",
        "query M3R1": "like master plate group 1",
    }


def test_a_single_repeat_cannot_tell_which_of_a_pair_is_wrong():
    tables = screens(1)
    change(tables["query"], "M2R0", lambda grid: grid[::-1, ::-1])
    change(tables["query"], "M4R0", lambda grid: grid / 2)
    faults, words = examined(tables)
    assert faults == {"control M2R0": "rotated", "query M2R0": "rotated"}
    assert "only one of the two" in words and "group 5 (M4R0 against M4R0: 0.5" in words


def test_it_says_when_plate_effects_would_matter():
    tables = screens()
    for repeat, factor in enumerate((0.9, 1, 1.1, 1.2)):
        for master in range(5):
            change(tables["control"], f"M{master}R{repeat}", lambda grid, by=factor: by * grid)
    faults, words = examined(tables)
    assert not faults and "control replicates" in words and "--plate-effects" in words


@pytest.mark.parametrize(("model", "name", "trait"), [("jhm", "K", "K"), ("ihm", "Z", "fitness")])
def test_the_table_under_plate_effects(model, name, trait):
    run = with_terms(handmade_run(model))
    table, draws = plates_table(run), run.draws[f"plate_{name}"]
    assert (table["condition"] + ":" + table["plate"]).tolist() == list(
        draws["physical_plate"].values
    )
    np.testing.assert_allclose(table[f"effect_{trait}"], np.exp(draws.mean(["chain", "draw"])))
    shift = draws[..., 2:].mean("physical_plate") - draws[..., :2].mean("physical_plate")
    np.testing.assert_allclose(table[f"master_shift_{trait}"], np.exp(shift.mean()))
    np.testing.assert_allclose(table[f"master_shift_{trait}_low"], np.exp(shift.quantile(0.025)))
    assert table["failed"].tolist() == [0.75 / table["cultures"][0], 0, 0, 0]
    words = " ".join(plate_concerns(table.assign(failed=[0.1, 0.3, 0, 0]), culture_table(run)))
    assert "--plate-effects" not in words and "failed: control B (30%)." in words
