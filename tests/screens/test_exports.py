"""The shapes of plate readers' exports. Each holds the same four wells at 0, 8 and 30 hours."""

import contextlib
import datetime

import fsspec
import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from qfaray import InputError, import_screen
from tests.screens.examples import refused, warnings_in

OD = {"A1": [0.001, 0.2, 0.5], "A2": [0.002, 0.3, 0.6], "B1": [0, 0.1, 0.4], "B2": [0, 0.15, 0.7]}
GFP = {well: [100, 2000, 9000] for well in OD}
LAYOUT = pd.DataFrame({"Well": list(OD), "ORF": ["X", "X", "Y", "Y"]})
CLOCKS, SECONDS = ["0:00:00", "8:00:00", "30:00:00"], [0, 28800, 108000]
SPOKEN = ["0 h ", "7 h 60 min", "30 h 0 min"]


def line(*cells):
    return "\t".join(map(str, cells)) + "\n"


def across(labels, starts, values=OD, name=str):
    rows = zip(starts, zip(*values.values(), strict=True), strict=True)
    return line(*labels, *map(name, values)) + "".join(line(*a, *b) for a, b in rows)


def down(values=OD, name=lambda well: [well]):
    return "".join(line(*name(well), *curve) for well, curve in values.items())


def gen5(title, values=OD, times=CLOCKS):
    starts = [(time, 30.1) for time in times]
    return f"\n{title}\n\n" + across(["Time", f"T° {title}"], starts, values) + "0:00:00\n" * 3


def tecan(title, values):
    head = (
        line("Cycle Nr.", 1, 2, 3) + line("Time [s]", *SECONDS) + line("Temp. [°C]", 30, 29.9, 30)
    )
    return f"{title}\n{head}" + down({"C1": [""] * 3} | values) + "\n"


def spots(title, values):
    return f"{title}\n\t0;1\t1;1\n\n" + "".join(
        f"Cycles / Well\n{well}\t1\t2\t3\n"
        + line("Time [s]", *SECONDS)
        + line("Temp. [°C]", 30, 30, 30)
        + down({"Mean": curve, "StDev": [0.01] * 3, "0;1": [0.9] * 3, "1;1": [0.8] * 3})
        + "\n"
        for well, curve in values.items()
    )


def grids(caption, times):
    return "".join(
        caption.format(cycle + 1, time)
        + line("<>", 1, 2)
        + "".join(line(row, OD[row + "1"][cycle], OD[row + "2"][cycle]) for row in "AB")
        + "\n"
        for cycle, time in enumerate(times)
    )


def half(row):
    return {well: curve for well, curve in OD.items() if well[0] == row}


