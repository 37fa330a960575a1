"""Subtracts the background of the medium, and notices curves that still sit on one."""

import re

import numpy as np
import pandas as pd

from qfaray.errors import InputError
from qfaray.screens.reading import Reading, counted
from qfaray.screens.tables.columns import BLANK
from qfaray.screens.tables.headers import listed
from qfaray.screens.tables.times import days_of

_MEDIUM = re.compile(r"(BLK|BL|MEDIUM|MEDIA)([ _]?ONLY|[ _]?\d+)?")
_WELL = ("row", "column", "culture", "replicate", "id")
_FIRST_READINGS, _FIRST_SHARE = 5, 0.025  # at most so many, within this share of the curve's time
_FAINT = 0.005  # a first density below this is no background
_HIGH_START, _HIGH_FLAT_START = 0.05, 0.025  # of a healthy culture's highest density


def subtract_blank_wells(rows: pd.DataFrame, reading: Reading) -> pd.DataFrame:
    """Apply --blank wells: the median of each plate's blanks at the time of each reading."""
    if reading.options.blank != "wells":
        return rows
    names = rows.get("orf", rows.get("gene", pd.Series("?", rows.index))).fillna("")
    blank = ((names == BLANK) | names.str.upper().str.fullmatch(_MEDIUM.pattern)).to_numpy(bool)
    kind = "blank well"
    if not blank.any():
        blank, kind = (names == "").to_numpy(bool), "empty position"
    time, density = days_of(rows), rows["density"].to_numpy(float)
    usable = blank & np.isfinite(time) & np.isfinite(density)
    if not usable.any():
        raise InputError(
            f"{reading.file(rows)}: --blank wells finds no readings of a blank. Call those wells "
            "'blank' in the layout or the ORF column, or give --blank first or --blank NUMBER."
        )
    background, wells = np.full(len(rows), np.nan), 0
    for plate in _groups(rows, ("plate", "screen")):
        own = plate[usable[plate]]
        if not own.size:
            where = rows.iloc[plate]
            name = listed(where.get("plate", where.get("screen")).unique())
            raise InputError(
                f"{reading.file(where)}: plate {name} has no blank for --blank wells. "
                "Give --blank first or --blank NUMBER."
            )
        times, at = np.unique(time[plate], return_inverse=True)
        curves = [
            pd.Series(density[own[well]]).groupby(time[own[well]]).median()
            for well in _groups(rows.iloc[own], _WELL)
        ]
        typical = np.median([np.interp(times, curve.index, curve) for curve in curves], axis=0)
        background[plate], wells = typical[at], wells + len(curves)
        _check_sterile(typical[np.isfinite(times)], density[plate], rows.iloc[own], reading)
    reading.record(
        f"subtracted the median of {counted(wells, kind)}, for each plate and time "
        f"(typically {np.nanmedian(background):.3g})"
    )
    return rows.assign(density=density - background, orf=names.str.upper().mask(blank, BLANK))


def _groups(rows: pd.DataFrame, columns: tuple[str, ...]) -> list[np.ndarray]:
    """The positions of the rows that agree in those of `columns` that they have."""
    keys = [name for name in columns if name in rows]
    return (
        list(rows.groupby(keys, dropna=False).indices.values()) if keys else [np.arange(len(rows))]
    )


def _check_sterile(
    typical: np.ndarray, density: np.ndarray, blanks: pd.DataFrame, reading: Reading
) -> None:
    if typical[-1] - typical[0] > 0.2 * (np.nanmax(density) - typical[0]):
        reading.warn(
            f"the blanks of {reading.file(blanks)} rise from {typical[0]:.3g} to "
            f"{typical[-1]:.3g}. If they are contaminated, give --blank {typical[0]:.3g} instead."
        )


def subtract_blank(rows: pd.DataFrame, reading: Reading) -> pd.DataFrame:
    """Apply --blank first or --blank NUMBER."""
    blank = reading.options.blank
    if blank == "first":
        culture = pd.factorize(rows["culture"])[0]
        times = rows["time"].groupby(culture)
        start, end = times.transform("min"), times.transform("max")
        early = (times.rank(method="min") <= _FIRST_READINGS) & (
            rows["time"] - start <= _FIRST_SHARE * (end - start)
        )
        first = rows["density"].where(early).groupby(culture).transform("median")
        reading.record(f"subtracted each curve's first readings (typically {first.median():.3g})")
        return rows.assign(density=rows["density"] - first)
    if isinstance(blank, float) and blank:
        reading.record(f"subtracted {blank:g} from every density")
        return rows.assign(density=rows["density"] - blank)
    return rows


def warn_of_background(table: pd.DataFrame, reading: Reading) -> None:
    """Warn if curves start far above 0 and no --blank was given. `table` is sorted and scaled."""
    if reading.options.blank is not None:
        return
    time, density = table["time"].to_numpy(), table["density"].to_numpy()
    starts = np.flatnonzero(np.diff(pd.factorize(table["culture"])[0], prepend=-1))
    first, second = np.median(density[starts]), np.median(density[starts + 1])
    healthy = np.quantile(np.maximum.reduceat(density, starts), 0.9)
    if second < 1.2 * first:
        high = first > _HIGH_FLAT_START * healthy
    else:  # Cultures that were first read late have had time to grow.
        high = first > _HIGH_START * healthy and np.median(time[starts]) < 0.1 * time.max()
    if high and first > _FAINT:
        level = first * (reading.options.density_scale or 1)
        wells = "--blank wells (the layout has blanks), " if reading.had_blanks else ""
        reading.warn(
            f"the curves start at about {level:.3g}, far above 0. If that is the background of "
            f"the medium, growth rates will be wrong until it is subtracted: give {wells}"
            f"--blank first or --blank NUMBER. If it is the inoculum, say so with --blank 0."
        )
