"""The treatment of missing values, repeats, scales and sparse cultures in one screen."""

import pandas as pd

from qfaray.errors import InputError
from qfaray.screens import growth
from qfaray.screens.cleaning.blanks import subtract_blank
from qfaray.screens.cleaning.merging import check_unused_columns, refuse_hidden_cultures
from qfaray.screens.reading import Reading, counted
from qfaray.screens.tables.formats import GROWTH_COLUMNS, WIDE
from qfaray.screens.tables.headers import listed
from qfaray.screens.tables.times import check_times, keep_time_range

_FAINTEST = 1e-3  # a screen whose highest density is below this is on another scale
_RARE = 0.01  # the share of readings that may repeat a time before cultures count as merged


def check_curves(rows: pd.DataFrame, reading: Reading) -> pd.DataFrame:
    """Rows of growth curves that the models can use."""
    rows = reading.drop(rows, rows["time"].isna(), "the time is missing", warn=True)
    rows = reading.drop(rows, rows["density"].isna(), "the density is missing")
    rows = keep_time_range(rows, reading)
    check_unused_columns(rows, reading)
    rows = _without_repeats(rows, ["culture", "time"], ["density"], reading)
    single = ~rows["culture"].duplicated(keep=False)
    rows = reading.drop(rows, single, "the culture has only one time point", "culture", warn=True)
    check_times(rows, reading)
    rows = subtract_blank(rows, reading)
    rows = rows.assign(density=_scaled(rows["density"], reading))
    grown = rows["density"].ne(0).groupby(rows["culture"].array).any()
    if dead := int((~grown).sum()):
        reading.note(f"kept {counted(dead, 'culture')} with only zeros, as dead")
    return rows


def check_fitnesses(rows: pd.DataFrame, reading: Reading, measure: str | None) -> pd.DataFrame:
    """Rows of fitnesses, with the measures that follow from K, r and P filled in."""
    if {"K", "r", "P"} <= set(rows):
        K, r, P = (rows[name].where(rows[name] >= 0) for name in ("K", "r", "P"))
        derived = {"MDR": growth.mdr(K, r, P), "MDP": growth.mdp(K, P.where(P > 0))}
        rows = rows.assign(**{name: value for name, value in derived.items() if name not in rows})
    if "fitness" not in rows and {"MDR", "MDP"} <= set(rows):
        rows = rows.assign(fitness=rows["MDR"] * rows["MDP"])
    present = [name for name in GROWTH_COLUMNS if name in rows]
    measure = measure or present[0]
    if measure not in rows:
        raise InputError(
            f"{reading.file(rows)}: has no {measure} column, only {', '.join(present)}. "
            f"Name it with --columns {measure}=HEADER."
        )
    rows = reading.drop(rows, rows[measure].isna(), f"the {measure} is missing")
    return _without_repeats(rows, ["culture"], [measure], reading)


def _without_repeats(
    rows: pd.DataFrame, key: list[str], values: list[str], reading: Reading
) -> pd.DataFrame:
    """Drop copies. A few second readings of a curve are kept, but many mean merged cultures."""
    if not rows.duplicated(key).any():
        return rows
    if "time" not in key or rows.duplicated(key).mean() > _RARE:
        refuse_hidden_cultures(rows, key, reading)
    rows = reading.drop(rows, rows.duplicated([*key, *values]), "an exact repeat of another row")
    clashes = rows.duplicated(key)
    if not clashes.any():
        return rows
    first = rows[clashes.to_numpy()].iloc[0]
    when = " at one time" if "time" in key else ""
    found = f"{reading.place(first.name)}: culture {first['culture']!r} has two values{when}"
    if not when or clashes.mean() > _RARE:
        if reading.times_given and when:
            raise InputError(
                f"{found}. Give each file its plate or replicate in --files or --samples."
            )
        if reading.formats == {WIDE}:
            raise InputError(f"{found}. Give each read a header of its own, and each plate a file.")
        raise InputError(
            f"{found}. If these are different cultures, name the column that tells them apart "
            "with --columns culture=HEADER, plate=HEADER or replicate=HEADER."
        )
    reading.warn(f"{found}. {counted(int(clashes.sum()), 'such reading')} kept beside the first.")
    return rows


def _scaled(density: pd.Series, reading: Reading) -> pd.Series:
    scale, highest = reading.options.density_scale, density.max()
    if not density.any():
        raise InputError(f"{reading.file(density)}: every density is 0")
    if highest <= 0:
        cause = "the blank was subtracted twice"
        if reading.options.blank:
            cause = "--blank took away a background that was gone already"
        raise InputError(
            f"{reading.file(density)}: no density is positive (the highest is {highest:g}), so "
            f"probably {cause}, or nothing grew"
        )
    if highest > (scale or 1) or (scale is None and highest < _FAINTEST):
        raise InputError(
            f"{reading.place(density.idxmax())}: the highest density is {highest:g}"
            f"{f', above --density-scale {scale:g}' if scale else ''}, but the priors assume "
            "densities scaled to at most 1, with healthy cultures near 0.15. Give --density-scale "
            "NUMBER to divide by the instrument's full scale, the same for control and query."
        )
    lowest = density.rename("the density")
    reading.refuse(lowest, lowest < -(scale or 1), "is too far below 0 for a scaled density")
    if scale and highest / scale < _FAINTEST:
        reading.warn(
            f"the highest density is {highest / scale:g}, far below what the priors expect"
        )
    return density / (scale or 1)


def report_counts(rows: pd.DataFrame, reading: Reading) -> None:
    """Say how many ORFs, cultures and time points there are."""
    replicates = rows.drop_duplicates("culture")["orf"].value_counts()
    parts = [
        counted(len(replicates), "ORF"),
        f"{counted(replicates.sum(), 'culture')} ({_span(replicates)} an ORF)",
    ]
    if "time" in rows:
        points = _span(rows["culture"].value_counts())
        parts += [
            f"{counted(len(rows), 'time point')} ({points} a culture)",
            f"up to {rows['time'].max():.3g} days and density {rows['density'].max():.3g}",
        ]
    reading.note(", ".join(parts) + ("" if reading.dropped else "; nothing dropped"))
    if lone := sorted(replicates.index[replicates == 1]):
        reading.warn(
            f"kept {counted(len(lone), 'ORF')} with one replicate, whose results lean on the "
            f"other ORFs: {listed(lone, 10)}"
        )


def _span(counts: pd.Series) -> str:
    return (
        f"{counts.min()}" if counts.min() == counts.max() else f"{counts.min()} to {counts.max()}"
    )