BOTH = {well: OD[well] + GFP[well] for well in OD}
SETTINGS = "Date:\t13/01/2024\nTime:\t9:11 AM\nMode\tAbsorbance\nStart Time:\t13/01/2024 09:11\n\n"
FOOTER = "\nEnd Time:\t14/01/2024 15:11:00\n"
RESULTS = "\nResults\nWell\t600\t750\nA1\t0.1\t0.2\nA2\t0.1\t0.2\n"
SOFTMAX = "##BLOCKS= 1\nPlate:\tPlate1\t1.3\tTimeFormat\tKinetic\tAbsorbance\tRaw\n"
BMG = "User: U\tTest run no.: 1\nAbsorbance\n\n"
ONE_READ = {
    "Gen5 with results": SETTINGS + gen5("600") + RESULTS,
    "Gen5 in two parts": gen5("600", half("A")) + gen5("600", half("B")),
    "Gen5 with unused wells": gen5("600", OD | {f"C{n}": [""] * 3 for n in range(1, 10)}),
    "Gen5 with wells in rows": "600\n\n"
    + line("Time", *CLOCKS)
    + line("T° 600", 30, 30, 30)
    + down(),
    "Tecan in rows": SETTINGS * 60 + tecan("", OD) + FOOTER,
    "Tecan with several spots": SETTINGS + spots("OD600", OD) + FOOTER,
    "Tecan in milliseconds": across(
        ["Cycle Nr.", "Time [ms]"], enumerate(np.multiply(SECONDS, 1000))
    ),
    "Tecan in grids": grids("Cycle Nr.\t{}\nTime [s]\t{}\nTemp. [°C]\t30\n", SECONDS) + FOOTER,
    "Magellan in rows": line("Well positions", "Layout", "Raw data")
    + line("", "", *(f"{time}s" for time in SECONDS))
    + line("", "", *["30.1 °C"] * 3)
    + down(name=lambda well: [well, "SM1_1"])
    + "Date of measurement: 2024-01-13/Time of measurement: 09:11:00\n",
    "Magellan in columns": across(["", ""], [(f"{time}s", "30.1 °C") for time in SECONDS]),
    "BMG": BMG
    + line("Well", "Content", *["Raw Data (600)"] * 3)
    + line("", "Time", *SPOKEN)
    + down(name=lambda well: [f"{well[0]}0{well[1]}", "Sample X1"]),
    "BMG with rows, columns and blank lines": (
        line("Well Row", "Well Col", "Content", *["Raw Data (600)"] * 3)
        + line("", "", "Time [h]", 0, 8, 30)
        + down(name=lambda well: [*well, "Sample X1"])
    ).replace("\n", "\n\n"),
    "BMG with times in its titles": line(
        "Well", *(f"Raw Data (600) {n} - {time}" for n, time in enumerate(SPOKEN, 1))
    )
    + down(),
    "BMG with corrected values": line("Well", *["Blank corrected"] * 3, *["Raw Data"] * 3)
    + line("Time", *SPOKEN * 2)
    + down({well: [0, 0, 0.1, *curve] for well, curve in OD.items()}),
    "BMG in grids": BMG + grids("Cycle {} ({})\n", SPOKEN),
    "Nivo": "3 OPERATION\tABS (F) - Kinetics\n\n"
    + line("", "Cycle", 1, 2, 3)
    + line("", "Barcode", 0, 0, 0)
    + line("Well", "Time(s)", *SECONDS)
    + down(name=lambda well: [well, ""])
    + "PARAMETERS\n\nPLATE MAP\n\t1\t2\nA\tX\tX\n",
    "SoftMax in columns": SOFTMAX
    + across(["Time(hh:mm:ss)", "Temperature(¡C)"], [(t, 30) for t in CLOCKS])
    + "\n~End\n",
    "SoftMax in grids": SOFTMAX
    + line("Time(hh:mm:ss)", "Temperature(¡C)", 1, 2)
    + "".join(
        line(time, 30.1, OD["A1"][n], OD["A2"][n]) + line("", "", OD["B1"][n], OD["B2"][n]) + "\n"
        for n, time in enumerate(CLOCKS)
    )
    + "~End\n",
    "wells on the right": line(*SPOKEN, "Well") + "".join(line(*OD[well], well) for well in OD),
    "a date and a time above": line("Start Time", "13/01/2024", "09:11") + tecan("", OD),
    "wells' names in a layout above": "Layout\n\t1\t2\nA\tS1\tS2\nB\tB1\tB2\n" + gen5("600"),
    "underscores": across(["Hours"], [[0], [8], [30]], name="_".join),
    "units in a second row": across(["Time"], [["(h)\n0"], [8], [30]]),
    "strains beside wells": line("Well", "Note", "0 h", "8 h", "30 h")
    + down(name=lambda w: [w, "ok"]),
    "R's row names": line("0h", "8h", "30h") + down(),
    "durations kept as dates": gen5(
        "600", times=["1899-12-31 00:00:00", "08:00:00", "1900-01-01 06:00:00"]
    ),
    "a long table with a footer": line("Repeat", "Well", "Time", "Absorbance @ 600 (A)")
    + "".join(line(n, well, CLOCKS[n], OD[well][n]) for n in range(3) for well in OD)
    + "\nProtocol description\nName\tgrowth\n",
}
TWO_READS = {
    "Gen5": gen5("Read 1:OD600") + gen5("Read 2:GFP", GFP) + RESULTS,
    "Spark": SETTINGS + tecan("GFP", GFP) + tecan("OD600", OD) + FOOTER,
    "several spots": spots("OD600", OD) + spots("GFP", GFP),
    "BMG side by side": line("Well", "Content", *["Raw Data (OD600)"] * 3, *["Raw Data (GFP)"] * 3)
    + line("", "Time", *SPOKEN * 2)
    + down(BOTH, lambda well: [well, "Sample X1"]),
    "BMG in columns": line("Well", "", *OD)
    + across(
        ["Content", "Time"],
        [(read, t) for read in ("OD600", "GFP") for t in SPOKEN],
        BOTH,
        "Sample {}".format,
    ),
    "a column of reads": line("Well", "Label", *CLOCKS)
    + down(OD, lambda well: [well, "OD600"])
    + down(GFP, lambda well: [well, "GFP"]),
    "Victor": line("Repeat", "Well", "Time", "GFP (Counts)", "Time", "OD600 (A)")
    + "".join(line(n, w, "0:01:00", 9, CLOCKS[n], OD[w][n]) for n in range(3) for w in OD),
    "long, by channel": line("Well", "Channel", "Time", "Value")
    + "".join(
        line(well, read, CLOCKS[n], values[well][n])
        for read, values in (("OD600", OD), ("GFP", GFP))
        for n in range(3)
        for well in OD
    ),
}


