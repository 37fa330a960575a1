"""JSON files that carry their own checksum."""

import json
import math
import zlib
from collections.abc import Mapping
from typing import Any

from qfaray.store.files import DamageError, Files

Document = dict[str, Any]


def plain(value: Any) -> Any:
    """The value in strict JSON's types. A number that is not finite becomes None."""
    if isinstance(value, Mapping):
        return {key: plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    if hasattr(value, "tolist"):
        return plain(value.tolist())
    return None if isinstance(value, float) and not math.isfinite(value) else value


def write_document(files: Files, name: str, document: Document, *, exclusive: bool = False) -> None:
    document = plain(document)
    text = json.dumps({**document, "checksum": _checksum(document)}, indent=1)
    files.write(name, text.encode(), exclusive=exclusive)


def parse_document(files: Files, name: str) -> Document:
    """A document whose checksum has not been tested yet."""
    content = files.read(name)
    try:
        document = json.loads(content)
    except ValueError:
        document = None
    if not isinstance(document, dict):
        raise DamageError(f"{files.label}/{name} is damaged: it is not a JSON object")
    return document


def read_document(files: Files, name: str) -> Document:
    document = parse_document(files, name)
    if document.pop("checksum", None) != _checksum(document):
        raise DamageError(f"{files.label}/{name} is damaged or was edited: its checksum is wrong")
    return document


def _checksum(document: Document) -> int:
    return zlib.crc32(json.dumps(document, sort_keys=True).encode())
