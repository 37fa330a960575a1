"""Experiments as they lie on disk: a file or sheet for each plate or photograph."""

import numpy as np
import openpyxl
import pandas as pd
import pytest

import qfaray
from qfaray import import_screen
from qfaray.screens.loading import holds_fitnesses, values_of
from qfaray.screens.options import ReadOptions
from tests.screens.examples import CASES, hinted, refused, warnings_in
from tests.screens.test_exports import LAYOUT, OD, assert_the_four_wells, gen5, line

HOURS = (0, 8, 30)


def photograph(number):
    return line("Well", "size") + "".join(line(well, OD[well][number]) for well in OD)


def assert_plates(table, names):
    assert sorted(table["plate"].unique()) == names
    for _, plate in table.groupby("plate"):
        assert_the_four_wells(plate)


def test_each_file_is_a_plate():
    folder = CASES / "one-file-a-plate"
    table = hinted([folder / "plateA.tsv", folder / "plateB.tsv"], layout=folder / "key.tsv")
    assert (table["orf"].nunique(), table["culture"].nunique(), len(table)) == (24, 192, 192)
    assert set(table["plate"]) == {"plateA", "plateB"}


def test_a_folder_of_iris_files():
    folder = CASES / "iris-plate-in-each-file"
    table = hinted(folder / "plates", layout=folder / "layout.csv")
    assert (len(table), table["orf"].nunique(), table["fitness"].sum()) == (12, 2, 6642)


def test_each_sheet_is_a_plate_however_it_is_imported():
    folder = CASES / "plate-on-each-sheet"
    options = {"source": folder / "export.xlsx", "layout": folder / "layout.csv"}
    table = import_screen(**options)
    assert table["culture"].value_counts().tolist() == [7] * 12
    assert table["density"].sum() == pytest.approx(32.55, abs=1e-3)
    apart = [import_screen(**options, sheet=f"Plate {n} - Raw Data") for n in (1, 2)]
    pd.testing.assert_frame_equal(import_screen(apart), table)
    namesakes = import_screen([own.assign(plate="export", culture="") for own in apart])
    assert namesakes["culture"].value_counts().tolist() == [7] * 12


def test_sheets_that_may_be_reads_or_conditions_need_describing(tmp_path):
    book = openpyxl.Workbook()
    for name in ("control", "NaCl"):
        sheet = book.create_sheet(name)
        for row in gen5("600").splitlines():
            sheet.append(row.split("\t"))
    book.save(path := tmp_path / "run.xlsx")
    refused(path, "Choose one with --sheet", layout=LAYOUT)
    samples = pd.DataFrame({"Sheet": ["control", "nacl"], "Condition": ["YPD", "salt"]})
    table = import_screen(path, layout=LAYOUT, samples=samples)
    assert_plates(table, ["run NaCl", "run control"])
    assert set(table["plate"] + table["condition"]) == {"run NaClsalt", "run controlYPD"}


def test_files_that_carry_curves_on_are_one_plate(save):
    def file(name, numbers):
        rows = (line(well, HOURS[n], OD[well][n]) for well in OD for n in numbers)
        return save(name, line("Well", "Hours", "OD") + "".join(rows))

    assert_plates(import_screen([file("a", [0, 1]), file("b", [2])], layout=LAYOUT), [""])
    assert_plates(import_screen([file(n, range(3)) for n in "cd"], layout=LAYOUT), ["c", "d"])
    files = [file(f"{plate}_{HOURS[n]}h.txt", [n]) for plate in "PQ" for n in range(3)]
    assert_plates(hinted(files, layout=LAYOUT), ["P", "Q"])


def test_the_column_that_tells_cultures_apart_is_named():
    sizes = pd.DataFrame({"Well": [*OD] * 2, "Tray": np.repeat(["a", "b"], 4), "fitness": 5})
    assert hinted(sizes, layout=LAYOUT)["plate"].value_counts().to_dict() == {"a": 4, "b": 4}


