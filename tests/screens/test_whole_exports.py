"""Whole exports are read right, every number is accounted for, and each hint leads somewhere."""

import datetime
import struct
import time

import numpy as np
import openpyxl
import pandas as pd
import pytest
import rdata

import qfaray
from qfaray import import_screen
from qfaray.screens.files import workbooks
from tests.screens.examples import CASES, hinted, refused, warnings_in, with_flag
from tests.screens.test_exports import (
    CLOCKS,
    GFP,
    LAYOUT,
    OD,
    SOFTMAX,
    across,
    assert_the_four_wells,
    gen5,
    line,
    tecan,
)


def case(name, file):
    layout = CASES / name / "layout.csv"
    return {"source": CASES / name / file, "layout": layout if layout.exists() else None}


@pytest.mark.parametrize(
    ("name", "file", "options", "rows", "cultures", "total", "hours"),
    [
        ("icontrol-settle-time", "export.csv", {}, 42, 6, 13.125, 12),
        ("icontrol-settle-time", "export.xlsx", {}, 42, 6, 13.125, 12),
        ("layout-list-without-header", "growth.csv", {}, 42, 6, 13.125, 12),
        ("magellan-stacked-reads", "export.csv", {"read": "OD600"}, 42, 6, 13.125, 12),
        ("magellan-stacked-reads", "export.csv", {}, 42, 6, 13.125, 12),
        ("second-loop-restarts-clock", "export.csv", {"read": "OD600"}, 42, 6, 13.125, 12),
        ("second-loop-restarts-clock", "export.csv", {}, 42, 6, 13.125, 12),
        ("softmax-minutes-then-hours", "export.txt", {}, 672, 96, 213.36, 2),
        ("softmax-rows-shifted", "export.txt", {}, 420, 60, 162.75, 12),
        ("softmax-untitled-time", "export.txt", {}, 672, 96, 213.36, 12),
        ("thermometer-as-treatment", "growth.csv", {}, 42, 6, 13.125, 12),
    ],
)
def test_each_case_has_its_right_result(name, file, options, rows, cultures, total, hours):
    table = hinted(**case(name, file), **options)
    assert (len(table), table["culture"].nunique()) == (rows, cultures)
    assert table["density"].sum() == pytest.approx(total, abs=1e-3)
    np.testing.assert_allclose(table["time"] * 24, np.tile(np.linspace(0, hours, 7), cultures))


def test_rows_that_were_not_read_still_count():
    table = import_screen(**case("softmax-rows-shifted", "export.txt"))
    highest = table.groupby(["orf", "row"])["density"].max()
    assert list(highest.index) == [(f"STRAIN{row}", n) for n, row in enumerate("BCDEFG", 2)]
    assert highest.iloc[[0, -1]].tolist() == [0.585, 0.829]


def test_a_grid_of_results_is_no_part_of_the_last_time(save, log):
    def grid(time, value):
        return line(time, 30, *[value] * 12) + line("", "", *[value] * 12) * 7 + "\n"

    header = line("", "", *range(1, 13))
    text = SOFTMAX + header + grid("0:00", 0.001) + grid("9:00:00", 0.4) + header + grid("", 0.9)
    table = import_screen(save("a.txt", text.replace("\t30\t0.9", "\t\t0.9")), layout=LAYOUT)
    assert table["density"].tolist() == [0.001, 0.4] * 4
    assert "left out 8 rows of numbers" in warnings_in(log)[0]


def test_a_later_loop_keeps_its_place_in_time():
    table = import_screen(**case("second-loop-restarts-clock", "export.csv"), read="OD600_2")
    np.testing.assert_allclose(table["time"].unique() * 24, [8, 10, 12])


def loop(start, reads, times):
    return line("Start Time", start) + "".join(
        gen5(name, own, times) for name, own in reads.items()
    )


@pytest.mark.parametrize("first", ["OD600", "OD600_1"])
def test_the_hint_takes_all_loops_of_a_read(save, first):
    early, late = ({well: OD[well][part] for well in OD} for part in (slice(2), slice(2, 3)))
    text = loop("01/02/2024 09:00", {first: early, "GFP_1": {w: [1, 2] for w in OD}}, CLOCKS[:2])
    text += loop("02/02/2024 15:00", {"OD600_2": late, "GFP_2": {w: [3] for w in OD}}, CLOCKS[:1])
    assert_the_four_wells(hinted(save("a.txt", text), layout=LAYOUT))


