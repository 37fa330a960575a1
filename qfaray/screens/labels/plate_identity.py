"""Decides whether tables hold one plate or several, so that no two plates are merged."""

import itertools
import shlex

import numpy as np
import pandas as pd

from qfaray.errors import InputError
from qfaray.screens.labels.name_patterns import (
    advice_on_names,
    plates_in_names,
    relative_names,
    suggested_pattern,
)
from qfaray.screens.reading import Reading
from qfaray.screens.tables.dates import instant
from qfaray.screens.tables.formats import GROWTH_COLUMNS
from qfaray.screens.tables.headers import listed
from qfaray.screens.tables.times import days_of

_NAMING = (("culture",), ("row", "column"), ("id",), ("orf", "gene"))
_QUALIFYING = ("replicate", "screen", "treatment", "medium", "genetic_background", "condition")
_CLOCK_SLACK, _LONGEST_PAUSE = 0.005, 0.25  # days, between two runs of a reader on one plate
_OVERLAP = 0.5  # two tables that share so much of the longer one's period are of different plates


def file_plates(rows: pd.DataFrame, reading: Reading, always: bool) -> dict[int, str]:
    """The plate of each file or sheet that `rows`, which name no plate, came from.

    Each is its own plate, unless they carry the same curves on in time, or have no positions and
    no culture in common. Then the plate is "", provided that names are not `always` wanted.
    """
    number = reading.file_numbers(rows)
    files = pd.unique(number).tolist()
    if not always:
        shared = pd.Series(number).groupby(_cultures(rows)).nunique().max() > 1
        if _carry_on(rows, number, reading) if shared else "row" not in rows:
            return dict.fromkeys(files, "")
        if "density" not in rows and (pattern := suggested_pattern(reading.paths)):
            reading.warn(
                "each file was taken for a plate, but their names seem to hold times. If they are "
                f"photographs of growing plates, give --files {shlex.quote(pattern)}, and name "
                "the sizes with --columns density=HEADER."
            )
    return _named_after(files, reading)


def _named_after(files: list[int], reading: Reading) -> dict[int, str]:
    """A plate's name for each file: its own, after its folders if another file has it too."""
    names = [reading.files[file].plate for file in files]
    if len(set(names)) < len(names):
        paths = relative_names([reading.files[file].path for file in files])
        names = [
            "_".join([*path.split("/")[:-1], name]) for path, name in zip(paths, names, strict=True)
        ]
    return dict(zip(files, map(reading.new_plate, names), strict=True))


def _cultures(rows: pd.DataFrame) -> np.ndarray:
    """A number for each culture, by whatever tells a plate's cultures apart."""
    naming = next((names for names in _NAMING if any(name in rows for name in names)), ())
    columns = [name for name in (*naming, *_QUALIFYING, "series", "dose", "read") if name in rows]
    if not columns:
        return np.zeros(len(rows), int)
    return rows.groupby(columns, dropna=False, sort=False).ngroup().to_numpy()


def _carry_on(rows: pd.DataFrame, number: np.ndarray, reading: Reading) -> bool:
    """Whether the files are the photographs of one plate, or successive stretches of its curves."""
    if "density" not in rows:
        return False
    readings = pd.DataFrame({"file": number, "day": days_of(rows), "size": rows["density"].array})
    sizes = readings.groupby(["file", "day"], as_index=False).mean().groupby("file")
    first, last = sizes.first().sort_values("day"), sizes.last()
    last = last.loc[first.index]
    if (first["day"] == last["day"]).all():
        if len(set(plates_in_names(reading.paths))) > 1 or first["day"].duplicated().any():
            raise InputError(
                f"{reading.file(rows)}: each holds one time, and nothing says which of them show "
                f"the same plate.{advice_on_names(reading.paths)}"
            )
        return True
    start, end = first.to_numpy().T, last.to_numpy().T
    in_turn = (end[0, :-1] <= start[0, 1:]).all()
    grown = (2 * start[1, 1:] >= start[1, :-1] + end[1, :-1]).all()
    return bool(in_turn and (grown or "timestamp" not in rows))


