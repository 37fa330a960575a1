"""The folder of an analysis: a run for each query, and the settings file that repeats it."""

import hashlib
import importlib.metadata
import os
import re
import tomllib
from collections.abc import Callable, Iterable, Mapping
from dataclasses import asdict, dataclass, replace
from typing import Any

import fsspec
import pandas as pd
import tomli_w

from qfaray.api.queries import Screens
from qfaray.errors import InputError
from qfaray.screens.decoding import read_text
from qfaray.screens.files import shown
from qfaray.screens.writing import write_table
from qfaray.store.files import Files, StoreError, redact
from qfaray.store.manifest import MANIFEST
from qfaray.vocabulary import ANALYSIS_SETTINGS, CONDITIONS, Location

_FILE_OPTIONS = {"priors", "experiment", "library", "gene_names", "layout", "drop_file"}
_FILE_OPTIONS |= {"annotation", "ontology"}
_LEFT_OVER = re.compile(r"\..*|.*\.partial|Thumbs\.db|desktop\.ini")
_LONGEST_NAME = 60
_HEADER = """\
# Written by qfaray {version}. To repeat the analysis:
#   qfaray analyse --settings settings.toml --out NEW_FOLDER
# The options are the flags of `qfaray analyse`. Relative paths start at this file's folder.

"""


@dataclass(frozen=True)
class Settings:
    screens: Screens
    options: dict[str, Any]

    def with_paths(self, change: Callable[[Any], Any]) -> "Settings":
        """In TOML's types, with each file's path or DataFrame replaced as `change` says."""
        screens = self.screens
        if screens.by:
            screens = replace(screens, source=_plain(screens.source, change))
        else:
            queries = {name: _plain(each, change) for name, each in screens.queries.items()}
            screens = replace(screens, control=_plain(screens.control, change), queries=queries)
        options = {}
        for name, value in self.options.items():
            names_files = name in _FILE_OPTIONS and not _is_priors_table(name, value)
            options[name] = _plain(value, change if names_files else None)
        return Settings(screens, options)


class AnalysisFolder:
    def __init__(self, location: Location) -> None:
        self.files = Files(location)
        self._tables: dict[str, pd.DataFrame] = {}

    def saved_settings(self) -> Settings | None:
        """Those of the analysis that is here. Without one, the folder has to be free for it."""
        try:
            names = {name for name in self.files.names() if not _LEFT_OVER.fullmatch(name)}
        except StoreError as error:
            raise InputError(f"--out cannot hold an analysis: {error}") from None
        if ANALYSIS_SETTINGS in names:
            return read_settings(self.files.child(ANALYSIS_SETTINGS).location)
        # An analysis that was killed before it wrote its settings may have begun these two.
        if others := names - {"runs", "inputs"}:
            held = "holds a single run" if MANIFEST in others else "is not empty"
            raise InputError(f"{self.files.label} {held}. Choose another --out")
        return None

    def run(self, query: str) -> Files:
        """A query's run. Its folder has the query's name, unless a file system may not take it."""
        safe = re.sub(r"[^A-Za-z0-9._+-]+", "_", query).strip("._-")[:_LONGEST_NAME]
        mark = hashlib.sha256(query.encode(errors="replace")).hexdigest()[:8]
        return self.files.child(f"runs/{safe if safe == query else f'{safe}_{mark}'}")

    def has_run(self, query: str) -> bool:
        return MANIFEST in self.run(query).names()

    def portable(self, settings: Settings) -> Settings:
        """With absolute paths and no credentials. A DataFrame becomes a file that `save` writes."""

        def located(item: Any) -> str:
            if isinstance(item, pd.DataFrame):
                table = item.reset_index() if any(item.index.names) else item
                digest = hashlib.sha256(table.to_csv(index=False).encode()).hexdigest()[:12]
                item = self.files.child(f"inputs/{digest}.tsv.gz").location
                self._tables[item] = table
            return shown(item) if "://" in item else os.path.abspath(os.path.expanduser(item))

        return settings.with_paths(located)

    def save(self, settings: Settings) -> None:
        """`settings` have been made portable."""
        for location, table in self._tables.items():
            system, path = fsspec.url_to_fs(location)
            system.makedirs(os.path.dirname(path), exist_ok=True)
            write_table(table, location)
        inside = shown(self.files.location).rstrip("/") + "/"
        settings = settings.with_paths(lambda path: path.removeprefix(inside))
        document = {name: value for name, value in asdict(settings.screens).items() if value}
        text = _HEADER.format(version=importlib.metadata.version("qfaray"))
        text += tomli_w.dumps(document | {"options": settings.options})
        self.files.write(ANALYSIS_SETTINGS, text.encode(errors="replace"))