def test_a_later_loop_of_another_read_is_no_plate(save):
    faint = {well: [0, 0.001, 0.002] for well in OD}
    text = loop("2024-01-01 09:00", {"600": OD}, CLOCKS)
    text += loop("2024-01-03 09:00", {"650": faint}, CLOCKS)
    refused(save("a.txt", text), "holds 2 reads")


def test_a_date_and_an_area_do_not_make_fitnesses_curves():
    table = pd.DataFrame({"orf": ["X", "Y"], "Date": "2024-01-13", "Area": 9, "fitness": [1, 2]})
    assert import_screen(table)["fitness"].tolist() == [1, 2]


def test_a_restart_that_cannot_be_placed_is_named(save):
    refused(save("a.txt", gen5("OD_1") + gen5("OD_2")), "clock starts again.*Start Time")


@pytest.mark.parametrize(
    "text",
    [
        loop("2024-01-01 09:00", {"600": OD}, CLOCKS)
        + loop("2024-01-03 09:00", {"600": OD}, CLOCKS),
        gen5("Plate A") + gen5("Plate B"),
        gen5("OD600 - Plate 1") + gen5("OD600 - Plate 2"),
        "Barcode: X1\n" + gen5("600") + "Barcode: X2\n" + gen5("600"),
        "Plate ID\tX1\n" + tecan("Label1", OD) + "Plate ID\tX2\n" + tecan("Growth", OD),
    ],
)
def test_several_plates_in_one_export_are_all_kept(save, text):
    plates = import_screen(save("a.txt", text), layout=LAYOUT).groupby("plate")
    assert len(plates) == 2
    for _, plate in plates:
        assert_the_four_wells(plate)


def test_a_read_that_one_plate_lacks_is_warned_of(save, log):
    text = "Plate ID\tX1\n" + gen5("600") + gen5("GFP", GFP) + "Plate ID\tX2\n" + gen5("595")
    assert_the_four_wells(import_screen(save("a.txt", text), layout=LAYOUT, read=600))
    assert "left out 1 plate" in warnings_in(log)[0]


def test_readings_after_an_interruption_are_warned_of(save, log):
    text = across(["Time"], zip(CLOCKS)) + "Paused\nResumed\n" + line("31:00:00", *[0.7] * 4) * 2
    table = import_screen(save("a.txt", text), layout=LAYOUT)
    assert table.attrs["dropped"] == {"its row belongs to no time course": 8}
    assert "2 rows of numbers from" in warnings_in(log)[0] and "nothing dropped" not in log.text


LONG = line("Well", "Time", "OD") + "".join(
    line(well, CLOCKS[n], OD[well][n]) for well in OD for n in range(3)
)


@pytest.mark.parametrize("data", [LONG, gen5("600"), tecan("OD", OD)])
@pytest.mark.parametrize(
    "above",
    [
        "Settle Time\t0\tms\nInterval\t10\tmin\n",
        "Date\tTime\tAbsorbance\tPlate\n2024-01-13\t09:00\t600\tflat\n\n",
        "Well\tStrain\tGene\tReplicate\n" + "".join(line(well, "X", "x", 1) for well in OD) + "\n",
        "Step\tTime\tSpeed\n1\t30\t200\n2\t60\t100\n\n",
    ],
)
def test_a_table_above_the_data_is_not_its_header(save, above, data):
    assert_the_four_wells(import_screen(save("a.txt", above + data), layout=LAYOUT))


def test_durations_in_the_1904_date_system():
    table = import_screen(**case("workbook-1904-dates", "plate.xlsx"))
    np.testing.assert_allclose(table["time"] * 24, np.tile(range(40), 4))


def test_midnight_is_not_rounded_to_the_start():
    table = import_screen(**case("midnight-rounded-to-zero", "plate.xlsx"))
    np.testing.assert_allclose(table["time"] * 96, np.tile(range(160), 4), atol=1e-4)
    for value, mended in ((0.9999999999999986, True), (0.999999995, True), (0.9999, False)):
        assert bool(workbooks._NEARLY_ONE_AS_DOUBLE.fullmatch(struct.pack("<d", value))) == mended


