"""How long raw tables take to read: python -m benchmarks.speed.reading [ROWS ...]

Each table is a simulated screen in the 35 columns of qfa's raw table. The Colonyzer folder holds
the same screen as one file for each image. Beside these come 700 photographs whose names give their
plate and time, and wide tables with 2,000 and 20,000 strains. Each read runs in a new process,
and is timed from the call of `import_screen` to its return.
"""

import argparse
import multiprocessing
import shutil
import time
from concurrent.futures import ProcessPoolExecutor

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.csv

import qfaray
from benchmarks.studies import WORK, show

FOLDER = WORK / "reading"
ROWS_AN_ORF = 8 * 25
START = pd.Timestamp("2024-01-10 09:00")
STAMP = "%Y-%m-%d_%H-%M-%S"
OPTIONS = {
    "photographs": {"files": "{plate}_{time}.JPG.csv", "expand_layout": True, "density_scale": 1e4}
}


def raw_table(rows, part):
    screen = qfaray.simulate(orfs=rows // ROWS_AN_ORF, time_points=25, seed=part).control
    generator = np.random.default_rng(part)
    times = screen["time"].unique()
    stamps = (START + pd.to_timedelta(times, "D")).strftime(STAMP)
    stamp = screen["time"].map(dict(zip(times, stamps, strict=True)))
    barcode = f"DLR{part}" + screen["plate"]

    def noise(*names):
        return {name: generator.integers(80, 2000, len(screen)) for name in names}

    colours = [f"{what}.Color.{band}" for what in ("Colony", "Background") for band in "RGB"]
    return pd.DataFrame(
        {"Image.Name": barcode + "-" + stamp, "Row": screen["row"], "Col": screen["column"]}
        | noise("X.Offset", "Y.Offset", "Area")
        | {"Trimmed": (screen["density"] * 255 * 136**2).round(), "Threshold": 98.3548301707}
        | noise("Intensity", "Edge.Pixels", *colours, "Edge.length")
        | {"Tile.Dimensions.X": 136, "Tile.Dimensions.Y": 136, "Growth": screen["density"] / 1.01}
        | {"Barcode": barcode, "Date.Time": stamp, "Inoc.Time": START.strftime(STAMP)}
        | {"Treatments": 27, "Medium": "SD/MSG -ARG -HIS -LYS +Canavanine +G418 +Thialysine"}
        | {"Screen.Name": "A simulated screen", "RepQuad": 1, "MasterPlate.Number": 1}
        | {"Timeseries.order": 1, "Library.Name": "Simulated", "ORF": screen["orf"]}
        | {"Gene": screen["gene"], "Background": "URA3", "Expt.Time": screen["time"]}
        | {"ID": screen["culture"]}
    )


def write_text(file, table, header):
    if header:
        file.write(("\t".join(table.columns) + "\n").encode())
    options = pyarrow.csv.WriteOptions(include_header=False, delimiter="\t", quoting_style="none")
    pyarrow.csv.write_csv(pa.Table.from_pandas(table, preserve_index=False), file, options)


def write_raw(path, rows):
    with pa.output_stream(path) as file:
        for part, done in enumerate(range(0, rows, 1_000_000)):
            write_text(file, raw_table(min(rows - done, 1_000_000), part), header=part == 0)


def write_colonyzer(folder, rows):
    folder.mkdir()
    table = raw_table(rows, 0)
    for image, spots in table.iloc[:, :19].groupby("Image.Name"):
        with pa.output_stream(folder / f"{image}.dat") as file:
            write_text(file, spots, header=False)
    for name, columns in (
        ("ExptDescription", ["Barcode", "Inoc.Time"]),
        ("LibraryDescription", ["Barcode", "Row", "Col", "ORF"]),
    ):
        table[columns].drop_duplicates().to_csv(folder / f"{name}.txt", sep="\t", index=False)


def write_photographs(folder, rows):
    """Plates of 1,536 colonies with a layout of 384, as pyphe leaves them: a file a photograph."""
    (folder / "photos").mkdir(parents=True)
    generator = np.random.default_rng(0)
    row, column = np.indices((32, 48)).reshape(2, -1) + 1
    colonies = pd.DataFrame({"row": row, "column": column, "circularity": generator.random(1536)})
    colonies["centroid"] = [f"({y * 171.3}, {x * 171.3})" for y, x in zip(row, column, strict=True)]
    for number in range(rows // 1536):
        plate, photograph = divmod(number, 20)
        stamp = (START + pd.Timedelta(hours=2 * photograph)).strftime(STAMP)
        area = 20 + 100 * photograph + generator.integers(0, 20, 1536)
        colonies.assign(area=area).to_csv(folder / f"photos/P{plate}_{stamp}.JPG.csv")
    layout = colonies.query("row <= 16 and column <= 24")[["row", "column"]]
    layout.assign(orf=[f"Y{n}W" for n in range(384)]).to_csv(folder / "layout.csv", index=False)


def write_strains(path, rows):
    """A wide table with a column for each strain, and 25 times."""
    curves = np.linspace(0.001, 0.2, 25)[:, None].repeat(rows // 25, axis=1).round(4)
    table = pd.DataFrame(curves, pd.Index(range(0, 100, 4), name="Hours"))
    table.add_prefix("Strain").to_csv(path)


def read(path):
    read_screen = qfaray.import_screen
    start, processor = time.perf_counter(), time.process_time()
    rows = len(read_screen(path, **OPTIONS.get(path.name, {})))
    return rows, time.perf_counter() - start, time.process_time() - processor


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("rows", type=int, nargs="*", default=[1_000_000, 10_000_000])
    first, *larger = parser.parse_args().rows
    cases = [
        ("raw.txt", write_raw, first),
        ("raw.txt.gz", write_raw, first),
        ("colonyzer", write_colonyzer, first),
        ("photographs", write_photographs, 700 * 1536),
        *(("strains.csv", write_strains, 25 * strains) for strains in (2_000, 20_000)),
        *(("raw.txt", write_raw, rows) for rows in larger),
    ]
    results = []
    for name, write, rows in cases:
        shutil.rmtree(FOLDER, ignore_errors=True)
        FOLDER.mkdir(parents=True)
        write(FOLDER / name, rows)
        size = sum(path.stat().st_size for path in FOLDER.rglob("*")) / 1e6
        with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
            found, seconds, processor = pool.submit(read, FOLDER / name).result()
        results.append(
            {"Input": name, "Rows": f"{found:,}", "MB on disk": round(size)}
            | {"Seconds": round(seconds, 1), "CPU seconds": round(processor, 1)}
        )
    show("Reading", results)
    shutil.rmtree(FOLDER)


if __name__ == "__main__":
    main()