def assert_the_four_wells(table):
    assert table["orf"].tolist() == ["X"] * 6 + ["Y"] * 6
    assert table["density"].tolist() == [value for curve in OD.values() for value in curve]
    np.testing.assert_allclose(table["time"], [0, 1 / 3, 1.25] * 4)


@pytest.mark.parametrize("shape", ONE_READ)
def test_one_read(save, log, shape):
    assert_the_four_wells(import_screen(save("run.txt", ONE_READ[shape]), layout=LAYOUT))
    assert not warnings_in(log)


@pytest.mark.parametrize("shape", TWO_READS)
def test_two_reads_are_never_merged(save, shape):
    path = save("run.txt", TWO_READS[shape])
    refused(path, "holds 2 reads: .*GFP.*--read .*OD600", layout=LAYOUT)
    assert_the_four_wells(import_screen(path, layout=LAYOUT, read="od600"))


@pytest.mark.parametrize(
    "text",
    [
        across(["Time"], zip(CLOCKS)) + "\n" + across(["Time"], zip(CLOCKS), GFP),
        line("Time", *OD, *OD)
        + "".join(line(CLOCKS[n], *(x[w][n] for x in (OD, GFP) for w in OD)) for n in range(3)),
    ],
)
def test_reads_without_titles_are_numbered(save, text):
    refused(save("run.txt", text), "'block 1', 'block 2'")
    assert_the_four_wells(import_screen(save("run.txt", text), layout=LAYOUT, read=1))


def test_a_run_that_goes_on_in_a_second_block(save):
    parts = [{well: curve[part] for well, curve in OD.items()} for part in (slice(2), slice(2, 3))]
    path = save(
        "run.txt",
        gen5("Read 1:600", parts[0], CLOCKS[:2]) + gen5("Read 2:600", parts[1], CLOCKS[2:]),
    )
    assert_the_four_wells(import_screen(path, layout=LAYOUT, read=600))


def test_plates_of_one_file_or_one_name_stay_apart(save):
    text = "".join(f"Plate Number\tPlate {n}\n" + gen5("600") for n in (1, 2))
    assert set(import_screen(save("a.txt", text), layout=LAYOUT)["plate"]) == {"Plate 1", "Plate 2"}
    files = [save(f"{folder}/run.txt", gen5("600")) for folder in "ab"]
    assert import_screen(files, layout=LAYOUT)["culture"].nunique() == 8


def test_a_workbook_gives_the_sheet_with_the_curves(tmp_path):
    openpyxl = pytest.importorskip("openpyxl")
    book = openpyxl.Workbook()
    book.active.append(["Date", "Time", "Plate"])
    sheet = book.create_sheet("Plate 1")
    sheet.append([None, "Time", "T° 600", *OD])
    for n, hours in enumerate((0, 8, 30)):
        sheet.append([None, datetime.timedelta(hours=hours), 30, *(OD[well][n] for well in OD)])
    book.save(path := tmp_path / "run.xlsx")
    assert_the_four_wells(import_screen(path, layout=LAYOUT))


@pytest.mark.parametrize(
    "names",
    [
        "{0} {0} {1} {1}",
        "{0} {0}.1 {1} {1}.1",
        "{0}_1 {0}_2 {1}_01 {1}_02",
        "{0}_r1 {0}_rep2 {1} {1}",
    ],
)
def test_strains_in_place_of_wells(save, names):
    name = dict(zip(OD, names.format("XYZ1", "YZA1").split(), strict=True)).get
    for text in (
        across(["Time"], zip(CLOCKS), name=name),
        line("Strain", *CLOCKS) + down(name=lambda well: [name(well)]),
    ):
        table = import_screen(save("run.txt", text))
        assert_the_four_wells(table.assign(orf=table["orf"].map({"XYZ1": "X", "YZA1": "Y"})))