def test_a_file_for_each_photograph():
    folder = CASES / "one-file-a-photo"
    options = {"layout": folder / "key.tsv", "columns": ["density=area"], "density_scale": 10_000}
    refused(folder / "photos", r"--files '\{plate\}_\{time\}.csv'", **options)
    table = hinted(folder / "photos", **options)
    assert (table["orf"].nunique(), set(table["plate"])) == (24, {"P1"})
    np.testing.assert_allclose(table["time"] * 24, np.tile([0, 6, 12, 18], 96))


@pytest.mark.parametrize(
    ("name", "times"),
    [
        ("{}_{}.JPG.csv", ["21-06-30_15-20-10", "21-06-30_23-20-10", "21-07-01_21-20-10"]),
        ("{}-{}.dat", ["20240301_0900", "20240301_1700", "20240302_1500"]),
        ("{} {}.JPG.iris", ["0h", "8h", "30h"]),
        ("{}/{}.txt", ["0min", "8h00min", "1d6h"]),
        ("{1}_{0}.sizes", ["2024-03-01T00.00", "2024-03-01T08.00", "2024-03-02T06.00"]),
    ],
)
def test_the_pattern_in_the_refusal_works(save, tmp_path, name, times):
    for plate in ("d_001", "d_002"):
        for number, time in enumerate(times):
            save(name.format(plate, time), photograph(number))
    save("d_001.jpg", b"\xff\xd8")
    assert_plates(hinted(tmp_path, layout=LAYOUT), ["d_001", "d_002"])


@pytest.mark.parametrize(
    "pattern", ["{condition}-{plate}_t{hours}", "{condition}-{plate}_t{time}h*"]
)
def test_a_plate_that_recurs_in_each_condition_is_a_master_plate(save, tmp_path, log, pattern):
    for condition in ("YPD", "salt"):
        for number, hours in enumerate(HOURS):
            unit = "h" * pattern.endswith("*")
            save(f"{condition}-7_t{hours}{unit}.txt", photograph(number))
    save("notes.txt", "nothing")
    layout = pd.concat([LAYOUT.assign(Plate=7), LAYOUT.assign(Plate=8, ORF="Z")])
    table = import_screen(tmp_path, layout=layout, files=pattern)
    assert_plates(table, ["7_YPD", "7_salt"])
    assert set(table["master_plate"]) == {"7"} and "notes.txt" in warnings_in(log)[0]


def test_photographs_with_no_plate_in_the_sample_sheet_are_not_merged(save):
    files = [save(f"{plate}_{HOURS[n]}h.txt", photograph(n)) for plate in "PQ" for n in range(3)]
    samples = pd.DataFrame({"file": [file.name for file in files], "hours": HOURS * 2})
    assert_plates(import_screen(files, layout=LAYOUT, samples=samples), ["P", "Q"])


def test_a_grid_for_each_time(save, tmp_path):
    for n, hours in enumerate(HOURS):
        rows = (line(row, OD[row + "1"][n], OD[row + "2"][n]) for row in "AB")
        save(f"P_{hours}h.txt", "Mode\tAbsorbance\n\n" + line("<>", 1, 2) + "".join(rows))
    assert_plates(hinted(tmp_path, layout=LAYOUT), ["P"])


@pytest.fixture
def panel(save, tmp_path):
    """A control and two doses, each photographed three times, with a sample sheet among them."""
    text = "File;Hours;Drug;Concentration;Master plate;Rep\n"
    for plate, drug in enumerate(["none;0", "NaCl;500 mM", "nacl;1,5 M"]):
        for number, hours in enumerate(HOURS):
            save(f"IMG_{plate}{number}.JPG.txt", photograph(number))
            text += f"IMG_{plate}{number}.JPG;{hours};{drug};4;1\n"
    return {"source": tmp_path, "layout": LAYOUT, "samples": save("samples.csv", text)}


