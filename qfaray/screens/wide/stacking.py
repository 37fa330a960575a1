"""Turns a sheet's blocks into one row for each reading."""

import re
from collections import Counter

import numpy as np
import pandas as pd

from qfaray.errors import InputError
from qfaray.screens.files import stem
from qfaray.screens.headers import listed, stated_unit
from qfaray.screens.numbers import NUMBERED_WELL
from qfaray.screens.reading import Reading, counted
from qfaray.screens.sheets import TEXT, Sheet
from qfaray.screens.wide.finding import find_blocks, holds_blocks
from qfaray.screens.wide.reads import choose_blocks
from qfaray.screens.wide.shapes import Block, groups_of

_COPY = re.compile(r"(.+?)(?:\.|\.\.\.)\d+")  # How pandas and R rename a repeated header.
_SAID_REPLICATE = re.compile(r"(.+?)[-_. ]+\(?(?:rep(?:licate)?|r)[-_. ]?\d+\)?", re.IGNORECASE)
_NUMBERED = re.compile(r"(.+?)(?:[_. ]| ?\(| ?#)(\d+)\)?")


def stack_wide(sheet: Sheet, reading: Reading) -> tuple[pd.DataFrame, str] | None:
    """The cells by role, indexed by line, and the header of the time; None without a block."""
    columns = reading.options.columns
    if not holds_blocks(sheet, columns):
        return None
    blocks, others = find_blocks(sheet, columns)
    if not (blocks[0].sure or "well" in blocks[0].by_curve or reading.options.time_unit):
        return None  # The numbers beside a column of strains may as well count replicates.
    blocks = choose_blocks(sheet.where, blocks, reading)
    if len({stated_unit(block.time_header) for block in blocks}) > 1:
        headers = sorted({block.time_header for block in blocks})
        raise InputError(f"{sheet.where}: its blocks have different times: {listed(headers)}")
    plates = _plates(sheet, blocks, reading)
    cells = pd.concat(map(_stacked, blocks, plates)).fillna("")
    if cells.empty:
        raise InputError(f"{sheet.where}: the table is empty: no well has any readings")
    if unused := sum(not any(curve) for block in blocks for curve in block.values.T):
        reading.note(f"left out {counted(unused, 'well')} with no readings")
    if columns_left := list(dict.fromkeys(name for block in blocks for name in block.left_out)):
        reading.note(f"left out the columns {listed(columns_left, 10)} of {sheet.where}")
    if others:
        reading.note(f"left out what is no time course in {sheet.where}: {', '.join(others[:5])}")
    if "orf" in cells and "well" not in cells and not reading.options.layout:
        reading.note(
            f"took the curves' names for strains: {listed(list(cells['orf'].unique()), 5)}"
        )
    return cells, blocks[0].time_header


def _plates(sheet: Sheet, blocks: list[Block], reading: Reading) -> list[str]:
    """A plate is named after its file, unless the file names several."""
    marks = ([block.plate.get(key, "") for block in blocks] for key in blocks[-1].plate)
    own = [stem(sheet.where.partition(", sheet ")[0])] * len(blocks)
    names = next((values for values in marks if len(set(values)) > 1), own)
    if taken := reading.plate_names & set(names):  # by another file
        names = [f"{name} ({len(reading.files) + 1})" if name in taken else name for name in names]
    reading.plate_names |= set(names)
    return names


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
    bare = [
        found[1]
        if (found := _COPY.fullmatch(name)) and (found[1] in names or "..." in name)
        else name
        for name in names
    ]
    bare = [
        _SAID_REPLICATE.sub(r"\1", name) if _SAID_REPLICATE.fullmatch(name) else name
        for name in bare
    ]
    numbered = [found for name in bare if (found := _NUMBERED.fullmatch(name))]
    counts = Counter(found[1] for found in numbered)
    whole = {
        base
        for base, count in counts.items()
        if count > 1
        and {int(found[2]) for found in numbered if found[1] == base} == set(range(1, count + 1))
    }
    if len(whole - {"Blank", "blank", "BLANK"}) < 2:
        return bare
    return [
        found[1] if (found := _NUMBERED.fullmatch(name)) and found[1] in counts else name
        for name in bare
    ]