def read_settings(location: Location) -> Settings:
    given = os.fspath(location)
    where = redact(given)
    try:
        document = tomllib.loads(read_text(given).replace("\xa0", " "))
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"{where}: not valid TOML: {error}") from None
    options = document.pop("options", {})
    control_name = str(document.pop("control_name", "control"))
    expected = {"control", "queries"} | ({"by", "source"} if "by" in document else set())
    if wrong := sorted(expected ^ document.keys()):
        problem = f"it {'lacks' if wrong[0] in expected else 'has an unknown entry,'} {wrong[0]}"
        raise InputError(f"{where}: not the settings of an analysis: {problem}")
    for name, table in (("queries", document["queries"]), ("options", options)):
        if not isinstance(table, dict):
            raise InputError(f"{where}: {name} must be a table, written [{name}]")
    if not document["queries"]:
        raise InputError(f"{where}: names no query under [queries]")
    options = {name.replace("-", "_"): value for name, value in options.items()}
    _check_types(where, options | {"by": document.get("by", "")})
    if "by" in document:
        control = document["control"]
        document["control"] = list(map(str, control if isinstance(control, list) else [control]))
    folder = os.path.dirname(where if "://" in where else os.path.abspath(where))

    def located(path: str) -> str:
        path = os.path.expanduser(path)
        if "://" in path or "://" in folder:
            return path if "://" in path or os.path.isabs(path) else f"{folder}/{path}"
        return os.path.normpath(os.path.join(folder, path))

    return Settings(Screens(**document, control_name=control_name), options).with_paths(located)


def _check_types(where: str, entries: Mapping[str, Any]) -> None:
    """Of the entries that the command line would have converted, and nothing else checks."""
    for name, value in entries.items():
        if name in ("fdr", "min_effect", "linked_kb") and not isinstance(value, int | float):
            raise InputError(f"{where}: {name} must be a number, not {value!r}")
        if name in ("by", "priors", "ontology", "linked_to", "annotation"):
            several = isinstance(value, list) and name in ("linked_to", "annotation")
            texts = all(isinstance(item, str) for item in (value if several else [value]))
            if not (texts or _is_priors_table(name, value)):
                raise InputError(f"{where}: {name} must be text in quotes, not {value!r}")


def _is_priors_table(name: str, value: Any) -> bool:
    return name == "priors" and isinstance(value, Mapping)


def _plain(value: Any, change: Callable[[Any], Any] | None) -> Any:
    if isinstance(value, os.PathLike):
        value = os.fspath(value)
    if change and isinstance(value, pd.DataFrame):
        return change(value)
    if change and isinstance(value, str):
        screen, colon, path = value.partition(":")
        return f"{screen}:{change(path)}" if colon and screen in CONDITIONS else change(value)
    if isinstance(value, Mapping):
        return {str(key): _plain(item, change) for key, item in value.items() if item is not None}
    if isinstance(value, Iterable) and not isinstance(value, str):
        return ["" if item is None else _plain(item, change) for item in value]
    value = value.item() if hasattr(value, "item") else value
    return value if isinstance(value, str | int | float) else str(value)