def test_a_sample_sheet_describes_each_file(panel, log):
    table = import_screen(**panel)
    assert not warnings_in(log)
    labels = table[["condition", "series", "dose", "master_plate", "replicate"]].drop_duplicates()
    assert sorted(labels.to_numpy().tolist()) == [
        ["NaCl 1,5 M", "NaCl", 1.5, "4", "1"],
        ["NaCl 500 mM", "NaCl", 0.5, "4", "1"],
        ["none", "none", 0, "4", "1"],
    ]
    assert_plates(table.assign(plate=table["condition"]), ["NaCl 1,5 M", "NaCl 500 mM", "none"])
    pd.testing.assert_frame_equal(import_screen(table), table)


def test_an_analysis_finds_the_conditions_of_a_sample_sheet(panel):
    source, options = panel.pop("source"), ReadOptions.of(panel)
    assert values_of(source, options, "condition") == ["NaCl 1,5 M", "NaCl 500 mM", "none"]
    assert not holds_fitnesses(source, options)
    with pytest.raises(qfaray.InputError, match="3 values of condition"):
        qfaray.baseline(source, source, **panel)
    assert_the_four_wells(import_screen(source, condition="none", **panel))


def test_a_sample_sheet_describes_plates_or_conditions(save, log):
    files = [save(f"{name}.txt", gen5("600")) for name in ("p1", "p2", "p3")]
    samples = pd.DataFrame({"Plate": ["P1", "P2"], "Condition": "salt", "Incubator": [27, 37]})
    assert_plates(import_screen(files, layout=LAYOUT, samples=samples), ["p1", "p2"])
    assert "sample sheet ('p3')" in warnings_in(log)[0] and "'Incubator'" in warnings_in(log)[1]
    samples = pd.DataFrame({"condition": ["p1", "p2", "p3"], "series": [*"sSs"], "dose": [0, 1, 2]})
    table = import_screen(files, layout=LAYOUT, files="{condition}.txt", samples=samples)
    assert set(table["series"]) == {"s"}
    assert table.groupby("condition")["dose"].max().to_dict() == {"p1": 0, "p2": 1, "p3": 2}


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"files": "{colour}.txt"}, r"\{colour\} is none of time"),
        ({"files": "{plate.txt"}, "a brace has no partner"),
        ({"files": "{plate}.csv"}, "does not match any of the files"),
        ({"files": "{plate}_{time}.txt"}, "does not state its unit of time"),
        (
            {"samples": pd.DataFrame({"what": ["P_1"], "hours": 1})},
            "no file, sheet or plate column",
        ),
        ({"samples": pd.DataFrame({"file": ["Q"], "hours": 1})}, "does not list any of the files"),
        ({"samples": pd.DataFrame({"file": "P_1", "hours": [1, 2]})}, "row 2: .*described twice"),
        ({"samples": pd.DataFrame({"file": ["P_1"], "hours": "x"})}, "row 1: hours 'x' is not a"),
        ({"files": "P_{hours}.txt", "columns": "fitness=size"}, "several times of a plate"),
        (
            {"samples": pd.DataFrame({"file": ["P_1", "P_2"], "hours": 1})},
            "Give each file its plate",
        ),
        ({}, "--samples a sheet.*\n  file,plate,hours\n  P_1.txt,P1,0"),
    ],
)
def test_what_is_wrong_with_a_description_is_named(save, tmp_path, options, message):
    for number in (1, 2):
        save(f"P_{number}.txt", photograph(number))
    refused(tmp_path, message, layout=LAYOUT, **options)


@pytest.mark.parametrize(
    "options",
    [
        {"files": "{condition}_{time}.txt"},
        {
            "files": "{plate}_{time}.txt",
            "samples": pd.DataFrame({"plate": ["a", "b"], "condition": ["a", "b"]}),
        },
    ],
)
def test_the_files_of_other_conditions_are_not_opened(save, tmp_path, log, options):
    for number, hours in enumerate(HOURS):
        save(f"a_{hours}h.txt", photograph(number))
        save(f"b_{hours}h.txt", "no table")
    assert_the_four_wells(import_screen(tmp_path, layout=LAYOUT, condition="a", **options))
    assert not warnings_in(log)
