"""The options that say how screens are read."""

import codecs
import math
import os
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, fields
from typing import Any, TypeAlias, TypedDict, TypeVar

import pandas as pd

from qfaray.errors import InputError
from qfaray.screens.tables.headers import UNITS, UNITS_PER_DAY
from qfaray.vocabulary import CONDITIONS, Location

_CHOICES = {
    "time_unit": tuple(UNITS_PER_DAY),
    "decimal": (".", ","),
    "date_order": ("dmy", "mdy", "ymd"),
}
_ADDING_UP = ("columns", "drop", "drop_file", "drop_plate")
_BOUND = rf"(\d+\.?\d*|\.\d+) ?({'|'.join(UNITS)})?"
_RANGE = re.compile(rf"(?:{_BOUND})?(?: ?(?:[-\u2013:,]|\.\.|to) ?| )(?:{_BOUND})?")

_T = TypeVar("_T")
_One: TypeAlias = _T | Mapping[str, _T] | None
_Several: TypeAlias = _One[_T | Sequence[_T]]
_Label: TypeAlias = str | float
_Table: TypeAlias = Location | pd.DataFrame


class ReadKeywords(TypedDict, total=False):
    """The fields of `ReadOptions` as callers give them. A mapping has a value for each screen."""

    experiment: _Several[_Table]
    library: _Several[_Table]
    gene_names: _Several[_Table]
    layout: _Several[_Table]
    expand_layout: _One[bool]
    files: _One[str]
    samples: _Several[_Table]
    columns: _Several[str | Mapping[str, str]]
    sheet: _One[str]
    read: _One[_Label]
    treatment: _Several[_Label]
    medium: _Several[_Label]
    genetic_background: _Several[_Label]
    condition: _Several[_Label]
    screen: _Several[_Label]
    plate: _Several[_Label]
    drop_plate: _Several[_Label]
    drop_edges: _One[bool]
    drop: _Several[str]
    drop_file: _Several[_Table]
    time_unit: _One[str]
    inoculated: _One[str]
    time_range: _One[str | tuple[_Label | None, _Label | None]]
    blank: _One[_Label]
    density_scale: _One[float]
    decimal: _One[str]
    date_order: _One[str]
    encoding: _One[str]


@dataclass(frozen=True, kw_only=True)
class ReadOptions:
    """How to read screens. docs/inputs.md describes each field.

    One value may stand for a tuple of them, and `columns` may be a mapping. A value meant for
    one screen of a pair is written "query:30" or {"control": 27, "query": 30}. The types below
    are those after `for_screen`.
    """

    experiment: tuple[Any, ...] = ()
    library: tuple[Any, ...] = ()
    gene_names: tuple[Any, ...] = ()
    layout: tuple[Any, ...] = ()
    expand_layout: bool = False
    files: str | None = None
    samples: tuple[Any, ...] = ()
    columns: tuple[str, ...] = ()
    sheet: str | None = None
    read: str | None = None
    treatment: tuple[str, ...] = ()
    medium: tuple[str, ...] = ()
    genetic_background: tuple[str, ...] = ()
    condition: tuple[str, ...] = ()
    screen: tuple[str, ...] = ()
    plate: tuple[str, ...] = ()
    drop_plate: tuple[str, ...] = ()
    drop_edges: bool = False
    drop: tuple[str, ...] = ()
    drop_file: tuple[Any, ...] = ()
    time_unit: str | None = None
    inoculated: str | None = None
    time_range: str | None = None
    blank: str | float | None = None
    density_scale: float | None = None
    decimal: str | None = None
    date_order: str | None = None
    encoding: str | None = None

    @classmethod
    def of(cls, keywords: Mapping[str, Any]) -> "ReadOptions":
        """From a caller's keywords, which `for_screen` brings to the types above."""
        return cls(**keywords)

    def for_screen(self, name: str) -> "ReadOptions":
        """The checked options that apply to "control", "query" or a lone "screen"."""
        resolved: dict[str, Any] = {}
        for field in fields(self):
            values = _values_for(name, field.name, getattr(self, field.name))
            if isinstance(field.default, tuple):
                resolved[field.name] = tuple(values)
            elif len(set(values)) > 1:
                raise InputError(f"{flag(field.name)} takes one value for each screen")
            elif values:
                resolved[field.name] = _checked(field.name, values[0])
        return ReadOptions(**resolved)


