"""Writes a finished figure or page to a path or URL."""

import os
from collections.abc import Sequence

from qfaray.errors import InputError
from qfaray.screens.files import explained, locate
from qfaray.vocabulary import Location


def file_format(output: Location, formats: Sequence[str]) -> str:
    """The format that the name asks for. Insisting on one keeps a slip from replacing data."""
    where = os.fspath(output)
    suffix = os.path.splitext(where)[1][1:].lower()
    if suffix not in formats:
        raise InputError(f"{where}: the name must end in {' or '.join(f'.{f}' for f in formats)}")
    return suffix


def save(content: bytes, output: Location) -> None:
    with explained(os.fspath(output), "write it"):
        system, path = locate(output)
        system.pipe_file(path, content)
