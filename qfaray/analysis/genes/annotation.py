"""Reads GAF, SGD's slim mapping, GMT and qfa's gene sets, which it tells apart by content."""

import itertools
import re
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from qfaray.errors import InputError
from qfaray.screens.files.cells import clean
from qfaray.screens.files.containers import open_sheet
from qfaray.screens.options import ReadOptions
from qfaray.screens.tables.headers import plain
from qfaray.vocabulary import Location

GO_TERM = re.compile(r"GO:\d{7}")
_ASPECTS = ("P", "F", "C")
_ROWS_TO_RECOGNISE = 20

Rows = Iterable[tuple[str, list[str]]]


class Annotation(NamedTuple):
    """Genes under a term. `names` are all members, or with a `symbol` all names of one gene."""

    term: str
    name: str
    aspect: str
    names: list[str]
    symbol: str | None = None


def read_annotation(path: Location) -> Iterator[Annotation]:
    """What a file asserts. A GAF has no names for its terms, and its NOT lines assert nothing."""
    sheet = open_sheet(path, ReadOptions())
    rows = (
        (f"{sheet.where}, {sheet.unit} {number}", [clean(cell) for cell in row])
        for number, row in enumerate(sheet.rows(), 1)
        if any(map(str.strip, row)) and not row[0].lstrip().startswith(("!", "#", "sep="))
    )
    head = list(itertools.islice(rows, _ROWS_TO_RECOGNISE))
    if any(cells[0] == "[Term]" or cells[0].startswith("format-version:") for _, cells in head):
        raise InputError(f"{sheet.where}: is an ontology. Give it with --ontology, beside a GAF.")
    for index, (_, cells) in enumerate(head):
        if "grouporfs" in map(plain, cells):
            return _qfa_sets(cells, itertools.chain(head[index + 1 :], rows))
        if _is_gaf(cells) or _is_slim(cells):
            # A row above this one is a title, unless it has a term and so is a damaged record.
            above = [row for row in head[:index] if GO_TERM.search(" ".join(row[1]).upper())]
            return (_gaf if _is_gaf(cells) else _slim)(itertools.chain(above, head[index:], rows))
    if any(len(cells) > 2 for _, cells in head):
        return _gmt(itertools.chain(head, rows))
    raise InputError(
        f"{sheet.where}: is not a GAF, SGD's slim mapping, a GMT or a table of qfa's gene sets"
    )


def _is_gaf(cells: list[str]) -> bool:
    return len(cells) > 8 and bool(GO_TERM.fullmatch(cells[4])) and cells[8] in _ASPECTS


def _is_slim(cells: list[str]) -> bool:
    return len(cells) > 4 and cells[3] in _ASPECTS


def _gaf(rows: Rows) -> Iterator[Annotation]:
    for where, cells in rows:
        if not _is_gaf(cells):
            raise InputError(f"{where}: a GAF has a GO term in column 5 and P, F or C in column 9")
        if "NOT" not in cells[3].upper().split("|"):
            synonyms = cells[10].split("|") if len(cells) > 10 else []
            yield Annotation(cells[4], "", cells[8], [cells[1], cells[2], *synonyms], cells[2])


def _slim(rows: Rows) -> Iterator[Annotation]:
    for where, cells in rows:
        if not _is_slim(cells):
            raise InputError(f"{where}: a slim mapping has P, F or C in column 4, then the term")
        # "other" and "not_yet_annotated" have no identifier.
        if len(cells) > 5 and GO_TERM.fullmatch(cells[5]):
            yield Annotation(cells[5], cells[4], cells[3], cells[:1], cells[1])


def _qfa_sets(header: list[str], rows: Rows) -> Iterator[Annotation]:
    keys = [plain(cell) for cell in header]
    for where, cells in rows:
        row = dict(zip(keys, cells, strict=False))
        if not row.get("groupname") or any(cells[len(keys) :]):
            raise InputError(f"{where}: a gene set has a GroupName, and its ORFs in one cell")
        # Only GO's identifiers are unique: the others name the source of many sets.
        term = row["groupid"] if GO_TERM.fullmatch(row.get("groupid", "")) else row["groupname"]
        yield Annotation(term, row["groupname"], "", re.split(r"[\s;,]+", row.get("grouporfs", "")))


def _gmt(rows: Rows) -> Iterator[Annotation]:
    for _, cells in rows:
        term, description = [*cells, ""][:2]
        described = description.lower() not in ("", "na") and "://" not in description
        yield Annotation(term, description if described else "", "", cells[2:])
