"""What a run keeps of how a screen was read."""

import hashlib
import os
from dataclasses import fields
from typing import Any

import pandas as pd

from qfaray.screens.cleaning.selection import EXPERIMENTS
from qfaray.screens.files.locations import shown, stem
from qfaray.screens.reading import Reading
from qfaray.vocabulary import CONDITIONS

Record = dict[str, Any]
_SHORT = 20  # characters, at most, of a medium that goes into a name. Many are whole recipes.


def record_of(rows: pd.DataFrame, reading: Reading) -> Record:
    """The screen's name, files, options, drops, changes and warnings, in JSON's types."""
    options, files = reading.given, _files(reading)
    return {
        "name": _name(rows, reading, files),
        "files": files,
        "options": {
            field.name: _plain(field.name, value)
            for field in fields(options)
            if (value := getattr(options, field.name)) != field.default
        },
        "dropped": reading.dropped,
        "dropped_plates": reading.dropped_plates,
        "notes": reading.changes,
        "warnings": reading.warnings,
        **({"doses": sorted(set(rows["dose"].dropna().unique()) - {""})} if "dose" in rows else {}),
    }


def tell_apart(records: dict[str, Record]) -> None:
    """Lengthen the names of two screens that have the same one."""
    for extra in (lambda key: stem(records[key]["files"][0]["name"]), str):
        names, extras = {record["name"] for record in records.values()}, set(map(extra, records))
        if len(names) < len(records) == len(extras):
            for key, record in records.items():
                record["name"] += f" ({extra(key)})"


def _plain(option: str, value: Any) -> Any:
    if isinstance(value, tuple):
        return [_plain(option, item) for item in value]
    if isinstance(value, pd.DataFrame):
        return "DataFrame"
    return shown(value) if isinstance(value, str) else value


def _files(reading: Reading) -> list[Record]:
    """Sources' names, roles and checksums. A folder's is that of its files' sorted checksums."""
    entries: dict[tuple[str, str, int], list[str]] = {}
    for number, (role, source, checksum) in enumerate(reading.sources):
        if isinstance(source, pd.DataFrame):
            entries[role, "DataFrame", number] = [_frame_checksum(source)]
            continue
        name = os.fspath(source)
        folder = reading.folders.get(name) if role == "measurements" else None
        entries.setdefault((role, shown(folder or name), -1 if folder else number), []).append(
            checksum
        )
    return [
        {"name": name, "role": role, "sha256": sums[0]}
        | (
            {"sha256": _sha256("\n".join(sorted(sums)).encode()), "count": len(sums)}
            if at < 0
            else {}
        )
        for (role, name, at), sums in sorted(
            entries.items(), key=lambda e: e[0][0] != "measurements"
        )
    ]


def _frame_checksum(frame: pd.DataFrame) -> str:
    named = any(name is not None for name in frame.index.names)
    try:
        rows = pd.util.hash_pandas_object(frame, index=named)
    except TypeError:  # A column of lists, say.
        rows = pd.util.hash_pandas_object(frame.astype(str), index=named)
    return _sha256(repr(list(map(str, frame))).encode() + rows.to_numpy().tobytes())


def _sha256(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()


def _name(rows: pd.DataFrame, reading: Reading, files: list[Record]) -> str:
    """The background, screen or file, and then the treatment, such as "cdc13-1 27"."""

    def only(column: str) -> str:
        values = rows[column].dropna().unique() if column in rows else []
        return values[0] if len(values) == 1 and values[0].lower() not in CONDITIONS else ""

    measured = [entry["name"] for entry in files if entry["role"] == "measurements"]
    file = stem(measured[0]) + (f" and {len(measured) - 1} more" if measured[1:] else "")
    file = reading.name if measured[0] == "DataFrame" else file
    used = pd.unique(reading.file_numbers(rows))
    if len(used) == 1 and any(getattr(reading.options, name) for name in EXPERIMENTS):
        file = stem(reading.files[used[0]].where)
    medium = only("medium") if reading.options.medium and len(only("medium")) <= _SHORT else ""
    sheet = reading.options.sheet or ""
    parts = [only("genetic_background") or only("screen") or sheet or file]
    return " ".join(
        dict.fromkeys(filter(None, [*parts, only("condition"), only("treatment"), medium]))
    )
