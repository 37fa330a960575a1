"""Genes' names and, from SGD's table of features, their descriptions and positions."""

import difflib
import logging
import os
import re
from collections.abc import Sequence
from typing import TypeAlias

import numpy as np
import pandas as pd

from qfaray.errors import InputError
from qfaray.screens.cells import clean
from qfaray.screens.containers import open_sheet
from qfaray.screens.descriptions import read_gene_names
from qfaray.screens.options import ReadOptions
from qfaray.screens.reading import Reading
from qfaray.vocabulary import Location

_log = logging.getLogger(__name__)

GeneFiles: TypeAlias = Location | Sequence[Location] | None

CONTEXT = ("chromosome", "position", "sgd_id", "description")
CHROMOSOMES = (
    *("I", "II", "III", "IV", "V", "VI", "VII", "VIII"),
    *("IX", "X", "XI", "XII", "XIII", "XIV", "XV", "XVI", "Mito"),
)
_SGD_ID = re.compile(r"S\d{9}")
# Where SGD_features.tab, which has no header, keeps what we read.
_SGD = {"sgd_id": 0, "orf": 3, "gene": 4, "aliases": 5, "chromosome": 8, "start": 9, "stop": 10}
_SGD |= {"description": 15}


class GeneNames:
    """What the files say about each ORF. A later file overrules an earlier one."""

    def __init__(self, files: GeneFiles = None) -> None:
        self._names: dict[str, str] = {}
        tables = []
        for file in [files] if isinstance(files, str | os.PathLike) else files or ():
            if (features := _read_features(file)) is None:
                self._names |= read_gene_names(Reading("genes", ReadOptions(gene_names=(file,))))
            else:
                self._names |= features.loc[features["gene"] != "", "gene"].to_dict()
                tables.append(features)
        self._features = pd.concat(tables).groupby(level=0).last() if tables else None

    @property
    def known(self) -> list[str]:
        return list(self._names.values())

    def names(self, orfs: np.ndarray, genes: np.ndarray) -> np.ndarray:
        """Each ORF's gene. It keeps its name in `genes` unless the files know one."""
        found = (self._names.get(str(orf).upper(), str(orf)) for orf in orfs)
        rows = zip(orfs, genes, found, strict=True)
        return np.array([old if new.upper() == orf.upper() else new for orf, old, new in rows], "O")

    def places(self, orfs: np.ndarray) -> bool:
        """Whether the position of any of these ORFs is known."""
        placed = () if self._features is None else self._features["position"].dropna().index
        return any(orf.upper() in placed for orf in orfs)

    def context(self, orfs: pd.Series) -> pd.DataFrame:
        """The columns of CONTEXT for these ORFs, or no columns without SGD's table."""
        if self._features is None:
            return pd.DataFrame(index=orfs.index)
        found = self._features.reindex(orfs.str.upper())[list(CONTEXT)].set_axis(orfs.index)
        if found["sgd_id"].isna().all():
            _log.warning("SGD's table has none of the run's ORFs, such as %r.", orfs.iloc[0])
        return found.fillna({name: "" for name in CONTEXT if name != "position"})

    def locus(self, name: str) -> tuple[str, float]:
        """The chromosome and position of any gene in SGD's table, screened or not."""
        if self._features is None:
            raise InputError(
                f"--linked-to {name} needs genes' positions: add --gene-names SGD_features.tab"
            )
        placed, wanted = self._features.dropna(subset="position"), name.strip().upper()
        genes = self.names(*[placed.index.to_numpy(object)] * 2)
        aliased = placed[[wanted in known.upper().split("|") for known in placed["aliases"]]]
        try:
            found = placed.iloc[find_genes(placed.index.to_numpy(object), genes, name)[0]]
        except InputError:
            if len(aliased) != 1:
                hint = _hint(wanted, [*genes, *placed.index])
                raise InputError(f"--linked-to: SGD's table places no {name!r}.{hint}") from None
            found = aliased.iloc[0]
        return found["chromosome"], found["position"]


def _read_features(file: Location) -> pd.DataFrame | None:
    """The named features by systematic name, or None if this is not SGD's table."""
    sheet, width = open_sheet(file, ReadOptions()), max(_SGD.values()) + 1

    def is_feature(row: list[str]) -> bool:
        return len(row) > _SGD["stop"] and bool(_SGD_ID.fullmatch(clean(row[0])))

    if not any(map(is_feature, sheet.head)):
        if any(re.match(rf"{_SGD_ID.pattern}\W", row[0]) for row in sheet.head if row):
            raise InputError(f"{sheet.where}: looks like SGD's table, but needs tabs between cells")
        return None
    rows = ([*row, *[""] * width] for row in sheet.rows() if is_feature(row))
    table = pd.DataFrame(
        [
            [clean(row[place]) for place in _SGD.values()]
            for row in rows
            if row[_SGD["orf"]].strip()
        ],
        columns=list(_SGD),
    )
    ends = []
    for end in ("start", "stop"):
        digits = table[end].str.replace(r"\.00?$|[,.' ](?=\d{3})", "", regex=True)
        if (bad := ~digits.str.fullmatch(r"\d*")).any():
            orf, cell = table.loc[bad.idxmax(), ["orf", end]]
            raise InputError(f"{sheet.where}: the {end} of {orf} is {cell!r}, not a whole number")
        ends.append(pd.to_numeric(digits, errors="coerce"))
    numerals = pd.to_numeric(table["chromosome"], errors="coerce").map(
        dict(enumerate(CHROMOSOMES, 1))
    )
    table["chromosome"] = numerals.where(numerals.notna(), table["chromosome"])
    table["position"] = ((ends[0] + ends[1]) // 2).where(table["chromosome"] != "")
    return table.set_index(table["orf"].str.upper())


def find_genes(orfs: np.ndarray, genes: np.ndarray, name: str) -> np.ndarray:
    """The positions of the ORFs that `name` means, whatever its case."""
    if len(exact := np.flatnonzero(orfs == name)):
        return exact
    wanted = str(name).strip().upper()
    for names in (orfs, genes):
        if len(found := np.flatnonzero([known.upper() == wanted for known in names])):
            return found
    raise InputError(f"no screened ORF or gene is called {name!r}.{_hint(wanted, [*genes, *orfs])}")


def split_names(given: str | Sequence[str], known: Sequence[str] = ()) -> list[str]:
    """The names in lists such as "RAD9, EXO1". A `known` name stays whole, as ARG5,6 must."""
    whole, names = {name.upper() for name in known}, []
    for text in [given] if isinstance(given, str) else map(str, given):
        words = [text.strip()] if text.strip().upper() in whole else re.split(r"[\s;]+", text)
        for word in words:
            parts = word.split(",")
            while parts:
                lengths = range(len(parts), 1, -1)
                count = next((n for n in lengths if ",".join(parts[:n]).upper() in whole), 1)
                names.append(",".join(parts[:count]))
                del parts[:count]
    return list(dict.fromkeys(filter(None, names)))


def _hint(wanted: str, known: Sequence[str]) -> str:
    close = difflib.get_close_matches(wanted, known, n=1)
    return f" Did you mean {close[0]}?" if close else ""
