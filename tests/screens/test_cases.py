"""Each reported case in `cases/` gets its right result."""

import numpy as np
import pandas as pd
import pytest

import qfaray
from qfaray import import_screen
from tests.screens.examples import CASES, refused, warnings_in

GROWTH = [0.02, 0.08, 0.25, 0.42, 0.45]


def read(case, file="plate.csv", **options):
    layout = CASES / case / "layout.csv"
    return import_screen(CASES / case / file, layout=layout if layout.exists() else None, **options)


@pytest.mark.parametrize(
    ("case", "file", "options"),
    [
        ("bioscreen-numbered-wells", "plate.csv", {}),
        ("gen5-trailing-block", "plate.csv", {}),
        ("gen5-trailing-block", "plate_blank.txt", {}),
        ("layout-column-name", "plate.csv", {}),
        ("layout-column-name", "plate.csv", {"columns": "orf=Isolate"}),
        ("magellan-wells-in-rows", "plate.asc", {}),
        ("magellan-wells-in-rows", "plate_plain.txt", {"time_unit": "seconds"}),
        ("nivo-well-time-header", "plate.csv", {}),
        ("stacked-reads-merged", "plate.csv", {"read": 600}),
        ("strain-named-columns", "plate.csv", {}),
        ("tecan-end-time-footer", "plate.csv", {}),
    ],
)
def test_exports_give_four_cultures_of_five_points(case, file, options):
    table = read(case, file, **options)
    assert table.groupby(["orf", "culture"]).size().tolist() == [5] * 4
    assert table["orf"].tolist() == ["GENEA"] * 10 + ["GENEB"] * 10
    assert table["density"].head(5).tolist() == GROWTH
    np.testing.assert_allclose(table["time"].head(5), np.arange(5) / 3, atol=1e-4)


def test_later_blocks_are_named_as_left_out(log):
    read("gen5-trailing-block")
    read("gen5-trailing-block", "plate_blank.txt")
    assert "'Results' (line 14)" in log.text and "left out 'Blank 600'" in log.text
    assert read("gen5-trailing-block", "plate_blank.txt", read="blank")["density"][4] == 0.405


def test_stacked_reads_need_a_choice():
    plate = CASES / "stacked-reads-merged/plate.csv"
    refused(plate, "2 reads: '600', '750'.*--read 600")
    refused(plate, "--read 'GFP' matches none of '600', '750'", read="GFP")
    assert read("stacked-reads-merged", read="75")["density"][4] == 0.18


def test_a_clock_that_wraps():
    times = read("clock-wraps-at-24h")["time"].head(5)
    np.testing.assert_allclose(times, [0.007, 0.382, 0.757, 1.132, 1.507], atol=1e-3)


def test_experiments_are_kept_apart():
    assert read("experiments-merged", "growth.csv")["culture"].value_counts().tolist() == [3] * 8
    table = pd.read_csv(CASES / "experiments-merged/growth.csv")
    table = table.rename(columns={"Experiment": "Who did it"})
    refused(table, "'Who did it' divides 4 cultures.*--columns 'screen=Who did it'")
    assert import_screen(table, columns="screen=Who did it")["culture"].nunique() == 8
    assert len(import_screen(table, columns="condition=Who did it", condition="first")) == 12


def test_a_single_well():
    assert read("single-well")["density"].tolist() == GROWTH


def test_an_empty_column_counts_as_absent():
    assert read("empty-culture-column", "fitness.csv")["culture"].nunique() == 4


def test_positions_counted_from_zero():
    columns = "fitness=Phenotypes.ExperimentGrowthYield"
    table = read("scanomatic-zero-based", "phenotypes.csv", columns=columns)
    assert (table["orf"].nunique(), table["culture"].nunique()) == (6, 24)
    assert table[["row", "column"]].agg(["min", "max"]).to_numpy().tolist() == [[1, 1], [4, 6]]


def test_a_neutral_strain_with_many_repeats():
    table = read("many-repeats-in-fitness-report", "report.txt")
    summary = table.groupby("orf")["fitness"].agg(["size", "mean", "var"])
    np.testing.assert_allclose(summary, [[8, 61, 100], [8, 69, 81], [12500, 79.5, 125]])


@pytest.mark.parametrize("options", [{}, {"density_scale": 255 * 120**2}])
def test_unscaled_growth_beside_its_tiles(options):
    assert read("unscaled-growth-with-tiles", "raw.txt", **options)["density"][3] == 0.15


def test_advice_that_helps():
    with pytest.raises(qfaray.InputError, match=r"no density is positive.*twice, or nothing grew$"):
        read("all-negative-advice")
    sizes = CASES / "endpoint-advice/sizes.csv"
    refused(sizes, r"give --columns fitness=Colony_size\.$")
    assert import_screen(sizes, columns="fitness=Colony_size")["fitness"].sum() == 1560


@pytest.mark.parametrize("blank", [None, 0])
def test_a_background_is_warned_of_unless_it_is_meant(log, blank):
    read("blank-offset", blank=blank)
    assert [("--blank wells" in line) for line in warnings_in(log)] == [True] * (blank is None)


@pytest.mark.slow
@pytest.mark.parametrize("blank", ["wells", "first", 0.09])
def test_subtracting_the_background_gives_the_true_rates(tmp_path, blank):
    folder = CASES / "blank-offset"
    short = {"in_process": True, "progress": False, "chains": 1, "warmup": 300, "draws": 30}
    run = qfaray.fit_shm(
        folder / "plate.csv", layout=folder / "layout.csv", blank=blank, out=tmp_path, **short
    )
    means = run.fitness().groupby("orf")[["K", "r"]].mean().loc[["FAST", "MID", "SLOW"]]
    np.testing.assert_allclose(means, [[0.5, 12], [0.5, 9], [0.5, 7]], rtol=0.05)
