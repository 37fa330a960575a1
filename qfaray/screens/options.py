"""The options that say how screens are read."""

import codecs
import math
import os
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, fields
from typing import Any

import pandas as pd

from qfaray.errors import InputError
from qfaray.vocabulary import CONDITIONS

UNITS_PER_DAY = {"days": 1.0, "hours": 24.0, "minutes": 1440.0, "seconds": 86400.0}
_CHOICES = {"time_unit": tuple(UNITS_PER_DAY), "decimal": (".", ","), "date_order": ("dmy", "mdy")}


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
    columns: tuple[str, ...] = ()
    sheet: str | None = None
    treatment: tuple[str, ...] = ()
    medium: tuple[str, ...] = ()
    genetic_background: tuple[str, ...] = ()
    condition: tuple[str, ...] = ()
    screen: tuple[str, ...] = ()
    plate: tuple[str, ...] = ()
    drop_edges: bool = False
    drop: tuple[str, ...] = ()
    drop_file: tuple[Any, ...] = ()
    time_unit: str | None = None
    inoculated: str | None = None
    density_scale: float | None = None
    decimal: str | None = None
    date_order: str | None = None
    encoding: str | None = None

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
    values = _addressed(given)
    if screen not in CONDITIONS and any(owner for owner, _ in values):
        raise InputError(f"{flag(option)}: control: and query: apply only to a pair of screens")
    own = [value for owner, value in values if owner == screen]
    shared = [value for owner, value in values if owner is None]
    return shared + own if option in ("columns", "drop", "drop_file") else own or shared


def _addressed(given: Any, owner: str | None = None) -> list[tuple[str | None, Any]]:
    if given is None:
        return []
    if isinstance(given, pd.DataFrame | bool):
        return [(owner, given)]
    if isinstance(given, Mapping):
        return [
            pair
            for key, value in given.items()
            for pair in (
                _addressed(value, key) if key in CONDITIONS else [(owner, f"{key}={value}")]
            )
        ]
    if isinstance(given, Iterable) and not isinstance(given, str):
        return [pair for value in given for pair in _addressed(value, owner)]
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
    if option == "encoding":
        try:
            b"\n".decode(codecs.lookup(value).name, errors="replace")
        except (LookupError, ValueError) as error:
            raise InputError(f"--encoding: {value!r} is not a text encoding") from error
    return value
