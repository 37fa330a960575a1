import numpy as np
import pandas as pd
import pytest

from qfaray import InputError, import_screen
from qfaray.screens.loading import holds_fitnesses, load_curves, load_fitnesses
from qfaray.screens.options import ReadOptions
from qfaray.screens.tables.finding import read_table
from tests.screens.examples import assert_same, refused


@pytest.fixture(scope="module")
def plate(shared):
    return shared / "data" / "plate15"


@pytest.fixture(scope="module")
def raw(plate):
    return {"control": plate / "ura3_raw.txt.gz", "query": plate / "cdc13-1_raw.txt.gz"}


def test_raw_tables_load_whole_with_no_options(raw):
    observations = load_curves(raw, ReadOptions())
    assert dict(observations.sizes) == {
        "orf": 50,
        "condition": 2,
        "physical_plate": 16,
        "culture": 2 * 2464,
        "observation": 21868 + 32956,
    }
    assert (observations.time == 0).sum() == 308
    assert observations.time.min() == 0
    growth = pd.concat(pd.read_csv(path, sep="\t")["Growth"] for path in raw.values())
    np.testing.assert_allclose(np.sort(observations.density), np.sort(growth), atol=1e-15)
    assert set(observations.row.values) == set(range(2, 16))


@pytest.mark.parametrize(
    ("name", "stem", "data"),
    [("control", "URA3", "URA3Control"), ("query", "cdc13-1", "cdc13-1Query")],
)
def test_colonyzer_files_give_the_raw_tables(plate, raw, name, stem, data):
    folder = plate / "colonyzer"
    table = import_screen(
        folder / f"{data}.dat.gz",
        experiment=folder / f"{stem}ExptDescription.txt",
        library=folder / "LibraryDescription.txt",
        gene_names=folder / "ORF2GENE.txt",
        drop_edges=True,
    )
    assert_same(table, import_screen(raw[name], drop_edges=True))


def test_a_folder_of_two_screens_is_not_pooled(plate):
    refused(plate / "colonyzer", "folder holds two screens.*mixes 2 values of medium.*--medium")
    with pytest.raises(InputError, match=r"'control:[^']*clonNAT[^']*' --medium 'query:[^']*-LEU"):
        load_curves(dict.fromkeys(("control", "query"), plate / "colonyzer"), ReadOptions())


def test_the_r_workspace_gives_the_raw_table(plate, raw):
    assert_same(import_screen(plate / "URA3_Raw_extratrim_15.RData"), import_screen(raw["control"]))


def test_colonyzer_2(shared, plate):
    folder = shared / "data" / "formats" / "colonyzer2"
    refused(folder, "--experiment and --library")
    experiment = pd.DataFrame(
        [["DLR00012647", "2009-06-30_12-00-00", "BooneSDLV2", 15]],
        columns=["Barcode", "Start.Time", "Library", "Plate"],
    )
    table = import_screen(
        folder,
        experiment=experiment,
        library=plate / "colonyzer" / "LibraryDescription.txt",
        columns={"density": "Intensity"},
    )
    corner = table[table["culture"] == "DLR00012647_01_01"].iloc[0]
    assert len(table) == 14 * 384
    assert corner["density"] == -0.000492483230304
    assert corner["time"] == pytest.approx((2 * 3600 + 38 * 60 + 44) / 86400)


def test_pyphe(shared):
    folder = shared / "data" / "formats" / "pyphe"
    refused(folder, "--time-unit")
    refused(folder, "--density-scale", time_unit="hours")
    table = import_screen(folder, time_unit="hours", density_scale=1e6)
    spot = table.query("row == 1 and column == 2").iloc[0]
    assert (spot["orf"], spot["time"]) == ("JB1171", 0.33 / 24)
    assert spot["density"] == pytest.approx(0.059049851171068716)


def test_genome_fitnesses(shared):
    folder = shared / "data" / "genome-fitness"
    sources = {name: folder / f"{name}.tsv.gz" for name in ("control", "query")}
    observations = load_fitnesses(sources, ReadOptions())
    assert holds_fitnesses(sources["control"], ReadOptions())
    assert (observations.sizes["orf"], observations.sizes["culture"]) == (4294, 2 * 36960)
    assert observations.fitness.sel(culture="control:YAL002W_1") == 115.7714
    assert list(read_table(folder / "addinall_GIS.txt"))[:2] == ["ORF", "Gene"]