def test_a_strain_may_be_called_mutant(save):
    path = save("a.csv", "Hours,WT,Mutant,Blank\n0,0.1,0.1,0.1\n24,0.6,0.3,0.1\n")
    table = import_screen(path, blank="wells").groupby("orf")["density"].last()
    assert table.to_dict() == pytest.approx({"MUTANT": 0.2, "WT": 0.5})


DAMAGE = st.sampled_from(["", "\t", "\n", "1", "A1", "Time", ":", "-", "x", "\t\t", "Well\t"])


@given(
    st.sampled_from([*ONE_READ.values(), *TWO_READS.values()]),
    st.lists(st.tuples(st.floats(0, 1), st.integers(0, 12), DAMAGE), min_size=1, max_size=3),
)
def test_a_damaged_export_is_read_or_refused(text, edits):
    for share, length, replacement in edits:
        place = int(share * len(text))
        text = text[:place] + replacement + text[place + length :]
    fsspec.filesystem("memory").pipe(url := "memory://damaged.txt", text.encode())
    with contextlib.suppress(InputError):
        assert import_screen(url, layout=LAYOUT)[["time", "density"]].notna().all(axis=None)


def test_alleles_are_not_replicates(save):
    names = dict(zip(OD, ["cdc13-1", "cdc13-2", "Strain 1", "Strain 2"], strict=True))
    assert (
        import_screen(save("a.txt", across(["Time"], zip(CLOCKS), name=names.get)))["orf"].nunique()
        == 4
    )


@pytest.mark.parametrize("names", [["101", "102", "103", "104"], ["SPL1", "SPL2", "SPL3", "SPL4"]])
def test_a_layout_describes_numbered_or_named_curves(save, names):
    name = dict(zip(OD, names, strict=True)).get
    path = save("run.txt", "Label\ta\tb\tc\td\n" + across(["Time"], zip(CLOCKS), name=name))
    layout = pd.DataFrame({"Sample": names, "ORF": LAYOUT["ORF"]})
    assert_the_four_wells(import_screen(path, layout=layout))
    refused(path, f"calls its curves '{names[0]}'.*lists those under Well", layout=LAYOUT)


def test_minutes_and_seconds_before_the_first_hour(save):
    path = save("run.txt", across(["Time(hh:mm:ss)"], [["0:00"], ["30:00"], ["1:00:00"]]))
    np.testing.assert_allclose(import_screen(path, layout=LAYOUT)["time"][:3] * 24, [0, 0.5, 1])


@pytest.mark.parametrize("order", [[0, 1, 2, 3, 4, 5], [5, 4, 3, 2, 1, 0], [3, 5, 0, 2, 4, 1]])
def test_rows_out_of_order_are_no_clock_that_wraps(save, order):
    text = "Time\tA1\n" + "".join(line(f"{4 * n}:00:00", n / 10) for n in order)
    table = import_screen(save("run.txt", text), layout=LAYOUT)
    np.testing.assert_allclose(table["time"] * 6, range(6))


def test_times_of_day_count_from_the_first_reading(save, log):
    text = "Time\tA1\n" + "".join(line(f"{(17 + 3 * n) % 24}:00", n / 20) for n in range(20))
    np.testing.assert_allclose(import_screen(save("a", text), layout=LAYOUT)["time"] * 8, range(20))
    assert "times of day" in log.text


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (gen5("600").replace("0.3", "lots"), "line 6: density 'lots' is not a number"),
        (gen5("600").replace("8:00:00", "soon"), "line 6: Time 'soon' is not a time"),
        (tecan("OD", OD).replace("A2", "A?"), "line 7: well 'A\\?' is not a well"),
        ("Time (h),A1,A2\n0,0,1,0,2\n8,0,3,0,4\n", "line 2: .*separator is ambiguous"),
        (across(["Zeit"], zip(SECONDS)), "no time column.*time=Zeit"),
        (tecan("OD", OD).replace("28800", "soon"), "Time .s. 'soon' is not a number"),
        (line("Time", *OD), "is empty"),
        ("Isolate,Signal\n", "is empty"),
        ("ORF,0,8,30\nX,0,0.1,0.2\n", "are times, give --time-unit"),
    ],
)
def test_what_cannot_be_read_is_named(save, text, message):
    refused(save("run.txt", text), message, layout=LAYOUT)
