"""Notices several curves that have been taken for one culture."""

import shlex

import numpy as np
import pandas as pd

from qfaray.errors import InputError
from qfaray.screens.files.cells import as_text
from qfaray.screens.observations import sort_order
from qfaray.screens.reading import Reading, counted
from qfaray.screens.tables.headers import listed
from qfaray.screens.tables.long_tables import UNUSED

_JUMP = 0.08  # of a curve's range
_REVERSALS, _REVERSING = 3, 0.35  # at least so many, and this share of the readings
_CLEAR_RANGE, _FAINT = 0.25, 0.02  # of a healthy culture's range, and as a scaled density
_COMMON = 0.25  # of the cultures


def check_unused_columns(rows: pd.DataFrame, reading: Reading) -> None:
    """Refuse a column that divides cultures into separate curves, and warn of one that may."""
    for name in (str(name) for name in rows if str(name).startswith(UNUSED)):
        labels = as_text(rows[name])
        if labels.nunique() < 2:
            continue
        culture, label = (pd.factorize(column)[0] for column in (rows["culture"], labels))
        part = pd.factorize(culture * (label.max() + 1) + label)[0]
        split = _run_side_by_side(rows["time"].to_numpy(), culture, part)
        if not split.any():
            continue
        own, first = rows[split], np.argmax(split)
        header = name.removeprefix(UNUSED)
        values = sorted(labels[culture == culture[first]].unique())
        found = (
            f"{reading.file(own)}: the column {header!r} divides "
            f"{counted(own['culture'].nunique(), 'culture')} into curves that run side by side "
            f"({listed(values, 5)})"
        )
        advice = (
            f"Keep them as separate cultures with --columns {shlex.quote('screen=' + header)}, or "
            f"choose one with --columns {shlex.quote('condition=' + header)} "
            f"--condition {shlex.quote(values[0])}."
        )
        before, after = (_disorder(own, groups[split]) for groups in (culture, part))
        if before > _COMMON and after < before / 2:
            raise InputError(f"{found}. {advice}")
        if not labels.str.fullmatch(r"-?\d*[.,]\d+").any():  # A thermometer's readings waver too.
            reading.warn(f"{found}, and these have been merged. {advice}")


def refuse_hidden_cultures(rows: pd.DataFrame, key: list[str], reading: Reading) -> None:
    """Refuse rows that share a `key`, if a column that is not used would tell them apart."""
    shared = rows[rows.duplicated(key, keep=False).to_numpy()]
    for name in (str(name) for name in rows if str(name).startswith(UNUSED)):
        if not shared.duplicated([*key, name]).any():
            header = name.removeprefix(UNUSED)
            role = "screen" if "replicate" in rows else "replicate"
            role = role if (rows["plate"] != "").any() else "plate"
            raise InputError(
                f"{reading.place(shared.index[0])}: culture {shared['culture'].iloc[0]!r} has "
                f"several rows, which the column {header!r} tells apart "
                f"({listed(sorted(as_text(shared[name]).unique()), 5)}). Keep them as separate "
                f"cultures with --columns {shlex.quote(f'{role}={header}')} or, if it holds "
                f"conditions, give --columns {shlex.quote(f'condition={header}')}."
            )


def _run_side_by_side(time: np.ndarray, culture: np.ndarray, part: np.ndarray) -> np.ndarray:
    """The rows of cultures whose parts all have several readings over much the same period."""
    parts = pd.DataFrame({"time": time, "culture": culture}).groupby(part)
    spans = parts["time"].agg(["min", "max", "size"]).groupby(parts["culture"].first())
    low, high = spans.min(), spans.max()
    overlapping = low["max"] - high["min"] > (high["max"] - low["min"]) / 4
    comparable = (low["size"] > 1) & (4 * low["size"] > high["size"])
    return ((spans.size() > 1) & overlapping & comparable).to_numpy()[culture]


def _disorder(rows: pd.DataFrame, groups: np.ndarray) -> float:
    """The share of readings that repeat a time, or of the rise that is spent going back down."""
    time, density = rows["time"].to_numpy(), rows["density"].to_numpy()
    order = sort_order(groups, time)
    within = np.diff(groups[order]) == 0
    steps = np.diff(density[order])[within]
    repeats = np.mean(np.diff(time[order])[within] == 0)
    return max(repeats, -steps[steps < 0].sum() / max(steps[steps > 0].sum(), 1e-300))


def warn_of_zigzags(table: pd.DataFrame, reading: Reading) -> None:
    """Warn if many curves of a plate jump back and forth. `table` is sorted and scaled."""
    density, culture = table["density"].to_numpy(), pd.factorize(table["culture"])[0]
    starts = np.flatnonzero(np.diff(culture, prepend=-1))
    ranges = np.maximum.reduceat(density, starts) - np.minimum.reduceat(density, starts)
    steps = np.diff(density, prepend=0)
    steps[starts] = 0
    jumps = np.sign(steps) * (np.abs(steps) > _JUMP * ranges[culture])
    reversals = np.bincount(culture[1:], jumps[1:] * jumps[:-1] < 0)
    clear = ranges > max(_FAINT, _CLEAR_RANGE * np.quantile(ranges, 0.9))
    zigzag = reversals >= np.maximum(_REVERSALS, _REVERSING * (np.bincount(culture) - 2))
    cultures = table.iloc[starts].assign(zigzag=zigzag)[clear]
    plates = cultures.groupby("plate")["zigzag"].transform("mean")
    if len(found := cultures[cultures["zigzag"] & (plates > _COMMON)]):
        reading.warn(
            f"the density jumps back and forth in {counted(len(found), 'culture')} "
            f"({listed(found['culture'].tolist(), 3)}), as when two reads or two experiments "
            "share a culture's name, or the times have lost their days. Rates fitted to such "
            "curves are wrong. Give each curve its own culture, plate or replicate."
        )