def flag(option: str) -> str:
    """The command line's spelling of an option."""
    return "--" + option.replace("_", "-")


def _values_for(screen: str, option: str, given: Any) -> list[Any]:
    """The values given for this screen or, if there are none, those given for both."""
    if option == "time_range":
        by_screen = isinstance(given, Mapping)
        given = (
            {name: _spelled_range(own) for name, own in given.items()}
            if by_screen
            else _spelled_range(given)
        )
    values = addressed(given)
    if screen not in CONDITIONS and any(owner for owner, _ in values):
        raise InputError(f"{flag(option)}: control: and query: apply only to a pair of screens")
    own = [value for owner, value in values if owner == screen]
    shared = [value for owner, value in values if owner is None]
    return shared + own if option in _ADDING_UP else own or shared


def addressed(given: Any, owner: str | None = None) -> list[tuple[str | None, Any]]:
    """Each value of an option, after the screen that it is for, or None if it is for both."""
    if given is None:
        return []
    if isinstance(given, pd.DataFrame | bool):
        return [(owner, given)]
    if isinstance(given, Mapping):
        return [
            pair
            for key, value in given.items()
            for pair in (
                addressed(value, key) if key in CONDITIONS else [(owner, f"{key}={value}")]
            )
        ]
    if isinstance(given, Iterable) and not isinstance(given, str):
        return [pair for value in given for pair in addressed(value, owner)]
    text = os.fspath(given) if isinstance(given, os.PathLike) else str(given)
    prefix, colon, rest = text.partition(":")
    return [(prefix, rest)] if colon and prefix in CONDITIONS else [(owner, text)]


def _checked(option: str, value: Any) -> Any:
    if option in _CHOICES and value not in _CHOICES[option]:
        choices = " or ".join(map(repr, _CHOICES[option]))
        raise InputError(f"{flag(option)} must be {choices}, not {value!r}")
    if option == "density_scale":
        scale = float(pd.to_numeric(str(value), errors="coerce"))
        if not 0 < scale < math.inf:
            raise InputError(f"--density-scale must be a number above 0, not {value!r}")
        return scale
    if option == "blank":
        if str(value).lower() in ("wells", "first"):
            return value.lower()
        level = float(pd.to_numeric(str(value).replace(",", "."), errors="coerce"))
        if not math.isfinite(level):
            raise InputError(f"--blank must be wells, first or a number, not {value!r}")
        return level
    if option == "time_range":
        range_in_days(str(value), "hours")
    if option == "encoding":
        try:
            b"\n".decode(codecs.lookup(value).name, errors="replace")
        except (LookupError, ValueError) as error:
            raise InputError(f"--encoding: {value!r} is not a text encoding") from error
    return value


def _spelled_range(given: Any) -> Any:
    """A pair such as (2, 24) or (None, "1d") as text. Anything else stays as it is."""
    if not isinstance(given, tuple | list) or len(given) != 2:
        return given
    ends = ["" if end in (None, math.inf) else str(end).lower() for end in given]
    return "-".join(ends) if all(re.fullmatch(f"(?:{_BOUND})?", end) for end in ends) else given


def range_in_days(text: str, unit: str = "days") -> tuple[float, float]:
    """The two ends of --time-range. One without a unit takes the other's, or else `unit`."""
    words = text.strip().lower().replace("..", "-")
    found = _RANGE.fullmatch("-" + words if re.fullmatch(_BOUND, words) else words)
    if not found or not (found[1] or found[3]):
        raise InputError(f"--time-range takes START-END, such as 2h-24h or 0-1.5d, not {text!r}")
    unit = UNITS.get(found[2] or found[4], unit)
    start, end = (
        float(number) / UNITS_PER_DAY[UNITS.get(own, unit)] if number else default
        for number, own, default in (
            (found[1], found[2], -math.inf),
            (found[3], found[4], math.inf),
        )
    )
    if start >= end:
        raise InputError(f"--time-range {text} ends before it starts")
    return start or -math.inf, end  # Times just below 0 count as 0.


def range_has_unit(text: str) -> bool:
    """Whether a value of --time-range says what its numbers count."""
    return any(word in UNITS for word in re.findall("[a-z]+", text.lower()))
