"""Stand-ins for the files that the manual's examples name, made from plate 15."""

import gzip
import itertools
import shutil

import numpy as np
import pandas as pd

_COPIES = {
    "plate15/ura3_raw.txt.gz": ["ura3_raw.txt.gz"],
    "plate15/cdc13-1_raw.txt.gz": ["cdc13-1_raw.txt.gz"],
    "plate15/URA3_Raw_extratrim_15.RData": ["URA3_Raw.RData"],
    "plate15/colonyzer/URA3Control.dat.gz": [
        "URA3Control.dat.gz",
        "Output_Data/plates.dat.gz",
        "ura3/plates.dat.gz",
    ],
    "plate15/colonyzer/cdc13-1Query.dat.gz": ["cdc13-1Query.dat.gz", "cdc13/plates.dat.gz"],
    "plate15/colonyzer/URA3ExptDescription.txt": [
        "URA3ExptDescription.txt",
        "ExptDescription.txt",
        "ura3.txt",
    ],
    "plate15/colonyzer/cdc13-1ExptDescription.txt": ["cdc13-1ExptDescription.txt", "cdc13.txt"],
    "plate15/colonyzer/LibraryDescription.txt": ["LibraryDescription.txt"],
    "plate15/colonyzer/ORF2GENE.txt": ["ORF2GENE.txt"],
    "go/SGD_features.tab.gz": ["SGD_features.tab.gz", "SGD_features.tab"],
    "go/go_slim_mapping.tab.gz": ["go_slim_mapping.tab"],
    "go/goslim_yeast.obo": ["go-basic.obo"],
}


def write_stand_ins(folder, data):
    for source, names in _COPIES.items():
        for name in names:
            (folder / name).parent.mkdir(exist_ok=True)
            shutil.copyfile(data / source, folder / name)
    control, query = (_screen(data, name) for name in ("control", "query"))
    hot = query.assign(density=0.8 * query["density"])
    tables = {
        "control.tsv": control,
        "query.tsv": query,
        "drug.tsv": query,
        "23C.tsv": control,
        "27C.tsv": query,
        "36C.tsv": hot,
        "screens.txt": pd.concat([control.assign(treatment=23), query.assign(treatment=27)]),
        "all.txt": pd.concat([control.assign(treatment=27), query.assign(treatment=30)]),
    }
    for name, table in tables.items():
        table.to_csv(folder / name, sep="\t", index=False)
    headers = {"orf": "Strain", "culture": "Replicate", "time": "Time (h)", "density": "Signal"}
    in_hours = control.assign(time=24 * control["time"])[list(headers)].rename(columns=headers)
    in_hours.to_csv(folder / "growth.csv", sep=";", decimal=",", index=False)
    _write_export(folder)
    _write_photographs(folder)
    _write_gaf(folder / "sgd.gaf.gz", ["EXO1", "RAD9", "EST1"])


def _screen(data, name):
    """A culture's name is its barcode and then its master plate, row and column."""
    table = pd.read_csv(data / "plate15" / "eight-replicates" / f"{name}.tsv", sep="\t")
    names = table["culture"].str
    return table.assign(plate=names[:-6], row=names[-4:-2], column=names[-2:])


def _write_export(folder):
    (folder / "layout.csv").write_text("Well,ORF\nA1,YAL002W\nA2,YOR202W\nA3,blank\n")
    readings = [
        ["Read 1:600", None, None, None],
        ["Time", "A1", "A2", "A3"],
        ["00:00:00", 0.091, 0.092, 0.09],
        ["08:00:00", 0.20, 0.15, 0.09],
        ["16:00:00", 1.10, 0.80, 0.09],
        ["23:00:00", 1.30, 1.20, 0.09],
    ]
    pd.DataFrame(readings).to_excel(folder / "export.xlsx", header=False, index=False)


def _write_photographs(folder):
    """Two plates of 384 colonies, whose first wells the layout of the export names."""
    (folder / "samples.csv").write_text("Plate,Condition\nP1,YPD\nP2,NaCl\n")
    (folder / "photos").mkdir()
    random, (row, column) = np.random.default_rng(0), np.indices((16, 24)).reshape(2, -1) + 1
    for plate, hours in itertools.product(("P1", "P2"), (0, 12, 24, 36)):
        size = (500 + 50 * hours) * random.lognormal(0, 0.05, len(row))
        table = pd.DataFrame({"row": row, "column": column, "area": size})
        table.to_csv(folder / "photos" / f"{plate}_{hours}h.JPG.csv", index=False)


def _write_gaf(path, genes):
    line = "SGD|S{:09}|{}|involved_in|GO:0032200|PMID:1|IMP||P|||gene|taxon:559292|20240101|SGD||\n"
    text = "!gaf-version: 2.2\n" + "".join(line.format(*each) for each in enumerate(genes))
    path.write_bytes(gzip.compress(text.replace("|", "\t").encode()))
