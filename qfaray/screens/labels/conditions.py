"""Each culture's condition, and the series and dose of a drug."""

import re

import numpy as np
import pandas as pd

from qfaray.screens.cleaning.selection import EXPERIMENTS
from qfaray.screens.files.cells import as_text
from qfaray.screens.labels.descriptions import comparable
from qfaray.screens.reading import Reading
from qfaray.screens.tables.columns import BLANK
from qfaray.screens.tables.headers import listed

_OF_A_CURVE = ("plate", "row", "column", "culture", "id", "orf", "replicate", "screen", "read")
_FINEST_SETTING = 0.5  # degrees. Temperatures that differ by less were measured, and not set.
_DOSE = re.compile(r"(\d*\.?\d+(?:e[-+]?\d+)?) ?([^\d ]*)")
_UNIT = re.compile(r"([mun]?)(m|g/m?l)")
_PREFIXES = {"": 1.0, "m": 1e-3, "u": 1e-6, "n": 1e-9}


def without_thermometer(rows: pd.DataFrame, reading: Reading) -> pd.DataFrame:
    """`rows` without a temperature that changes along their curves, since it is no treatment."""
    header, times = reading.headers.get("treatment", ""), {"time", "timestamp"} & set(rows)
    if "treatment" not in rows or not times or not header.lower().startswith("temp"):
        return rows
    codes, texts = pd.factorize(rows["treatment"])
    values = pd.to_numeric(texts.str.replace(",", ".").str.rstrip("°Cc "), errors="coerce")
    levels = np.unique(values.dropna())
    keys = [name for name in _OF_A_CURVE if name in rows]
    if len(levels) < 2 or not keys:
        return rows
    curve = rows.groupby(keys, dropna=False).ngroup().to_numpy()
    steps = pd.DataFrame({"curve": curve, "code": codes, "time": rows[min(times)].array})
    parts = steps.groupby(["curve", "code"])["time"].agg(["min", "max"]).sort_values("min")
    following = parts["min"] > parts.groupby("curve")["max"].shift()
    changes = len(parts) - steps["curve"].nunique()
    # Curves at two temperatures run side by side, where one thermometer's readings follow in turn.
    wavers = np.diff(levels).min() < _FINEST_SETTING - 1e-9 or following.sum() >= changes / 2
    if not changes or not wavers or steps.duplicated(["curve", "time"]).mean() > 0.25:
        return rows
    reading.record(f"{header!r} changes along the curves, so it was not taken for a treatment")
    return rows.drop(columns="treatment")


def with_conditions(rows: pd.DataFrame, reading: Reading) -> pd.DataFrame:
    """`rows` with a `condition` that tells apart all series and doses, such as "NaCl 0.5".

    It also tells apart the treatments, media and backgrounds of --files and --samples.
    """
    if "dose" in rows and "series" not in rows:
        rows = _with_series(rows)
    if "series" in rows:  # "NaCl" and "NACL" are one series, under its first spelling
        series = rows["series"].fillna("")
        rows = rows.assign(series=series.groupby(as_text(series, comparable)).transform("first"))
    roles = [role for role in EXPERIMENTS[:-1] if role in reading.described and role in rows]
    roles += [role for role in ("series", "dose") if "dose" in rows or role in reading.described]
    if not (roles := [role for role in roles if role in rows]):
        return rows
    empty = pd.Series("", rows.index)
    cultured = rows["orf"].fillna("").isin(["", BLANK]) == 0 if "orf" in rows else empty == ""
    labels = pd.DataFrame({role: rows.get(role, empty) for role in ("condition", *roles)})
    labels = labels.fillna("").assign(cultured=cultured)
    kind = labels.groupby(list(labels), sort=False).ngroup().to_numpy()
    kinds = labels.drop_duplicates().reset_index(drop=True)
    names, cultured = kinds["condition"].astype(str), kinds["cultured"]
    for role in roles:
        values = as_text(kinds[role], comparable)
        split = names.isin(names[values.where(cultured).groupby(names).transform("nunique") > 1])
        if split.any():
            reading.condition_from.append(role)
            spelled = kinds[role].groupby(values).transform("first").astype(str)
            names = names.mask(split, (names + " " + spelled).str.strip())
            names = names.mask(split & ~cultured & (values == ""), "")  # A blank that serves all.
    if not reading.condition_from:
        return rows
    names = names.mask(cultured & (names == ""), "none")
    return rows.assign(condition=as_text(names).array.take(kind))


def _with_series(rows: pd.DataFrame) -> pd.DataFrame:
    """Beside a dose, a treatment or condition with several doses is the name of the drug."""
    for role in ("treatment", "condition"):
        if role in rows and not rows[role].str.fullmatch(r"[\d.,]*").all():
            doses = as_text(rows["dose"], comparable).replace("", None)
            if doses.groupby(rows[role].array).nunique().max() > 1:
                return rows.assign(series=rows[role])
    return rows


def numeric_doses(table: pd.DataFrame, reading: Reading) -> np.ndarray:
    """Each row's dose as a number, in the first unit that its series has. Unknown ones are NaN."""
    labels = table[[role for role in ("series", "dose") if role in table]]
    pairs, doses = labels.drop_duplicates(), []
    units: dict[str, tuple[str, float]] = {}
    for series, text in zip(pairs.get("series", [""] * len(pairs)), pairs["dose"], strict=True):
        spelled = re.sub("[\u00b5\u03bc]", "u", text.lower().replace(",", "."))
        found = _DOSE.fullmatch(spelled)
        dose = float(found[1]) if found else np.nan
        if found and found[2] and dose:
            kind, size = _unit(found[2])
            first_kind, first_size = units.setdefault(series, (kind, size))
            dose = float(f"{dose * size / first_size:.12g}") if kind == first_kind else np.nan
        doses.append(dose)
    if len(unknown := pairs["dose"][np.isnan(doses) & (pairs["dose"] != "")].unique()):
        reading.warn(
            f"left the dose {listed(unknown, 5)} empty: it is no number in its series' unit"
        )
    return np.array(doses)[labels.groupby(list(labels), sort=False).ngroup()]


def _unit(text: str) -> tuple[str, float]:
    """What a unit such as "mm" (millimolar) or "ug/ml" measures, and its size."""
    if not (found := _UNIT.fullmatch(text)):
        return text, 1.0
    return found[2][0], _PREFIXES[found[1]] * (1e3 if found[2] == "g/ml" else 1)
