import datetime
import functools
import gzip
import http.server
import threading

import fsspec
import numpy as np
import pandas as pd
import pyarrow
import pytest
import rdata

from qfaray import InputError, import_screen
from qfaray.screens import growth
from qfaray.screens.loading import holds_fitnesses, load_curves, load_fitnesses
from qfaray.screens.options import ReadOptions
from tests.screens.examples import GENES, assert_same, refused, tidy

START = pd.Timestamp("2024-01-13 09:00")
FULL_SCALE = 255 * 100 * 120
GRID = "YAL001W,empty,YAL003W\nYAL004W,YAL005W,YAL006W\n"
WELLS = ["A1", "A2", "A3", "B1", "B2", "B3"]

ON_PLATE_3 = tidy().assign(master_plate="3")


def colonyzer_folder(save, alphabetical=False, scale=FULL_SCALE):
    for (plate, time), spots in tidy().groupby(["plate", "time"]):
        image = f"{plate}_{START + pd.Timedelta(days=time):%Y-%m-%d_%H-%M-%S}"
        lines = [
            [*[9] * 6, column, 9, 9, image, 9, 2, 9, 9, 9, density * scale, 9, 100, 120]
            if alphabetical
            else [image, 2, column, 9, 9, 9, density * scale, *[9] * 10, 100, 120]
            for column, density in zip(spots["column"], spots["density"], strict=True)
        ]
        save(f"robot/{image}.dat", "".join("\t".join(map(str, line)) + "\n" for line in lines))
    plates = "".join(f"{plate}\t2024-01-13_09-00-00\t27\tLib\t3\n" for plate in ("P1", "P2"))
    save("robot/ExptDescription.txt", "Barcode\tStart.Time\tTreatment\tLibrary\tPlate\n" + plates)
    spots = "".join(
        f"{library}\t{orf if (library, plate) == ('Lib', 3) else 'YPR999W'}\t{plate}\t2\t{column}\n"
        for column, orf in enumerate(GENES, 2)
        for library in ("Lib", "Other")
        for plate in (3, 4)
    )
    save("robot/LibraryDescription.txt", "Library\tORF\tPlate\tRow\tColumn\n" + spots)
    save("robot/photograph.jpg", b"\xff\xd8")
    return save("robot/ORF2GENE.txt", "".join(f"{o}\t{g}\n" for o, g in GENES.items())).parent


@pytest.mark.parametrize(("alphabetical", "scale"), [(False, FULL_SCALE), (True, 1)])
def test_a_colonyzer_folder_with_its_descriptions(save, alphabetical, scale):
    assert_same(import_screen(colonyzer_folder(save, alphabetical, scale), plate=3), ON_PLATE_3)


@pytest.mark.parametrize(
    ("change", "message"),
    [(("\t2\t4\t", "\t2\t4x\t"), "COLUMN '4x'"), (("\t2\t4\t", "\t2\t4\t1\t"), "has 20 cells")],
)
def test_an_error_in_a_folder_names_its_own_file_and_line(save, change, message):
    path = sorted(colonyzer_folder(save).glob("*.dat"))[3]
    path.write_text(path.read_text().replace(*change))
    refused(path.parent, f"{path.name}, line 3: {message}")


def test_colonyzer_files_take_the_descriptions_beside_them(save):
    assert_same(import_screen(sorted(colonyzer_folder(save).glob("*.dat"))), ON_PLATE_3)


def test_descriptions_that_miss_or_repeat_a_barcode(save):
    folder = colonyzer_folder(save)
    text = "Barcode,Start.Time,Library,Plate\nP1,2024-01-13 09:00,Lib,3\n"
    table = import_screen(folder, experiment=save("one.csv", text))
    assert table.attrs["dropped"] == {"the barcode is not in the experiment description": 12}
    twice = save("two.csv", text + "P1,2024-01-13 11:00,Lib,3\n")
    refused(folder, "two.csv, line 3: plate P1 is described twice", experiment=twice)


def test_a_raw_table_without_growth_or_times():
    table = tidy()
    raw = table[["orf", "gene", "row", "column"]].assign(
        Barcode=table["plate"], Trimmed=table["density"] * FULL_SCALE
    )
    raw["Tile.Dimensions.X"], raw["Tile.Dimensions.Y"], raw["Inoc.Time"] = 100, 120, START
    raw["Date.Time"] = START + pd.to_timedelta(table["time"], "D")
    assert_same(import_screen(raw))


@pytest.mark.parametrize("suffix", ["csv.gz", "csv.bz2", "csv.xz", "csv.zip", "xlsx", "parquet"])
def test_containers_are_known_by_content(tmp_path, suffix):
    path = tmp_path / f"screen.{suffix}"
    writer = {"xlsx": "to_excel", "parquet": "to_parquet"}.get(suffix, "to_csv")
    getattr(tidy(), writer)(path, index=False)
    assert_same(import_screen(path.rename(tmp_path / "screen [1].txt")))


def test_zstd_and_a_second_layer_of_compression(save):
    packed = pyarrow.compress(tidy().to_csv().encode(), "zstd", asbytes=True)
    assert_same(import_screen(save("a.csv.zst.gz", gzip.compress(packed))))


def test_a_url():
    with fsspec.open("memory://screens/a.tsv.gz", "wt", compression="gzip") as file:
        tidy().to_csv(file, sep="\t")
    assert_same(import_screen("memory://screens/a.tsv.gz"))
    assert_same(import_screen("memory://screens"))


