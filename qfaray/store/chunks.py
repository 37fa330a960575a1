"""Arrays as Zarr 3 chunks and metadata.

zarr-python reads all of this. The bytes are made here, from its codecs, because a commit has to
control the order, durability and number of its writes, and a missing chunk has to be an error.
"""

from collections.abc import Sequence
from typing import Any

import google_crc32c
import numpy as np
from numcodecs import Blosc, VLenUTF8

COMPACT, QUICK = "zstd", "lz4"
GROUP = {"zarr_format": 3, "node_type": "group"}
_LEVEL = 1


def array_metadata(
    dtype: np.dtype,
    shape: Sequence[int],
    chunks: Sequence[int],
    dimensions: Sequence[str] | None,
    compressor: str = COMPACT,
) -> dict[str, Any]:
    text = dtype.kind == "O"
    blosc = {
        "cname": compressor,
        "clevel": _LEVEL,
        "shuffle": "shuffle",
        "typesize": 1 if text else dtype.itemsize,
        "blocksize": 0,
    }
    numbers = {"name": "bytes", "configuration": {"endian": "little"}}
    metadata = {
        "zarr_format": 3,
        "node_type": "array",
        "shape": list(shape),
        "data_type": "string" if text else dtype.name,
        "chunk_grid": {
            "name": "regular",
            "configuration": {"chunk_shape": [max(1, size) for size in chunks]},
        },
        "chunk_key_encoding": {"name": "default", "configuration": {"separator": "."}},
        "fill_value": {"O": "", "f": "NaN", "b": False}.get(dtype.kind, 0),
        "codecs": [
            {"name": "vlen-utf8", "configuration": {}} if text else numbers,
            {"name": "blosc", "configuration": blosc},
            {"name": "crc32c"},
        ],
    }
    return metadata if dimensions is None else metadata | {"dimension_names": list(dimensions)}


def chunk_key(position: Sequence[int]) -> str:
    return ".".join(["c", *map(str, position)])


def encode(array: np.ndarray, compressor: str = COMPACT) -> bytes:
    if array.dtype.kind == "O":
        raw = VLenUTF8().encode(array.copy())
    else:
        raw = np.ascontiguousarray(array, array.dtype.newbyteorder("<"))
    packed = Blosc(compressor, _LEVEL, Blosc.SHUFFLE).encode(raw)
    return packed + _checksum(packed)


def decode(content: bytes, data_type: str, shape: Sequence[int]) -> np.ndarray:
    """The array in a chunk. Raises ValueError if the chunk is damaged."""
    if data_type == "string":
        return VLenUTF8().decode(unpack(content)).reshape(shape)
    dtype = np.dtype(data_type).newbyteorder("<")
    return np.frombuffer(bytearray(unpack(content)), dtype).reshape(shape)


def unpack(content: bytes) -> bytes:
    """A chunk's bytes, decompressed. Raises ValueError if the chunk is damaged."""
    packed = content[:-4]
    if not packed or content[-4:] != _checksum(packed):
        raise ValueError("its checksum is wrong")
    return Blosc().decode(packed)


def _checksum(packed: bytes) -> bytes:
    return google_crc32c.value(packed).to_bytes(4, "little")
