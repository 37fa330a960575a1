"""Brings a hit table of any origin, from a file or a DataFrame, to one form."""

import logging

import numpy as np
import pandas as pd

from qfaray.analysis.hits.calls import (
    DIRECTIONS,
    ENHANCER,
    HIT_PROBABILITY,
    HIT_Q_VALUE,
    NO_HIT,
    SUPPRESSOR,
    call_types,
)
from qfaray.errors import InputError
from qfaray.screens.tables.headers import listed, plain

_log = logging.getLogger(__name__)

_NUMBERS = ("probability", "q_value", "strength", "strength_fitness")
_ROLES = {plain(name): name for name in ("orf", "gene", "type", "direction", *_NUMBERS)}
_ROLES |= {"q": "q_value", "gis": "strength_fitness"}
_MISSING = ("", "na", "nan", "n/a", "#n/a", "null")
# In a GIS report every ORF has one of these types, whether it is a hit or not.
_GIS_TYPES = ("s", "e")


def standardise(table: pd.DataFrame, where: str) -> pd.DataFrame:
    """A table of `orf`, `gene`, `type`, `direction` and `table`'s evidence and strengths.

    The calls are the table's own `type`. A GIS report has none, so its hits have Q below 0.05,
    and any other table without them has its hits above a probability of 0.5. A hit that is given
    no direction has its type for one.
    """
    roles = {_ROLES.get(plain(str(name))): name for name in reversed(table.columns)}
    if "orf" not in roles:
        raise InputError(f"{where}: has no column orf. Its columns are {listed(list(table))}.")
    if table.empty:
        raise InputError(f"{where}: the table is empty")
    text = {
        role: table[name].astype("string").fillna("").astype(str).str.strip().reset_index(drop=True)
        for role, name in roles.items()
        if role
    }
    orfs = text["orf"]
    if (orfs == "").any():
        raise InputError(f"{where}: row {(orfs == '').argmax() + 1} of the table has no ORF")
    if (repeated := orfs[orfs.str.upper().duplicated()]).size:
        raise InputError(f"{where}: has {repeated.iloc[0]!r} twice, but a hit table has ORFs once")
    genes = text.get("gene", orfs)
    result = pd.DataFrame({"orf": orfs, "gene": genes.where(genes != "", orfs)})
    for name in _NUMBERS:
        if name in text:
            result[name] = as_numbers(text[name], orfs, f"{where}: {roles[name]}")
    for name in {"probability", "q_value"}.intersection(result):
        outside = (result[name] < 0) | (result[name] > 1)
        _refuse(outside, text[name], orfs, f"{where}: {roles[name]}", "between 0 and 1")
    result["type"] = _types(result, text.get("type"), where)
    given = text.get("direction", result["type"]).str.lower()
    result["direction"] = given.where(given.isin(DIRECTIONS), result["type"])
    result.loc[result["type"] == NO_HIT, "direction"] = NO_HIT
    if NO_HIT not in set(result["type"]):
        _log.warning("%s: holds only hits. It should hold every ORF that was screened.", where)
    return result


def as_numbers(cells: pd.Series, orfs: pd.Series, where: str) -> pd.Series:
    """Return a column's texts as numbers. One that is none is refused, with its ORF's name."""
    # No strength or probability is written with thousands, so a comma is a decimal mark.
    spelled = cells.str.replace(",", ".").str.replace("\u2212", "-")
    numbers = pd.to_numeric(spelled.str.removesuffix("%"), errors="coerce")
    _refuse(numbers.isna() & ~cells.str.lower().isin(_MISSING), cells, orfs, where, "a number")
    return numbers / np.where(spelled.str.endswith("%"), 100, 1)


def _types(table: pd.DataFrame, given: pd.Series | None, where: str) -> np.ndarray:
    if given is not None and not given.str.lower().isin(_GIS_TYPES).all():
        types = given.str.lower().replace(dict.fromkeys(_MISSING, NO_HIT))
        unknown = ~types.isin([SUPPRESSOR, ENHANCER, NO_HIT])
        _refuse(unknown, given, table["orf"], f"{where}: type", "suppressor, enhancer or none")
        return types.to_numpy()
    if "probability" in table:
        is_hit = table["probability"] > HIT_PROBABILITY
    elif "q_value" in table:
        is_hit = table["q_value"] < HIT_Q_VALUE
    else:
        raise InputError(f"{where}: is not a hit table: it has no type, probability or q_value")
    if given is not None:
        return call_types(is_hit, given.str.lower() == _GIS_TYPES[0])
    for name, neutral in (("strength", 1), ("strength_fitness", 0)):
        if name in table:
            return call_types(is_hit, table[name] > neutral)
    raise InputError(f"{where}: needs a type or a strength to tell suppressors from enhancers")


def _refuse(bad: pd.Series, cells: pd.Series, orfs: pd.Series, where: str, wanted: str) -> None:
    if bad.any():
        row = bad.argmax()
        raise InputError(f"{where} of {orfs[row]} is {cells[row]!r}, which is not {wanted}")
