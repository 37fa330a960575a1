"""Genes' names and, from SGD's table of features, their descriptions and positions."""

import difflib
import logging
import os
import re
from collections.abc import Iterable, Sequence
from functools import cached_property
from typing import TypeAlias

import numpy as np
import pandas as pd

from qfaray.errors import InputError
from qfaray.screens.files.cells import clean
from qfaray.screens.files.containers import open_sheet
from qfaray.screens.labels.descriptions import SGD_ID, read_gene_names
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
# What people write around a gene's name: quotes, and the signs of a deletion, as in rad9::kanMX.
_DECORATION = re.compile(
    r"^[\"'\u2018\u201cΔ∆]+|(?:(?<=\d)D|[-_]?DELTA|::.*)?[\"'\u2019\u201dΔ∆]*$"
)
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

    @cached_property
    def aliases(self) -> dict[str, list[str]]:
        """The ORFs that SGD's table gives each alias to. A gene's own name is no other's alias."""
        found: dict[str, list[str]] = {}
        taken = {name.upper() for name in self.known}
        for orf, names in () if self._features is None else self._features["aliases"].items():
            for name in names.upper().split("|"):
                if name and " " not in name and name not in taken:
                    found.setdefault(name, []).append(str(orf))
        return found

    def aliases_among(self, orfs: Iterable[str]) -> dict[str, list[str]]:
        """The part of `aliases` that concerns these ORFs, with the ORFs spelled as given."""
        spelled = {orf.upper(): orf for orf in orfs}
        found = {a: [spelled[o] for o in own if o in spelled] for a, own in self.aliases.items()}
        return {alias: own for alias, own in found.items() if own}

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
        placed = self._features.dropna(subset="position")
        orfs = placed.index.to_numpy(object)
        genes = self.names(orfs, orfs)
        try:
            found = placed.iloc[find_genes(orfs, genes, name, self)[0]]
        except InputError:
            hint = _hint(name.strip().upper(), [*genes, *orfs])
            raise InputError(f"--linked-to: SGD's table places no {name!r}.{hint}") from None
        return found["chromosome"], found["position"]


def _read_features(file: Location) -> pd.DataFrame | None:
    """The named features by systematic name, or None if this is not SGD's table."""
    sheet, width = open_sheet(file, ReadOptions()), max(_SGD.values()) + 1

    def is_feature(row: list[str]) -> bool:
        return len(row) > _SGD["stop"] and bool(SGD_ID.fullmatch(clean(row[0])))

    if not any(map(is_feature, sheet.head)):
        if any(re.match(rf"{SGD_ID.pattern}\W", row[0]) for row in sheet.head if row):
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


def find_genes(
    orfs: np.ndarray, genes: np.ndarray, name: str, known: GeneNames | None = None
) -> np.ndarray:
    """The positions of the ORFs that `name` means, in any case, and also if written as rad9Δ.

    An alias counts if `known` gives it to a single ORF.
    """
    if len(exact := np.flatnonzero(orfs == name)):
        return exact
    wanted = str(name).strip().upper()
    bare = _DECORATION.sub("", wanted)
    aliased = known.aliases.get(bare, []) if known else []
    for spelling in (wanted, bare, *aliased * (len(aliased) == 1)):
        for names in (orfs, genes):
            if len(found := np.flatnonzero([own.upper() == spelling for own in names])):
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
