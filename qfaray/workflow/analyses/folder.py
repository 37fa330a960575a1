"""The folder of an analysis: its queries' runs, and the settings file that repeats it."""

import contextlib
import gzip
import hashlib
import importlib.metadata
import io
import itertools
import os
import re
import tomllib
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import asdict, dataclass, replace
from typing import Any

import pandas as pd
import tomli_w

from qfaray.errors import InputError
from qfaray.screens.files.decoding import read_text, to_utf8
from qfaray.screens.files.locations import shown
from qfaray.screens.files.writing import write_delimited
from qfaray.store import retries
from qfaray.store.documents import write_document
from qfaray.store.files import Files, OutageError, StoreError, redact
from qfaray.store.lease import STOPPED, Lease, require_free
from qfaray.store.manifest import MANIFEST, POINTER, SHARED, follow_pointer, holds_run, runs_in
from qfaray.store.turns import waiting_list
from qfaray.vocabulary import ANALYSIS_SETTINGS, CONDITIONS, Location, some_of
from qfaray.workflow.analyses.queries import Screens

_FILE_OPTIONS = {"priors", "experiment", "library", "gene_names", "layout", "drop_file"}
_FILE_OPTIONS |= {"annotation", "ontology"}
_LEFT_OVER = re.compile(r"\..*|.*\.partial|Thumbs\.db|desktop\.ini")
_LONGEST_NAME = 60
# How long to keep trying to record that a command has ended. Giving up loses nothing: the next
# command then waits until this one's heartbeat is stale.
_RELEASE_SECONDS = 10.0
# TOML that is cut short at a line's end is still valid, and would silently lose options.
_END_IS_MARKED = "# Keep the last line, which shows that this file is complete."
_END = "# End of the settings."
_HEADER = f"""\
# Written by qfaray {{version}}. To repeat the analysis:
#   qfaray analyse --settings settings.toml --out NEW_FOLDER
# The options are the flags of `qfaray analyse`. Relative paths start at this file's folder.
{_END_IS_MARKED}

"""


