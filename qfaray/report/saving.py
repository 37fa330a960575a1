"""Writes a finished figure, page or table to a path or URL."""

import os
from collections.abc import Sequence

from qfaray.errors import InputError
from qfaray.store.files import Files
from qfaray.vocabulary import Location


def file_format(output: Location, formats: Sequence[str]) -> str:
    """The format that the name asks for. Insisting on one keeps a slip from replacing data."""
    where = os.fspath(output)
    suffix = os.path.splitext(where)[1][1:].lower()
    if suffix not in formats:
        raise InputError(f"{where}: the name must end in {' or '.join(f'.{f}' for f in formats)}")
    return suffix


def save(content: bytes, output: Location) -> None:
    """Write a file whole or not at all, waiting out storage errors that pass.

    A path that cannot hold a file raises InputError. Failing storage, such as a full disk, raises
    StoreError. Either way an earlier file of that name stays as it was.
    """
    file = Files(output)
    if file.local:
        folder = os.path.dirname(file.location)
        if not os.path.isdir(folder):
            raise InputError(f"{file.label}: cannot write it: no such file or folder")
        if os.path.isdir(file.location):
            raise InputError(f"{file.label}: cannot write it: it is a folder")
        existing = filter(os.path.exists, (folder, file.location))
        if not all(os.access(path, os.W_OK) for path in existing):
            raise InputError(f"{file.label}: cannot write it: permission denied")
    file.parent().write(file.name, content)
