"""A table gives the same screen however it was saved, and nothing gives a traceback."""

import contextlib
import csv
import gzip
import io
import random
import tracemalloc

import fsspec
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from qfaray import InputError, import_screen
from qfaray.screens.files import locations as files
from qfaray.screens.files.decoding import read_text
from qfaray.screens.files.sheets import arrow_reader
from qfaray.screens.files.writing import write_table
from qfaray.screens.tables.finding import read_table
from tests.screens.examples import assert_same, refused, tidy

URL = "memory://saved.txt"
TEXT = tidy().to_csv(sep="\t", index=False)
ENCODINGS = ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252", "mac_roman"]


def stored(content):
    fsspec.filesystem("memory").pipe(URL, content)
    return URL


@st.composite
def saved(draw, table):
    def maybe():
        return draw(st.booleans())

    table = table.astype(str)[draw(st.permutations(list(table)))]
    table = table.iloc[draw(st.permutations(range(len(table))))]
    if maybe():
        table[["time", "density"]] = table[["time", "density"]].map(lambda x: x.replace(".", ","))
    case = draw(st.sampled_from([str, str.upper, str.lower, " {} ".format]))
    rows = [list(map(case, table)), *table.assign(orf=table["orf"].map(case)).to_numpy().tolist()]
    if maybe():  # R's row names
        rows = [rows[0], *([str(number), *row] for number, row in enumerate(rows[1:], 1))]
    elif maybe():
        place = draw(st.integers(0, 8))
        rows = [[*row[:place], "", *row[place:]] for row in rows]
    if maybe():
        rows.insert(
            draw(st.integers(0, len(rows))), [""] * draw(st.sampled_from([0, len(rows[0])]))
        )
    titles = [["Plate time course, run 2; 27 °C"], ["# orf density"], ["Date", "today"], []]
    text = io.StringIO()
    csv.writer(
        text,
        delimiter=draw(st.sampled_from("\t,;")),
        lineterminator=draw(st.sampled_from(["\n", "\r\n", "\r"])),
        quoting=draw(st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL])),
    ).writerows(draw(st.lists(st.sampled_from(titles), max_size=3)) + rows)
    content = text.getvalue().encode(draw(st.sampled_from(ENCODINGS)))
    return gzip.compress(content) if maybe() else content


ACCENTED = tidy().replace("OCT1", "Müller-é")


@given(saved(ACCENTED))
def test_every_way_of_saving_gives_the_same_table(content):
    assert_same(import_screen(stored(content)), ACCENTED)


MAGIC = [b"", b"\x1f\x8b", b"PK\x03\x04", b"PAR1", b"RDX3\n", b"\xff\xfe", b"\xd0\xcf\x11\xe0"]


@given(st.sampled_from([*MAGIC, b"orf,time,density\n", b"Hours,A1,A2\n1,2,3"]), st.binary())
def test_arbitrary_bytes_give_a_clear_error(start, rest):
    refused(stored(start + rest), r"saved\.txt")


DAMAGE = st.binary(max_size=4) | st.sampled_from([b'"', b"\t", b"\n", b",", b"e999", b"#", b":"])


@given(st.lists(st.tuples(st.integers(0, len(TEXT)), st.integers(0, 9), DAMAGE), max_size=4))
def test_a_damaged_table_is_read_or_refused(edits):
    content = bytearray(TEXT.encode())
    for place, length, replacement in edits:
        content[place : place + length] = replacement
    with contextlib.suppress(InputError):
        assert import_screen(stored(bytes(content)))[["time", "density"]].notna().all(axis=None)


NAMES = st.text("=+-@'\",;aN1é", min_size=1, max_size=5)


@given(st.lists(NAMES, min_size=1, max_size=4), st.sampled_from(["tsv", "csv", "csv.gz"]))
def test_written_names_are_no_formulas_and_come_back_unchanged(names, suffix):
    table = pd.DataFrame({"orf": "YAL001W", "gene": names, "strength": -0.1})
    write_table(table, url := f"memory://written.{suffix}")
    cells = pd.read_csv(url, sep="\t" if suffix == "tsv" else ",", dtype=str, keep_default_na=False)
    assert not cells["gene"].str.match(r"[=+\-@]").any()
    assert_same(read_table(url), table.astype(str))


