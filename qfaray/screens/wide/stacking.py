"""Turns a sheet's blocks into one row for each reading."""

import re

import numpy as np
import pandas as pd

from qfaray.errors import InputError
from qfaray.screens.files.sheets import TEXT, Sheet
from qfaray.screens.reading import Reading, counted
from qfaray.screens.tables.headers import listed, stated_unit
from qfaray.screens.tables.numbers import NUMBERED_WELL
from qfaray.screens.wide.finding import find_blocks, holds_blocks
from qfaray.screens.wide.loops import in_sequence
from qfaray.screens.wide.reads import choose_blocks
from qfaray.screens.wide.shapes import Block, groups_of, is_number

_COPY = re.compile(r"(.+?)(?:\.|\.\.\.)\d+")  # How pandas and R rename a repeated header.
_SAID_REPLICATE = re.compile(r"(.+?)[-_. ]+\(?(?:rep(?:licate)?|r)[-_. ]?\d+\)?", re.IGNORECASE)
_NUMBERED = re.compile(r"(.+?)(?:[_. ]| ?\(| ?#)(\d+)\)?")


def stack_wide(
    sheet: Sheet, reading: Reading, *, untimed: bool = False
) -> tuple[pd.DataFrame, str] | None:
    """The cells by role, indexed by line, and the header of the time; None without a block.

    With `untimed`, the blocks are grids of the plate that need have no time of their own.
    """
    columns = reading.options.columns
    if not holds_blocks(sheet, columns, untimed=untimed):
        return None
    blocks, others, strays = find_blocks(sheet, columns, untimed=untimed)
    if not (blocks[0].sure or "well" in blocks[0].by_curve or reading.options.time_unit):
        return None  # The numbers beside a column of strains may as well count replicates.
    if untimed and not reading.options.read and len({str(b.plate) for b in blocks}) < len(blocks):
        raise InputError(
            f"{sheet.where}: has {len(blocks)} grids, and nothing says how they differ. Write the "
            "time above each, as in 'Time: 2 h', or the plate, as in 'Plate 2'. If they are reads "
            f"of one plate, choose among {listed([b.title for b in blocks], 5)} with --read."
        )
    blocks = choose_blocks(sheet.where, in_sequence(blocks, reading.options.time_unit), reading)
    if any(block.delayed for block in blocks):
        reading.record(f"the clock of {sheet.where} starts again, so start times were added to it")
    if len({stated_unit(block.time_header) for block in blocks}) > 1:
        headers = sorted({block.time_header for block in blocks})
        raise InputError(f"{sheet.where}: its blocks have different times: {listed(headers)}")
    plates = _plates(sheet, blocks, reading)
    if len(set(plates)) == 1 and blocks[0].start:  # The sheet is the next to be registered.
        reading.starts[len(reading.files)] = (blocks[0].start, str(blocks[0].plate))
    cells = pd.concat(map(_stacked, blocks, plates)).fillna("")
    if cells.empty:
        raise InputError(f"{sheet.where}: the table is empty: no well has any readings")
    if unused := sum(not any(curve) for block in blocks for curve in block.values.T):
        reading.note(f"left out {counted(unused, 'well')} with no readings")
    if columns_left := list(dict.fromkeys(name for block in blocks for name in block.left_out)):
        reading.note(f"left out the columns {listed(columns_left, 10)} of {sheet.where}")
    if strays:
        reason = "its row belongs to no time course"
        count = sum(sum(map(is_number, row.cells[1:])) for row in strays)
        reading.dropped[reason] = reading.dropped.get(reason, 0) + count
        reading.warn(
            f"left out {counted(len(strays), 'row')} of numbers from {sheet.where}, {sheet.unit} "
            f"{strays[0].line} on, which starts with {strays[0].filled()[0][:40]!r}. If these are "
            "readings, mend their times or wells, and remove any text that interrupts the table."
        )
    elif others:
        reading.note(f"left out what is no time course in {sheet.where}: {', '.join(others[:5])}")
    if "orf" in cells and "well" not in cells and not reading.options.layout:
        reading.note(
            f"took the curves' names for strains: {listed(list(cells['orf'].unique()), 5)}"
        )
    return cells, blocks[0].time_header


def _plates(sheet: Sheet, blocks: list[Block], reading: Reading) -> list[str]:
    """The plate of each block: named after its file, unless the file has several and names them."""
    own, last = sheet.plate, blocks[-1].plate
    marks = {key: [block.plate.get(key, "") for block in blocks] for key in last if key != "start"}
    named = [values for values in marks.values() if len(set(values)) > 1]
    if sheet.has_siblings:  # A bare "Plate" is as often the make of the plate as its name.
        named += [values for key, values in marks.items() if key != "plate"]
    names = [name or own for name in named[0]] if named else [own] * len(blocks)
    names = [f"{n} {b.plate.get('start', '')}".strip() for n, b in zip(names, blocks, strict=True)]
    unique = {name: reading.new_plate(name) for name in dict.fromkeys(names)}
    return [unique[name] for name in names]


def _stacked(block: Block, plate: str) -> pd.DataFrame:
    block = _named(block, plate)
    block = block.part(curves=[at for at, curve in enumerate(block.values.T) if any(curve)])
    times, curves = block.values.shape
    cells = (
        {"plate": [plate] * block.values.size}
        | {role: np.repeat(labels, curves) for role, labels in block.by_time.items()}
        | {role: np.tile(labels, times) for role, labels in block.by_curve.items()}
        | {"density": block.values.ravel()}
    )
    return pd.DataFrame(cells, index=block.lines.ravel(), dtype=TEXT)


def _named(block: Block, plate: str) -> Block:
    """Curves without a position get a culture, and an id by which a layout may describe them."""
    kind, names = next(iter(block.by_curve.items()))
    if kind == "culture" or (kind == "well" and not all(map(NUMBERED_WELL.fullmatch, names))):
        return block
    labels = block.by_curve
    if kind in ("id", "well") and all(map(NUMBERED_WELL.fullmatch, names)):
        labels.pop("well", None)
        labels["id"] = names = [NUMBERED_WELL.sub(r"\1", name) for name in names]
    elif list(labels) == ["orf"]:
        labels["id"], labels["orf"] = names, _strains(names)
    elif kind == "id":
        labels["orf"] = _strains(names)
    ranks = {at: rank for own in groups_of(names).values() for rank, at in enumerate(own, 1)}
    repeated = len(set(names)) < len(names)
    labels["culture"] = [
        f"{plate}_{name}" + f"_{ranks[at]}" * repeated for at, name in enumerate(names)
    ]
    return block


def _strains(names: list[str]) -> list[str]:
    """Names without the numbers of their replicates. "cdc13-1" and "Strain 2" keep theirs."""
    given = set(names)
    bare = [
        found[1]
        if (found := _COPY.fullmatch(name)) and (found[1] in given or "..." in name)
        else name
        for name in names
    ]
    bare = [
        _SAID_REPLICATE.sub(r"\1", name) if _SAID_REPLICATE.fullmatch(name) else name
        for name in bare
    ]
    numbers: dict[str, list[int]] = {}
    for found in filter(None, map(_NUMBERED.fullmatch, bare)):
        numbers.setdefault(found[1], []).append(int(found[2]))
    whole = {
        base
        for base, own in numbers.items()
        if len(own) > 1 and sorted(own) == list(range(1, len(own) + 1))
    }
    if len(whole - {"Blank", "blank", "BLANK"}) < 2:
        return bare
    return [found[1] if (found := _NUMBERED.fullmatch(name)) else name for name in bare]