def test_a_web_server(tmp_path):
    tidy().to_csv(tmp_path / "a.csv.gz")
    handler = functools.partial(http.server.SimpleHTTPRequestHandler, directory=tmp_path)
    with http.server.HTTPServer(("127.0.0.1", 0), handler) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        try:
            url = f"http://127.0.0.1:{server.server_port}"
            assert_same(import_screen(f"{url}/a.csv.gz"))
            refused(f"{url}/absent.csv", "no such file")
        finally:
            server.shutdown()


def test_r_objects(tmp_path):
    table = tidy().astype({"orf": "category", "gene": object, "culture": object, "plate": object})
    rdata.write_rds(tmp_path / "a.rds", table)
    assert_same(import_screen(tmp_path / "a.rds"))
    rdata.write_rda(tmp_path / "a.RData", {"a": table, "b": table.head(6), "n": np.arange(3)})
    refused(tmp_path / "a.RData", "'a', 'b'.*--sheet")
    assert_same(import_screen(tmp_path / "a.RData", sheet="a"))


def test_columns_by_other_names():
    names = {"orf": "Strain", "time": "Elapsed", "density": "Signal", "plate": "Plate ID"}
    table = tidy().rename(columns=names).drop(columns="culture")
    refused(table, "no density column.*'Signal'.*--columns density=")
    refused(table, "names 'Glow'", columns={"density": "Glow"})
    refused(table, "The roles are", columns="size=Signal")
    assert_same(import_screen(table, columns={"density": "signal"}))


@pytest.mark.parametrize(
    "text",
    [
        "Reader 7\nDate,13/01/2024\n\nTime,T° 600,A1,A2,A3,B1,B2,B3\n"
        "6:00:00,30,.1,0,.1,.1,.1,.2\n30:00:00,30.1,.3,0,.3,.3,.3,.4\n\nResults\nMax V,1,2\n",
        "Hours;1-1;1-2;1-3;2-1;2-2;2-3\n6;0,1;0;0,1;0,1;0,1;0,2\n30;0,3;0;0,3;0,3;0,3;0,4\n",
        "Time [s]\nWell,21600,108000\nA01,.1,.3\nA02,0,0\nA03,.1,.3\nB01,.1,.3\nB02,.1,.3\n"
        "B03,.2,.4\n",
    ],
)
@pytest.mark.parametrize(
    "layout",
    [
        GRID,
        "My plate\n,1,2,3\nA,YAL001W,,YAL003W\nB,YAL004W,YAL005W,YAL006W\n",
        "Well,Strain\n" + "".join(f"{w},YAL00{n}W\n" for n, w in enumerate(WELLS, 1) if n != 2),
    ],
)
def test_wide_time_courses(save, text, layout):
    table = import_screen(save("run.csv", text), layout=save("map.csv", layout))
    assert list(table["orf"].unique()) == [f"YAL00{n}W" for n in (1, 3, 4, 5, 6)]
    assert table.iloc[-1].tolist()[2:] == ["run_02_03", 1.25, 0.4, "run", 2, 3]


def test_a_workbook_with_durations_and_its_own_layout(tmp_path):
    openpyxl = pytest.importorskip("openpyxl")
    book = openpyxl.Workbook()
    book.active.append(["Time", *WELLS])
    for time in (datetime.time(6), datetime.timedelta(hours=30)):
        book.active.append([time, *[0.1] * 6])
    layout = book.create_sheet("Layout")
    for line in GRID.split():
        layout.append(line.split(","))
    book.save(path := tmp_path / "run.xlsx")
    assert set(import_screen(path, sheet="Sheet", layout=path)["time"]) == {0.25, 1.25}


def test_a_layout_of_the_wrong_shape(save):
    run = save("run.csv", "Hours,A1,A2,A3,B1\n1,0.1,0.1,0.1,0.1\n9,0.2,0.2,0.2,0.2\n")
    refused(run, "the layout has 3 rows and 2 columns", layout=save("map.csv", "a,b\nc,d\ne,f\n"))


def test_a_fitness_report_keeps_each_number_mean_and_variance(save):
    report = save(
        "report.txt",
        "R package version: 0.0-44\nTreatment: 27\nMedium: SD\n#####\n"
        "Gene\tORF\tMedianFit\tMeanFit\tVarianceFit\tNumRepeats\tSEFit\n"
        "A\tYAL001W\t90\t100\t16\t4\t2\nB\tYAL002W\t0\t1\t8\t8\t1\nC\tYAL003W\t5\t5\tNA\t1\tNA\n",
    )
    table = import_screen(report)
    summary = table.groupby("orf")["fitness"].agg(["size", "mean", "var"])
    np.testing.assert_allclose(summary, [[4, 100, 16], [8, 1, 8], [1, 5, np.nan]])
    assert table["fitness"].min() >= 0


def test_one_fitness_table_serves_both_conditions_and_every_measure():
    table = pd.DataFrame(
        {"ORF": "YAL001W", "condition": ["control", "query"], "K": [0.2, 0.1], "r": 5, "g": 1e-4}
    )
    sources = {"control": table, "query": table}
    for measure, expected in (("K", table["K"]), ("fitness", growth.fitness(table["K"], 5, 1e-4))):
        observations = load_fitnesses(sources, ReadOptions(), measure)
        np.testing.assert_allclose(observations.fitness, expected)
    assert holds_fitnesses(table, ReadOptions())
    assert not holds_fitnesses(tidy(), ReadOptions())
    with pytest.raises(InputError, match="needs growth curves"):
        load_curves(sources, ReadOptions())
    with pytest.raises(InputError, match="two-stage"):
        load_fitnesses({"control": tidy(), "query": table}, ReadOptions())