@pytest.mark.parametrize("suffix", ["tsv", "csv", "tsv.xz", "parquet"])
def test_an_imported_table_is_read_back_exactly(tmp_path, suffix):
    source = tidy().replace("OCT1", "=1+1").assign(density=tidy()["density"] / 3)
    table = import_screen(source.drop(columns=["plate", "row"]))
    write_table(table, tmp_path / f"out.{suffix}")
    pd.testing.assert_frame_equal(
        import_screen(tmp_path / f"out.{suffix}"), table, check_exact=True
    )
    assert [path.name for path in tmp_path.iterdir()] == [f"out.{suffix}"]


def test_spaces_units_totals_and_repeated_headers(save):
    hours = tidy().assign(time=tidy()["time"] * 24)
    header, *lines = hours.to_csv(sep="\t", index=False).splitlines()
    lines = [header, "\t\t\t(h)", *lines[:5], header, *lines[5:], "Total\t\t\t744\t1.4"]
    assert_same(import_screen(save("a.tsv", "\n".join(lines))))
    assert_same(import_screen(save("r.txt", tidy().to_csv(sep=" ", quoting=2, index_label=False))))


def test_commas_that_are_truly_ambiguous(save):
    path = save("a.tsv", "orf\tfitness\nYAL001W\t1,234\nYAL001W\t567\n")
    refused(path, "line 2: fitness '1,234' is ambiguous.*--decimal")
    assert list(import_screen(path, decimal=",")["fitness"]) == [1.234, 567]
    assert list(import_screen(path, decimal=".")["fitness"]) == [567, 1234]
    unquoted = save("b.csv", "orf,time,density\nYAL001W,0,5,0,01\nYAL001W,1,0,2\n")
    refused(unquoted, "line 2: has 5 cells.*separator is ambiguous")
    refused(save("c.csv", "orf,time,density\nA,1,0,01\nB,1,0,2\n"), "separator is ambiguous")


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "is empty"),
        ("orf\ttime\tdensity\n", "is empty"),
        ("orf\ttime\tdensity\nA\t1\t0.\u0663\n", "line 2: density .* is not a number"),
        ("orf\tdensity\nA\t1\n", "no time column"),
        ("time\tdensity\n1\t0.1\n", "no ORF column"),
        ("Title\n\norf\ttime\tdensity\nA\t1\t0.1\n\nA\t2\tlots\n", "line 6: density 'lots' is not"),
        ("orf\ttime\tdensity\tDensity\nA\t1\t0.1\t0.2\n", "2 columns called"),
        (gzip.compress(TEXT.encode())[:-20], "cut short"),
    ],
)
def test_errors_name_the_file_the_place_and_the_cause(save, content, message):
    refused(save("bad.txt", content), rf"bad\.txt.*{message}")


def test_missing_files(tmp_path):
    refused(tmp_path / "absent.tsv", "absent.tsv.*no such file")
    refused(tmp_path, "holds no")


def test_the_limit_applies_after_decompression(save, monkeypatch):
    monkeypatch.setattr(files, "SIZE_LIMIT", 10_000)
    for content in (TEXT.encode() * 20, gzip.compress(TEXT.encode() * 20)):
        refused(save("big", content), "larger than the limit")


def test_a_bomb_is_refused_from_its_first_part(save):
    refused(save("bomb.gz", gzip.compress(b"0" * 2**24, 6) * 2000), "limit of 5 GB")


@pytest.mark.parametrize("noise", [0, 10**5])
def test_a_file_just_over_the_limit_is_refused_in_bounded_memory(save, monkeypatch, noise):
    for name, size in {"SIZE_LIMIT": 4e7, "_FAIR_SAMPLE": 5e5, "_HELD_UNCOUNTED": 4e6}.items():
        monkeypatch.setattr(files, name, size)
    start = random.Random(0).randbytes(noise)  # It hides the rate of what follows.
    path = save("big.gz", gzip.compress(start) + gzip.compress(b"0" * 10**6, 1) * 42)
    tracemalloc.start()
    refused(path, "larger than the limit")
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 1e7
    within = save("within.gz", gzip.compress(start + b"0" * 30 * 10**6, 1))
    assert len(files.read_bytes(within)) == noise + 30 * 10**6


def test_arrow_holds_no_python_memory_that_its_threads_could_free_at_exit():
    content = bytearray(b"orf\nA\n")
    reader = arrow_reader(content, 4)
    content.clear()  # A BufferError if Arrow had a view of it.
    assert reader.read() == b"A\n"


def test_text_and_named_code_pages(save):
    assert read_text(save("a", gzip.compress("é\rb\r\n".encode("utf-16")))) == "é\nb\n"
    path = save("b", TEXT.replace("OCT1", "ген").encode("cp1251"))
    assert "ген" in set(import_screen(path, encoding="cp1251")["gene"])