def test_a_stray_space_does_not_lengthen_a_sheet(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Time", "A1"])
    book.active.append([datetime.timedelta(hours=30), 0.5])
    book.active["Z1048576"] = " "
    book.save(path := tmp_path / "a.xlsx")
    (sheet,) = workbooks.read_workbook("a", bytearray(path.read_bytes())).values()
    assert list(sheet.rows()) == [["Time", "A1"], ["30:00:00.000000", "0.5"]]


def test_dates_of_r_count_from_1970(tmp_path):
    frame = pd.DataFrame({"orf": "X", "Date": [20100.0, 20102.0], "density": [0.001, 0.2]})
    frame = rdata.conversion.convert_python_to_r_data(frame.astype({"orf": object}))
    date = rdata.conversion.ConverterFromPythonToR().convert_to_r_attributes({"class": "Date"})
    column = frame.object.value[1]
    column.attributes, column.info.attributes, column.info.object = date, True, True
    rdata.unparser.unparse_file(path := tmp_path / "a.rds", frame)
    assert import_screen(path, inoculated="2025-01-11")["time"].tolist() == [1, 3]


def test_temperatures_that_were_set_are_still_treatments():
    table = pd.read_csv(CASES / "thermometer-as-treatment/growth.csv")
    table.columns = ["Hours", "Temperature", "Well", "Strain", "OD"]
    both = pd.concat(table.assign(Temperature=t, Hours=table["Hours"] + t / 99) for t in (27, 28))
    refused(both, "mixes 2 values of treatment")


def test_time_grows_in_step_with_the_number_of_strains(save):
    def seconds(strains):
        names = [f"S{n // 2}_{n % 2 + 1}" for n in range(strains)]
        text = line("Hours", *names) + "".join(line(9 * n, *[n / 9] * strains) for n in range(4))
        start = time.process_time()
        assert import_screen(save("a.txt", text))["orf"].nunique() == strains // 2
        return time.process_time() - start

    assert seconds(16_000) < 25 * seconds(1_600)


def test_a_list_is_not_taken_for_a_grid():
    folder = CASES / "list-layout-read-as-grid"
    options = {"source": folder / "sizes.tsv", "columns": ["fitness=size"]}
    table = import_screen(**options, layout=folder / "key.tsv")
    assert table["orf"].value_counts().tolist() == [4] * 24
    key = pd.read_csv(folder / "key.tsv", sep="\t").set_axis(["y", "x", "strain"], axis=1)
    refused(message="is a list.*--columns row=y --columns column=x", layout=key, **options)
    options["columns"] += ["row=y", "column=x"]
    pd.testing.assert_frame_equal(import_screen(**options, layout=key), table)


def test_doses_of_a_layout_are_conditions(log):
    options = case("doses-pooled-as-replicates", "od.csv")
    table = import_screen(**options).drop_duplicates("culture")
    assert table.groupby(["orf", "condition", "dose"]).size().tolist() == [2] * 6
    assert "3 conditions (by 'concentration')" in warnings_in(log)[0]
    source = options.pop("source")
    with pytest.raises(qfaray.InputError, match=r"3 values of condition \(by 'concentration'"):
        qfaray.baseline(source, source, **options)


def test_an_unused_column_that_splits_strains_is_warned_of(log):
    options = case("doses-pooled-as-replicates", "od.csv")
    options["layout"] = pd.read_csv(options["layout"]).rename(columns={"concentration": "NaCl mM"})
    import_screen(**options)
    assert "'NaCl mM' of screen DataFrame is not used" in warnings_in(log)[0]
    table = import_screen(**with_flag(options, warnings_in(log)[0]))
    assert set(table["condition"]) == {"0", "1", "10"}


@pytest.mark.parametrize("factor", [2, 4])
@pytest.mark.parametrize("form", ["list", "bare grid"])
def test_a_layout_is_expanded_to_a_denser_plate(save, log, factor, form):
    names = np.array([f"Y{n}Z" for n in range(96)]).reshape(8, 12)
    row, column = np.indices((8 * factor, 12 * factor)).reshape(2, -1)
    sizes = pd.DataFrame({"row": row + 1, "column": column + 1, "fitness": row * 100 + column})
    if form == "list":
        rows = (line(r + 1, c + 1, name) for (r, c), name in np.ndenumerate(names))
        options = {"layout": save("key.txt", line("Row", "Col", "ORF") + "".join(rows))}
        import_screen(sizes, **options)
        table = import_screen(sizes, **with_flag(options, warnings_in(log)[0]))
    else:
        table = hinted(sizes, layout=save("key.txt", "".join(line(*own) for own in names)))
    row, column = (np.array(own) // factor for own in divmod(table["fitness"].astype(int), 100))
    assert len(table) == len(sizes) and table["orf"].tolist() == names[row, column].tolist()
