"""Reads a folder of Colonyzer's small files, one for each image, as a few large tables."""

import hashlib
from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd

from qfaray.errors import InputError
from qfaray.screens.files.decoding import to_utf8
from qfaray.screens.files.locations import read_bytes, shown
from qfaray.screens.files.sheets import TextSheet
from qfaray.screens.reading import Reading
from qfaray.screens.tables.formats import IMAGE, Form, pick_cells

_BATCH_BYTES = 2**27


class _File(NamedTuple):
    where: str
    content: bytearray


def read_batches(names: list[str], reading: Reading) -> Iterator[tuple[Form, pd.DataFrame]]:
    """What `pick_cells` would give for the files, with those that begin alike taken together."""
    batches: dict[object, list[_File]] = defaultdict(list)
    held = 0
    for number, name in enumerate(names, 1):
        checksum, where = hashlib.sha256(), shown(name)
        content = to_utf8(where, read_bytes(name, checksum), reading.options.encoding)
        reading.sources.append(("measurements", name, checksum.hexdigest()))
        content += b"" if content.endswith(b"\n") else b"\n"
        batches[_beginning(content) or name].append(_File(where, content))
        held += len(content)
        if held > _BATCH_BYTES or number == len(names):
            for files in batches.values():
                yield from _read(files, reading)
            batches, held = defaultdict(list), 0


def _beginning(content: bytearray) -> tuple[object, ...] | None:
    """The header or, without one, the place of the image's name. None for an unusual file."""
    end = content.find(b"\n")
    cells = content[:end].decode().rstrip("\r").split("\t")
    if len(cells) < 10 or end + 1 == len(content):
        return None
    images = tuple(bool(len(cell) > 20 and IMAGE.fullmatch(cell)) for cell in cells)
    return images if any(images) else tuple(cells)


def _read(files: list[_File], reading: Reading) -> Iterator[tuple[Form, pd.DataFrame]]:
    columns = reading.options.columns
    if len(files) > 1:
        joined = TextSheet(
            files[0].where, bytearray().join(file.content for file in files), columns
        )
        try:
            form, cells = pick_cells(joined, reading)
        except InputError:
            pass  # One at a time, the error will name its own file and line.
        else:
            lengths = np.array([file.content.count(b"\n") for file in files])
            yield form, reading.divide_last(cells, [file.where for file in files], lengths)
            return
    for file in files:
        yield pick_cells(TextSheet(file.where, file.content, columns), reading)