def join_continued(rows: pd.DataFrame, reading: Reading) -> pd.DataFrame:
    """Join the sheets or files of a plate reader that was stopped and started again on one plate.

    One goes on from another if it was begun soon after that ended, has the same wells, and its
    first readings are nearer to that one's last than to the plate's first.
    """
    starts = _start_days(reading)
    if len(starts) < 2 or "time" not in rows or "row" not in rows:
        return rows
    number = reading.file_numbers(rows)
    curves = rows.assign(file=number).dropna(subset=["time", "density"]).sort_values("time")
    wells = curves.groupby(["file", "row", "column"])["density"].agg(["first", "last"])
    lengths = curves.groupby("file")["time"].max()
    files = sorted(starts.keys() & set(lengths.index), key=starts.__getitem__)
    head = {file: file for file in files}  # the first file of each one's plate
    grown: set[int] = set()  # the first files of plates whose growth leaves no doubt
    for earlier, later in itertools.pairwise(files):
        first, before, now = (wells.loc[file] for file in (head[earlier], earlier, later))
        pause = starts[later] - starts[earlier] - lengths[earlier]
        same = reading.starts[earlier][1] == reading.starts[later][1]
        if same and now.index.equals(before.index) and -_CLOCK_SLACK < pause < _LONGEST_PAUSE:
            to_end, to_start = (
                (now["first"] - x).abs().sum() for x in (before["last"], first["first"])
            )
            head[later] = head[earlier] if to_end < to_start else later
            grown |= {head[later]} if 2 * to_end < to_start else set()
    if not (moved := [file for file in files if head[file] in grown - {file}]):
        return rows
    reading.warn(
        f"the curves of {reading.files[head[moved[0]]].where} go on in "
        f"{reading.file(rows[np.isin(number, moved)])}, so they were joined by their start times. "
        "If these are different plates, say so with --samples."
    )
    plate, time = rows["plate"].copy(), rows["time"].copy()
    for file in moved:
        plate[number == file] = rows["plate"][number == head[file]].iloc[0]
        time[number == file] += starts[file] - starts[head[file]]
    return rows.assign(plate=plate, time=time)


def _start_days(reading: Reading) -> dict[int, float]:
    """When each file was begun, in days. 01/02/2024 is read so that the files lie closest."""
    days = []
    for day_first in (True, False):
        starts = {file: instant(text, day_first) for file, (text, _) in reading.starts.items()}
        days.append({file: pd.Timestamp(at).to_julian_date() for file, at in starts.items() if at})
    return min(days, key=lambda own: (-len(own), np.ptp([*own.values()] or [0])))


def separate_namesakes(rows: pd.DataFrame, reading: Reading) -> pd.DataFrame:
    """Lengthen a plate's name that two files give to different readings of the same cultures."""
    if "plate" not in rows:
        return rows
    number, plate = reading.file_numbers(rows), rows["plate"]
    days = days_of(rows) if "density" in rows else np.zeros(len(rows))
    spans = pd.Series(days).groupby([plate.array, number]).agg(["min", "max"])
    if "density" in rows:
        spans = spans[spans["min"] < spans["max"]]
    files = spans.groupby(level=0).size().drop("", errors="ignore")
    positions = plate.groupby(plate.array).indices if (files > 1).any() else {}
    names = [name for name in files.index[files > 1] if _clash(rows.iloc[positions[name]], reading)]
    if not names:
        return rows
    reading.warn(
        f"several files have different measurements under the plate {listed(names, 5)}, so each "
        "file's is taken for a plate of its own"
    )
    tables = _named_after(pd.unique(number).tolist(), reading)
    lengthened = plate.mask(plate.isin(names), plate + "_" + pd.Series(number).map(tables).array)
    return rows.assign(plate=lengthened, master_plate=rows.get("master_plate", plate))


def _clash(rows: pd.DataFrame, reading: Reading) -> bool:
    """Whether most of one plate's cultures are measured in two files at once, with other values."""
    value = next((name for name in ("density", *GROWTH_COLUMNS) if name in rows), None)
    if value is None:
        return False
    readings = pd.DataFrame(
        {"culture": _cultures(rows), "file": reading.file_numbers(rows), "value": rows[value].array}
    ).assign(day=days_of(rows) if value == "density" else 0.0)
    spans = readings.drop_duplicates(["culture", "day", "value"]).groupby(["culture", "file"])[
        "day"
    ]
    spans = spans.agg(["min", "max"]).assign(length=lambda own: own["max"] - own["min"])
    by_culture = spans.groupby("culture")
    # Periods that follow each other add up to no more than the whole.
    shared = by_culture["length"].sum() - (by_culture["max"].max() - by_culture["min"].min())
    at_once = (by_culture.size() > 1) & (shared >= _OVERLAP * by_culture["length"].max())
    return bool(at_once.mean() > 0.25)
