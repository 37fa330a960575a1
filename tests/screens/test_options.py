"""Backgrounds, ranges of time, dropped plates, merged curves and the record of a reading."""

import hashlib
import json

import fsspec
import numpy as np
import pandas as pd
import pytest

from qfaray import InputError, import_screen
from qfaray.screens.files.locations import shown
from qfaray.screens.loading import load_curves, values_of
from qfaray.screens.options import ReadOptions
from tests.screens.examples import assert_same, refused, tidy, warnings_in


def on_a_drifting_background():
    blanks = tidy().assign(orf="Blank", row=1, density=0.0, culture=tidy()["culture"] + "b")
    blanks.loc[blanks["column"] == 2, "density"] = 0.3  # One blank of four is contaminated.
    table = pd.concat([tidy(), blanks])
    drift = 0.05 + 0.02 * table["time"] + 0.03 * (table["plate"] == "P2")
    return table.assign(density=table["density"] + drift)


def test_blank_wells_are_taken_for_each_plate_and_time_before_the_edges_go():
    table = on_a_drifting_background()
    assert_same(import_screen(table, blank="wells", drop_edges=True))
    refused(
        table.query("orf != 'Blank' or plate == 'P1'"), "plate 'P2' has no blank", blank="wells"
    )
    refused(tidy(), "finds no readings of a blank", blank="wells")
    refused(tidy(), "--blank must be wells, first or a number", blank="medium")


def test_a_blank_is_in_the_units_of_the_file():
    table = tidy().assign(density=tidy()["density"] * 4 + 0.8)
    assert_same(import_screen(table, blank=0.8, density_scale=4))


@pytest.mark.parametrize(
    "given", ["20h-30h", "20-30", "20:30 hours", (20, 30), "0.9d..1800min", ["20h", "1.2d"]]
)
def test_spellings_of_a_range(given):
    hours = pd.concat([tidy(), tidy().query("time == 1.125").assign(time=1.0)])
    hours = hours.assign(Hours=hours.pop("time") * 24)
    assert set(import_screen(hours, time_range=given)["time"]) == {1.0, 1.125}


def test_open_and_impossible_ranges():
    assert import_screen(tidy(), time_range="2d")["time"].max() == 1.125
    assert import_screen(tidy(), time_range=(1, None))["time"].min() == 1.125
    refused(tidy(), "ends before it starts", time_range="2-1")
    refused(tidy(), "takes START-END", time_range="early")
    refused(tidy(), "no rows are left: outside --time-range 5-6 days", time_range="5-6")


def test_an_unused_column_that_splits_like_curves_is_warned_of(log):
    later = tidy().assign(time=tidy()["time"] + 0.01)
    import_screen(pd.concat([tidy().assign(Batch="one"), later.assign(Batch="two")]))
    assert "'Batch' divides 8 cultures" in warnings_in(log)[0]


def test_columns_that_change_along_a_curve_are_no_split(log):
    table = pd.concat([tidy(), tidy().assign(time=tidy()["time"] + 3, density=0.2)])
    import_screen(table.assign(Week=table["time"] // 3, Lid=np.resize([30.1, 30.2], 48)), blank=0)
    assert not warnings_in(log)


def test_a_zigzag_is_warned_of_on_one_plate_of_many(log):
    second = tidy().query("plate == 'P2'")
    second = second.assign(time=second["time"] + 0.01, density=second["density"] / 20)
    fourth = tidy().assign(time=3.0, density=0.2).drop_duplicates()
    import_screen(pd.concat([tidy(), second, fourth]), blank=0)
    assert "jumps back and forth in 4 cultures ('P2_" in warnings_in(log)[0]


PAIR = {
    "control": tidy().assign(master_plate=7, Treatment=23),
    "query": tidy().replace("P2", "Q2").assign(density=tidy()["density"] / 2),
}


def test_a_plate_is_dropped_from_the_screen_that_has_it():
    observations = load_curves(PAIR, ReadOptions(drop_plate=["q2", "control:P1"]))
    assert observations["physical_plate"].values.tolist() == ["control:P2", "query:P1"]
    assert observations["master_plate"].values[:2].tolist() == ["7", ""]
    for name, message in (("Q3", "'Q3' matches no plate.*'Q2'"), ("query:P2", "of the query")):
        with pytest.raises(InputError, match=message):
            load_curves(PAIR, ReadOptions(drop_plate=name))
    refused(tidy(), "'P3' matches no plate", drop_plate="P3")
    refused(PAIR["control"], "no rows are left", drop_plate=7)


def test_the_record_says_what_was_read(save):
    path = save("ura3.tsv", PAIR["control"].to_csv(sep="\t"))
    for plate, rows in PAIR["query"].groupby("plate"):
        folder = save(f"cdc13/{plate}.csv", rows.to_csv()).parent
    options = ReadOptions(drop="query:OCT1", blank=0, drop_plate="Q2")
    inputs = load_curves({"control": path, "query": folder}, options).attrs["inputs"]
    control, query = json.loads(json.dumps(inputs)).values()
    checksum = hashlib.sha256(path.read_bytes()).hexdigest()
    assert (control["name"], query["name"]) == ("ura3 23", "cdc13")
    assert control["files"] == [{"name": str(path), "role": "measurements", "sha256": checksum}]
    assert [(file["name"], file["count"]) for file in query["files"]] == [(str(folder), 2)]
    assert query["options"] == {"drop_plate": ["Q2"], "drop": ["OCT1"], "blank": 0}
    assert control["dropped"] == {"the ORF is in only one screen": 6}
    assert list(query["dropped"].values()) == [12, 3] and query["dropped_plates"] == ["Q2"]


def test_neither_the_record_nor_the_messages_hold_credentials(log):
    url = "memory://ann:hunter2@lab/run.csv?token=hunter2"
    fsspec.filesystem("memory").pipe(url, b"Hours,A1,A2\n0,0,0\n24,0.1,0.2\n")
    options = ReadOptions(layout=pd.DataFrame({"Well": ["A1", "A2"], "ORF": "X"}))
    observations = load_curves({"screen": url}, options)
    assert "hunter2" not in json.dumps(observations.attrs) + log.text
    assert observations["plate"].values.tolist() == ["run", "run"]
    assert shown("https://hunter2@lab/a.csv") == "https://lab/a.csv"


def test_the_values_of_a_column_come_in_natural_order():
    table = pd.concat(tidy().assign(Treatment=value, Medium="SD") for value in (23, 9, 23.0))
    assert values_of(table, ReadOptions(treatment=9), "treatment") == ["9", "23"]
    with pytest.raises(InputError, match="no screen column, only 'treatment', 'medium'"):
        values_of(table, ReadOptions(), "screen")
