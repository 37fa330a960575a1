"""A Zarr group in one zip file, so that any number of arrays cost one atomic write."""

import io
import json
import zipfile
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any

import numpy as np

from qfaray.store import chunks
from qfaray.store.files import DamageError, Files

Arrays = Mapping[str, np.ndarray]


def write_bundle(
    files: Files,
    name: str,
    arrays: Arrays,
    dimensions: Mapping[str, Sequence[str]] | None = None,
    compressor: str = chunks.COMPACT,
) -> None:
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        index = chunks.GROUP | {"attributes": {"arrays": list(arrays)}}
        archive.writestr("zarr.json", json.dumps(index))
        for key, array in arrays.items():
            names = dimensions[key] if dimensions else None
            metadata = chunks.array_metadata(
                array.dtype, array.shape, array.shape, names, compressor
            )
            archive.writestr(f"{key}/zarr.json", json.dumps(metadata))
            if array.size:
                archive.writestr(_only_chunk(key, array.ndim), chunks.encode(array, compressor))
    files.write(name, buffer.getvalue())


class Bundle(Arrays):
    """The file is read at once, and each array is decoded when it is asked for."""

    def __init__(self, files: Files, name: str) -> None:
        self._label = f"{files.label}/{name}"
        content = files.read_needed(name)
        with self._checked():
            self._archive = zipfile.ZipFile(io.BytesIO(content))
            self._names = json.loads(self._archive.read("zarr.json"))["attributes"]["arrays"]

    def __iter__(self) -> Iterator[str]:
        return iter(self._names)

    def __len__(self) -> int:
        return len(self._names)

    def __getitem__(self, key: str) -> np.ndarray:
        metadata = self._metadata(key)
        shape, data_type = metadata["shape"], metadata["data_type"]
        if 0 in shape:
            return np.empty(shape, object if data_type == "string" else data_type)
        with self._checked():
            return chunks.decode(self._archive.read(_only_chunk(key, len(shape))), data_type, shape)

    def check(self) -> None:
        """Raise DamageError unless every member has the checksum that the zip file gives it."""
        with self._checked():
            if member := self._archive.testzip():
                raise ValueError(f"the checksum of {member} is wrong")

    def dimensions(self, key: str) -> list[str]:
        return self._metadata(key)["dimension_names"]

    def _metadata(self, key: str) -> dict[str, Any]:
        if key not in self._names:
            raise KeyError(key)
        with self._checked():
            return json.loads(self._archive.read(f"{key}/zarr.json"))

    @contextmanager
    def _checked(self) -> Iterator[None]:
        try:
            yield
        except MemoryError:
            raise
        except Exception as error:  # a wrong byte in a zip header can raise almost anything
            raise DamageError(f"{self._label} is damaged: {error}") from None


def _only_chunk(key: str, dimensions: int) -> str:
    return f"{key}/{chunks.chunk_key([0] * dimensions)}"
