"""The state of reading one screen: where each row came from, and what was dropped."""

import logging
from collections.abc import Hashable
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from qfaray.errors import InputError
from qfaray.screens.files.locations import stem
from qfaray.screens.files.sheets import Sheet
from qfaray.screens.options import ReadOptions
from qfaray.screens.tables.headers import listed
from qfaray.vocabulary import CONDITIONS

_log = logging.getLogger(__name__)
_LINES = 2**32


class Origin(NamedTuple):
    """A file, or a sheet of a workbook, from which rows were read."""

    where: str  # for messages
    unit: str  # "line" or "row"
    path: str
    tab: str  # the sheet's name
    plate: str  # the name of its plate, if the data give none


@dataclass
class Reading:
    """The options, findings and messages of one screen while it is read.

    A row's index is its file's number times 2**32 plus its line, so errors can name both.
    """

    name: str
    options: ReadOptions
    quiet: bool = False
    files: list[Origin] = field(default_factory=list)
    paths: list[str] = field(default_factory=list)  # of all files of measurements
    # For the record of a run: each source's role, itself and its checksum, and what was done.
    sources: list[tuple[str, Any, str]] = field(default_factory=list)
    folders: dict[str, str] = field(default_factory=dict)
    dropped: dict[str, int] = field(default_factory=dict)
    dropped_plates: list[str] = field(default_factory=list)
    changes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    time_unit: str = "days"  # in which the files count
    formats: set[str] = field(default_factory=set)
    plate_names: set[str] = field(default_factory=set)  # that were made up from files' names
    first_positions: set[int] = field(default_factory=set)  # 0 or 1, as the files count
    # The pairs of --columns that the measurements lack, with what to say if all files do.
    unmatched: dict[str, str] = field(default_factory=dict)
    matched: set[str] = field(default_factory=set)  # by a description
    had_blanks: bool = False
    times_given: bool = False  # by --files or --samples
    headers: dict[str, str] = field(default_factory=dict)  # of the labels, by role
    described: set[str] = field(default_factory=set)  # the roles that --files or --samples gives
    condition_from: list[str] = field(default_factory=list)  # the roles that went into its names
    layout_plates: list[str] = field(default_factory=list)  # by a sample sheet, for each layout
    # When each file or sheet with one plate's curves was begun, and what it calls the plate.
    starts: dict[int, tuple[str, str]] = field(default_factory=dict)
    long_headers: set[tuple[str, ...]] = field(default_factory=set)  # of the long tables so far

    def __post_init__(self) -> None:
        self.given = self.options  # Descriptions found in a folder are added to `options`.

    def register(self, sheet: Sheet, cells: pd.DataFrame) -> pd.DataFrame:
        """`cells`, which are indexed by their line in `sheet`, under this screen's index."""
        where = self.name + " DataFrame" if sheet.where == "the DataFrame" else sheet.where
        path = where.partition(", sheet ")[0]
        self.files.append(Origin(where, sheet.unit, path, sheet.name, sheet.plate))
        return cells.set_axis(cells.index.astype(np.int64) + (len(self.files) - 1) * _LINES)

    def divide_last(self, cells: pd.DataFrame, names: list[str], lines: np.ndarray) -> pd.DataFrame:
        """The cells last registered, as those of files end to end that have so many `lines`."""
        unit = self.files.pop().unit
        line = cells.index.to_numpy() % _LINES
        file = np.searchsorted(np.cumsum(lines), line)
        index = (len(self.files) + file) * _LINES + line - (np.cumsum(lines) - lines)[file]
        self.files += [Origin(name, unit, name, "", stem(name)) for name in names]
        return cells.set_axis(index)

    def new_plate(self, name: str) -> str:
        """`name`, with a number after it if another file's plate has been given it."""
        unique, number = name, 1
        while unique in self.plate_names:
            number += 1
            unique = f"{name} ({number})"
        self.plate_names.add(unique)
        return unique

    @staticmethod
    def file_numbers(rows: pd.DataFrame | pd.Series) -> np.ndarray:
        """The position in `files` of each row's file."""
        return rows.index.to_numpy() // _LINES

    def file(self, rows: pd.DataFrame | pd.Series) -> str:
        """The file or files that `rows` came from."""
        numbers = pd.unique(self.file_numbers(rows))
        others = f" and {counted(len(numbers) - 1, 'more file')}" if len(numbers) > 1 else ""
        return self.files[numbers[0]].where + others

    def place(self, index: Any) -> str:
        """The file and line of a row."""
        origin = self.files[index // _LINES]
        return f"{origin.where}, {origin.unit} {index % _LINES}"

    def refuse(self, cells: pd.Series, bad: pd.Series | np.ndarray, cause: str) -> None:
        """Stop at the first of `cells` that is `bad`, if any is."""
        if bad.any():
            first = int(np.argmax(np.asarray(bad)))
            value = listed([cells.iloc[first]])
            raise InputError(f"{self.place(cells.index[first])}: {cells.name} {value} {cause}")

    def drop(
        self,
        rows: pd.DataFrame,
        mask: pd.Series,
        reason: str,
        naming: Hashable | None = None,
        *,
        warn: bool = False,
    ) -> pd.DataFrame:
        """`rows` without those in `mask`, which are counted and reported with the reason.

        With `warn` the report is a warning, for readings that the user may have meant to keep.
        """
        count = int(mask.sum())
        if not count:
            return rows
        if naming is None:
            detail = f"first at {self.place(rows.index[int(np.argmax(mask.to_numpy()))])}"
        else:
            detail = listed(sorted(rows.loc[mask.to_numpy(), naming].unique()), 10)
        if count == len(rows):
            raise InputError(f"{self.file(rows)}: no rows are left: {reason} ({detail})")
        self.dropped[reason] = self.dropped.get(reason, 0) + count
        (self.warn if warn else self.note)(f"dropped {counted(count, 'row')}: {reason} ({detail})")
        return rows[~mask.to_numpy()]

    def count_from(self, start: int, cells: pd.Series) -> None:
        """Keep track of whether the files number rows and columns from 0 or from 1."""
        if start == 0:
            self.record(f"positions in {self.file(cells)} count from 0, so 1 was added to them")
        self.first_positions.add(start)
        if len(self.first_positions) > 1:
            self.warn(
                "one file counts positions from 0 and another seems to count from 1. If it merely "
                "has nothing at 0, its strains are off by one: number both in the same way."
            )

    def absent(self, message: str, sheet: str) -> None:
        """Say what a sample sheet lists in vain. In a pair, that may be the other screen's."""
        (self.note if self.name in CONDITIONS else self.warn)(f"{message}, which {sheet} lists")

    def note(self, message: str) -> None:
        """Say what was found or done."""
        if not self.quiet:
            _log.info("%s: %s", self.name, message)

    def record(self, message: str) -> None:
        """Say how the values were chosen or changed, and keep that for the run."""
        if message not in self.changes:
            self.changes.append(message)
            self.note(message)

    def warn(self, message: str) -> None:
        """Say what the user should check."""
        if not self.quiet and message not in self.warnings:
            self.warnings.append(message)
            _log.warning("%s: %s", self.name, message)


def counted(count: int, noun: str) -> str:
    """Such as "1 row" or "2,464 rows"."""
    return f"{count:,} {noun}{'' if count == 1 else 's'}"
