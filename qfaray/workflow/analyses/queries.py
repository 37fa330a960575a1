"""The control and the named queries of an analysis, from separate screens or from one column."""

import dataclasses
import logging
import os
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import pandas as pd
import xarray as xr

from qfaray.errors import InputError
from qfaray.screens.cleaning.selection import EXPERIMENTS
from qfaray.screens.files.locations import shown, stem
from qfaray.screens.labels.descriptions import comparable
from qfaray.screens.loading import holds_fitnesses, load_curves, load_fitnesses, values_of
from qfaray.screens.options import ReadOptions, flag
from qfaray.screens.tables.headers import listed, plain

_log = logging.getLogger(__name__)
_COLUMNS = {plain(name): name for name in (*EXPERIMENTS, "screen")}


@dataclass(frozen=True)
class Screens:
    """With `by`, `control` and the `queries` are values of that column in `source`."""

    control: Any
    queries: dict[str, Any] = field(default_factory=dict)
    by: str | None = None
    source: Any = None
    control_name: str = "control"

    def load(
        self, name: str | None, options: ReadOptions, model: str | None, measure: str
    ) -> xr.Dataset:
        """The observations of the control and the query `name`, or of the control alone for None.

        They are curves, unless the files hold fitnesses, the model is the IHM or areas are wanted.
        """
        sources = {"control": self.control} | ({"query": self.queries[name]} if name else {})
        if self.by:
            column, options = selecting_option(self.by, options)
            options = dataclasses.replace(options, **{column: sources})  # type: ignore[arg-type]
            sources = dict.fromkeys(sources, self.source)
        if measure == "area" and model not in (None, "ihm"):
            raise InputError(f"--measure area is for the IHM and the MHM, not --model {model}")
        single = model == "ihm" or measure == "area"
        if single or (not model and holds_fitnesses(sources["control"], options)):
            return load_fitnesses(sources, options, measure, check_plates=False)
        return load_curves(sources, options, check_plates=False)


def named_screens(
    screens: Sequence[Any],
    by: str | None,
    control: Any,
    query: Any,
    options: ReadOptions,
    known: Mapping[str, Any],
) -> Screens:
    """Return the `Screens` that the arguments of `analyse` or `fit_mhm` describe."""
    if by:
        if not screens:
            raise InputError("--by needs the file or folder that holds the screens")
        source = screens[0] if len(screens) == 1 else list(screens)
        return split_screens(source, by, control, query, options)
    if control is None and screens:
        control, *screens = screens
    return separate_screens(control, screens if query is None else [*screens, query], known)


def separate_screens(control: Any, queries: Sequence[Any], known: Mapping[str, Any]) -> Screens:
    """The named screens of an analysis in which each screen has its own files.

    A screen in a mapping is named by its key, and any other by its file. A file among the `known`
    queries of an earlier command keeps the name that it has there.
    """
    if control is None or not queries:
        raise InputError(
            "an analysis needs a control and at least one query. If one file holds them all, "
            "name the column and the control's value, as in --by treatment --control 23"
        )
    unnamed = [each for each in queries if not isinstance(each, Mapping)]
    if any(isinstance(each, list | tuple) and len(each) > 1 for each in unnamed):
        _log.warning("A list of files is read as one query. Several queries are several arguments.")
    defaults = iter(_names(unnamed, "query"))
    named: dict[str, Any] = {}
    for each in queries:
        own = each if isinstance(each, Mapping) else {next(defaults): each}
        for name, source in own.items():
            earlier = (old for old in known if own is not each and _same(known[old], source))
            _add(named, next(earlier, str(name)), source)
    if not isinstance(control, Mapping):
        control = {_names([control], "control")[0]: control}
    if len(control) != 1:
        raise InputError("an analysis has one control. Give it first, and then the queries")
    ((name, source),) = control.items()
    return Screens(source, named, control_name=str(name))


def split_screens(source: Any, by: str, control: Any, query: Any, options: ReadOptions) -> Screens:
    """The named screens of an analysis in which the column `by` tells the screens apart.

    The queries are the values given as `query` or selected in `options`, or else all others.
    """
    column, options = selecting_option(by, options)
    wanted = _texts(query) or list(getattr(options.for_screen("query"), column))
    unselected = dataclasses.replace(options, **{column: ()})  # type: ignore[arg-type]
    values = {comparable(value): value for value in values_of(source, unselected, column)}
    if not (controls := _texts(control)):
        raise InputError(f"--by {by} needs --control, one of {listed(list(values.values()))}")
    for option, given in (("control", controls), ("query", wanted)):
        if unknown := [value for value in given if comparable(value) not in values]:
            raise InputError(
                f"{flag(option)} {unknown[0]!r} is not among the values of {by}: "
                f"{listed(list(values.values()))}"
            )
    taken = dict.fromkeys(map(comparable, controls))
    queries: dict[str, Any] = {}
    for key in dict.fromkeys(map(comparable, wanted)) or values:
        if key not in taken:
            _add(queries, values[key], values[key])
    if not queries:
        raise InputError(f"--by {by} leaves no query beside the control, {listed(controls)}")
    controls = [values[key] for key in taken]
    return Screens(controls, queries, by, source, " + ".join(controls))


def selecting_option(by: str, options: ReadOptions) -> tuple[str, ReadOptions]:
    """Return the reading option that selects by this column, and the options that then apply.

    A header that is no known label is read as the condition.
    """
    if plain(by) in _COLUMNS:
        return _COLUMNS[plain(by)], options
    columns: Any = (options.columns, f"condition={by}")
    return "condition", dataclasses.replace(options, columns=columns)


def _texts(given: Any) -> list[str]:
    if isinstance(given, Iterable) and not isinstance(given, str):
        return [str(value) for value in given]
    return [] if given is None else [str(given)]


def _add(queries: dict[str, Any], name: str, query: Any) -> None:
    if not name.strip():
        raise InputError("the name of a query is empty")
    if name.casefold() in map(str.casefold, queries):
        raise InputError(f"two queries are called {name}. Give each once, or as NAME=FILE")
    queries[name] = query


def _same(earlier: Any, source: Any) -> bool:
    located = isinstance(source, str | os.PathLike) and isinstance(earlier, str)
    return located and earlier in (os.path.abspath(source), shown(source))


def _names(sources: Sequence[Any], default: str) -> list[str]:
    """Each file's name without its endings, and with as many folders as tell it from the rest."""
    paths = []
    for number, source in enumerate(sources, 1):
        first = source[0] if isinstance(source, list | tuple) and source else source
        if isinstance(first, pd.DataFrame) or not isinstance(first, str | os.PathLike):
            paths.append([default if number == 1 else f"{default} {number}"])
            continue
        text = shown(first)
        parts = re.split(r"[/\\]+", (text if "://" in text else os.path.abspath(text)).strip("/"))
        paths.append([*parts[:-1], stem(parts[-1]) or parts[-1]])

    def shortest(path: list[str]) -> str:
        others = [other for other in paths if other != path]
        depth = 1
        while any(other[-depth:] == path[-depth:] for other in others):
            depth += 1
        return "-".join(path[-depth:])

    return [shortest(path) for path in paths]