@dataclass(frozen=True)
class Settings:
    screens: Screens
    options: dict[str, Any]

    def with_paths(self, change: Callable[[Any], Any]) -> "Settings":
        """A copy in TOML's types, with `change` applied to each file's path and each DataFrame."""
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

    def require_free(self) -> int:
        """Refuse a folder that holds something else, or that another command is writing.

        Returns the number of the analysis's last writer, for `writing`.
        """
        try:
            names = {name for name in self.files.names() if not _LEFT_OVER.fullmatch(name)}
        except OutageError:
            raise
        except StoreError as error:
            raise InputError(f"--out cannot hold an analysis: {error}") from None
        # An analysis has no settings if it was killed while it was being created, or has lost them.
        others = names - {"runs", "inputs", "writers"}
        if others and ANALYSIS_SETTINGS not in names and not runs_in(self.files):
            held = "holds a single run" if MANIFEST in others else "is not empty"
            raise InputError(f"{self.files.label} {held}. Choose another --out")
        return require_free(self.files)

    @contextlib.contextmanager
    def writing(self, last_writer: int, waiting: Iterable[Files] = ()) -> Iterator[Lease]:
        """Be the analysis's only writer, and show the runs in `waiting` as waiting their turn.

        This is refused if there has been a writer since `last_writer`, which may have changed what
        the caller has read and checked.
        """
        lease = Lease(self.files, waiting=waiting_list(waiting))
        try:
            if lease.number != last_writer + 1:
                raise InputError(
                    f"another command has just changed {self.files.label}. Run this one again"
                )
            yield lease
        finally:
            with retries.at_most(_RELEASE_SECONDS):
                lease.release(STOPPED)

    def saved_settings(self) -> Settings | None:
        """The settings of the analysis that is here, or None if there are none."""
        try:
            content = self.files.read(ANALYSIS_SETTINGS)
        except FileNotFoundError:
            return None
        location = self.files.child(ANALYSIS_SETTINGS).location
        return _parsed(to_utf8(redact(location), bytearray(content)).decode(), redact(location))

    def queries(self) -> list[str]:
        """The names of the queries in the saved settings."""
        if (settings := self.saved_settings()) is None:
            raise InputError(f"{self.files.label}/{ANALYSIS_SETTINGS} is missing")
        return list(settings.screens.queries)

    def run(self, query: str) -> Files:
        """Return a query's folder, which holds its run or points to a shared one.

        It has the query's name, unless a file system may not take that.
        """
        safe = re.sub(r"[^A-Za-z0-9._+-]+", "_", query).strip("._-")[:_LONGEST_NAME]
        mark = hashlib.sha256(query.encode(errors="replace")).hexdigest()[:8]
        return self.files.child(f"runs/{safe if safe == query else f'{safe}_{mark}'}")

    def runs(self, screens: Screens) -> dict[str, Files]:
        """Return each query's folder, by the query's name."""
        return {name: self.run(name) for name in screens.queries}

    def fits(self, queries: Iterable[str]) -> dict[str, Files]:
        """Return each of these queries' runs once, by the names of the queries that it fits."""
        found: dict[str, tuple[Files, list[str]]] = {}
        for query in queries:
            run = follow_pointer(self.run(query))[0]
            found.setdefault(run.name, (run, []))[1].append(query)
        return {some_of(names, 3): run for run, names in found.values()}

    def has_shared_run(self) -> bool:
        """Return whether the queries here are conditions of one run."""
        return any(POINTER in place.names() for place in runs_in(self.files))

    def new_shared_run(self) -> Files:
        """Return the place for a further shared run. Earlier ones are never overwritten."""
        places = (self.files.child(f"runs/{SHARED}{number}") for number in itertools.count(1))
        return next(place for place in places if not holds_run(place))

    def point(self, query: str, run: Files, condition: str) -> None:
        """Make a query stand for one condition of a shared run."""
        write_document(self.run(query), POINTER, {"run": run.name, "condition": condition})

    def has_run(self, query: str) -> bool:
        """Whether the query's run has been created. It may since have been damaged."""
        return holds_run(self.run(query))

    def was_removed(self, query: str) -> bool:
        """Whether the run's whole folder is gone, which is how a user removes a query."""
        return self.run(query).name not in self.files.names("runs")

    def unlisted_runs(self, queries: Iterable[str]) -> list[Files]:
        """The runs in this folder that belong to none of these queries."""
        listed = {self.run(query).name for query in queries}
        return [run for run in runs_in(self.files) if run.name not in listed]

    def copied_inputs(self) -> list[str]:
        """The names of the copies of DataFrames that the saved settings refer to."""
        text = self.files.read(ANALYSIS_SETTINGS).decode(errors="replace")
        return sorted(set(re.findall(r'(?<=[":])inputs/[0-9a-f]{12}\.tsv\.gz', text)))

    def portable(self, settings: Settings) -> Settings:
        """The settings with absolute paths and no credentials, and a file for each DataFrame."""

        def located(item: Any) -> str:
            if isinstance(item, pd.DataFrame):
                table = item.reset_index() if any(item.index.names) else item
                digest = hashlib.sha256(table.to_csv(index=False).encode()).hexdigest()[:12]
                self._tables[name := f"inputs/{digest}.tsv.gz"] = table
                item = self.files.child(name).location
            return shown(item) if "://" in item else os.path.abspath(os.path.expanduser(item))

        return settings.with_paths(located)

    def save(self, settings: Settings) -> None:
        """Write the settings file and the copies of DataFrames, as `portable` has named them."""
        for name, table in self._tables.items():
            write_delimited(table, buffer := io.BytesIO())
            self.files.write(name, gzip.compress(buffer.getvalue()))
        inside = shown(self.files.location).rstrip("/") + "/"
        settings = settings.with_paths(lambda path: path.removeprefix(inside))
        document = {name: value for name, value in asdict(settings.screens).items() if value}
        text = _HEADER.format(version=importlib.metadata.version("qfaray"))
        text += tomli_w.dumps(document | {"options": settings.options})
        self.files.write(ANALYSIS_SETTINGS, f"{text}\n{_END}\n".encode(errors="replace"))


def read_settings(location: Location) -> Settings:
    """The settings in a file that an analysis or a user wrote, with absolute paths."""
    return _parsed(read_text(location), redact(os.fspath(location)))


def _parsed(text: str, where: str) -> Settings:
    if _END_IS_MARKED in text and _END not in text:
        raise InputError(f"{where} is cut short: it lacks its last line, {_END!r}")
    try:
        document = tomllib.loads(text.replace("\xa0", " "))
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
    """Check the entries whose types only the command line's parser would otherwise enforce."""
    for name, value in entries.items():
        if name in ("fdr", "min_effect", "linked_kb") and not isinstance(value, int | float):
            raise InputError(f"{where}: {name} must be a number, not {value!r}")
        if name in ("by", "priors", "ontology", "linked_to", "annotation", "reference", "model"):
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
