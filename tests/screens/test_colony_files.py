"""One size for each colony, in the shapes that image analysers and people give it, and layouts."""

import numpy as np
import openpyxl
import pandas as pd
import pytest

from qfaray import import_screen
from tests.screens.examples import hinted, refused, warnings_in
from tests.screens.test_exports import LAYOUT, OD, assert_the_four_wells, gen5, line
from tests.screens.test_whole_exports import loop

SPOTS = [(row, column) for row in range(1, 5) for column in range(1, 7)]


def size(row, column):
    return 100 * row + column


def listing(separator="\t"):
    noise = np.random.default_rng(0).random(len(SPOTS)).round(3)
    rows = ((*spot, size(*spot), own) for spot, own in zip(SPOTS, noise, strict=True))
    return "".join(separator.join(map(str, row)) + "\n" for row in rows)


def grid(cell, corner="", labels="ABCD"):
    rows = (line(labels[r - 1], *(cell(r, c) for c in range(1, 7))) for r in range(1, 5))
    return line(corner, *range(1, 7)) + "".join(rows)


def strains(letter):
    return lambda row, column: f"{letter}{row}X"


def workbook(path, sheets):
    book = openpyxl.Workbook()
    for name, text in sheets.items():
        sheet = book.create_sheet(name)
        for row in text.splitlines():
            sheet.append(row.split("\t"))
    book.save(path)
    return path


def assert_sizes(table, letters):
    """`letters` has the first letter of each plate's strains."""
    assert len(table) == len(SPOTS) * len(letters)
    assert (table["fitness"] == size(table["row"], table["column"])).all()
    assert (table["orf"] == table["plate"].map(letters) + table["row"].astype(str) + "X").all()


@pytest.mark.parametrize(
    "text",
    [
        "# gitter v1 data file\n# row\tcol\tsize\tcircularity\n" + listing(),
        "#row  column  size-1  circ-1\n" + listing(" "),
        "Colony Project Data File\n\nx.jpg\n\nrows columns size circularity\n\n" + listing("   "),
        "#Iris output\n#grid found at (6 , 7)\nrow\tcolumn\tcolony size\tcircularity\n" + listing(),
        "Rows:\t4\nColumns:\t6\n\nBegin Data\nRow\tCol\tArea\tRoundness\n" + listing(),
        "# no header\n" + listing(),
        grid(size),
        "Rawdata\n" + grid(size, "<>", "1234"),
        "".join(line(*(size(row, column) for column in range(1, 7))) for row in range(1, 5)),
    ],
)
def test_a_file_of_sizes_for_each_plate(save, text):
    files = [save(name, text) for name in ("a.jpg.dat", "b.jpg.dat")]
    assert_sizes(hinted(files, layout=save("key", grid(strains("S")))), {"a": "S", "b": "S"})


def test_a_circularity_is_not_offered_as_the_time(save):
    refused(save("a", "row\tcol\tsize\tcircularity\n" + listing()), r"fitness=size\.$")


def test_several_grids_are_plates_or_times_only_if_they_say_so(save, tmp_path):
    key, plates = save("key", grid(strains("S"))), {"Plate 1": "S", "Plate 2": "S"}
    both = save("a", "".join(f"{name}\n{grid(size)}\n" for name in plates))
    assert_sizes(import_screen(both, layout=key), plates)
    book = workbook(tmp_path / "b.xlsx", dict.fromkeys(plates, grid(size)))
    assert_sizes(import_screen(book, layout=key), {f"b {name}": "S" for name in plates})
    refused(workbook(book, dict.fromkeys(["0h", "9h"], grid(size))), "--samples", layout=key)
    refused(save("c", f"T0\n{grid(size)}\nT1\n{grid(size)}"), "nothing says how", layout=key)
    timed = save("d", f"0 h\n{grid(size)}\n12 h\n{grid(size)}")
    assert set(import_screen(timed, layout=key, density_scale=999)["time"]) == {0, 0.5}


@pytest.mark.parametrize("form", ["grids", "sheets", "files"])
def test_layouts_find_their_plates_by_name(save, tmp_path, form):
    files = [save(f"P{number}.txt", grid(size)) for number in (1, 2)]
    grids = {"Plate 3": grid(strains("U")), "Plate 2": grid(strains("T"))}
    grids["Plate 1"] = grid(strains("S"))
    layout = {
        "grids": save("key", "".join(f"{name}\n{own}\n" for name, own in grids.items())),
        "sheets": workbook(tmp_path / "key.xlsx", grids),
        "files": [save(f"layout {name}.txt", own) for name, own in grids.items()],
    }[form]
    assert_sizes(import_screen(files, layout=layout), {"P1": "S", "P2": "T"})
    refused([save(name, grid(size)) for name in "ab"], "do not match the plates", layout=layout)


@pytest.mark.parametrize("side_by_side", [False, True])
def test_a_layout_with_a_grid_for_strains_and_one_for_doses(save, side_by_side):
    grids = grid(strains("S"), "strain"), grid(lambda row, column: column, "Dose")
    beside = "".join(line(a, "", b) for a, b in zip(*map(str.splitlines, grids), strict=True))
    layout = save("key", beside if side_by_side else "\n".join(grids))
    table = import_screen(save("a", grid(size)), layout=layout)
    assert_sizes(table, {"a": "S"})
    assert (table["dose"] == table["column"]).all()
    refused(save("a", grid(size)), "its own title", layout=save("key", 2 * grid(strains("S"))))


def test_numbered_strains_do_not_start_another_grid(save):
    layout = save("key", grid(lambda row, column: column))
    table = import_screen(save("a", grid(size)), layout=layout)
    assert (table["orf"] == table["column"].astype(str)).all() and len(table) == len(SPOTS)


def test_a_sample_sheet_names_each_plates_layout(save, tmp_path, log):
    text = ",Data_path,Image_path,Condition,Layout_path\n"
    for name, letter in {"a": "T", "b": "S", "c": "T"}.items():
        save(f"sizes/{name}.jpg.csv", grid(size))
        save(f"{letter}.csv", grid(strains(letter)))
        text += f"{name},sizes/{name}.jpg.csv,images/{name}.jpg,YPD,{letter}.csv\n"
    table = import_screen(tmp_path, samples=save("design.csv", text))
    assert_sizes(table, {"a": "T", "b": "S", "c": "T"})
    assert not warnings_in(log)
    import_screen(tmp_path / "sizes", samples=tmp_path / "design.csv", layout=tmp_path / "S.csv")
    assert "'Layout_path'" in warnings_in(log)[0]


def test_a_run_that_goes_on_in_another_file_is_one_plate(save, log):
    def file(start, part, times):
        return save(start[-5:-3], loop(start, {"600": {w: OD[w][part] for w in OD}}, times))

    early = file("01/02/2024 09:00", slice(2), ["0:00:00", "8:00:00"])
    late = file("01/02/2024 18:00", slice(1, 3), ["0:00:00", "21:00:00"])
    table = import_screen([late, early], layout=LAYOUT)
    assert table["plate"].nunique() == 1 and "joined by their start times" in warnings_in(log)[0]
    assert_the_four_wells(table[~np.isclose(table["time"] * 24, 9)])
    samples = pd.DataFrame({"file": [early.name, late.name], "replicate": [1, 2]})
    assert import_screen([early, late], layout=LAYOUT, samples=samples)["plate"].nunique() == 2
    afresh = save("new", line("Start Time", "01/02/2024 18:00") + gen5("600"))
    assert import_screen([early, afresh], layout=LAYOUT)["plate"].nunique() == 2
