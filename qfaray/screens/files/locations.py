"""Paths and URLs to the bytes that they hold, unpacked and within the limit on size."""

import bz2
import gzip
import hashlib
import io
import lzma
import os
import re
import zipfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import fsspec
import pyarrow as pa
from fsspec.implementations.local import LocalFileSystem

from qfaray.errors import InputError, QfarayError
from qfaray.extras import require_backend
from qfaray.vocabulary import Location

SIZE_LIMIT = 5 * 10**9
_CHUNK = 2**18
_FAIR_SAMPLE = 2**26
_HELD_UNCOUNTED = 2**29
_UNPACKERS: dict[bytes, Callable[[Any], Any]] = {
    b"\x1f\x8b": gzip.open,
    b"BZh": bz2.open,
    b"\xfd7zXZ\x00": lzma.open,
    b"\x28\xb5\x2f\xfd": lambda file: pa.CompressedInputStream(file, "zstd"),
}
_WEB = ("http://", "https://")
_USER = re.compile(r"(?<=://)(?:[^/@]*:.*@|[^/@]*@)")
_EXTENSIONS = re.compile(r"(\.[A-Za-z]\w{1,6})+$")
_WORKBOOK_PARTS = {"[Content_Types].xml", "META-INF/manifest.xml"}


def shown(location: Location) -> str:
    """A path, or a URL without its user, password and query, any of which may be a secret."""
    where = os.fspath(location)
    return _USER.sub("", where.partition("?")[0]) if "://" in where else where


def stem(where: str) -> str:
    """A file's or folder's name without its path and extensions."""
    return _EXTENSIONS.sub("", where.replace("\\", "/").rstrip("/").rpartition("/")[2])


@contextmanager
def explained(where: str, action: str) -> Iterator[None]:
    """Turn what a library raises into an InputError. Each raises its own kinds on bad bytes."""
    try:
        yield
    except (QfarayError, KeyboardInterrupt, SystemExit):
        raise
    except FileNotFoundError as error:
        raise InputError(f"{shown(where)}: cannot {action}: no such file or folder") from error
    except BaseException as error:  # A panic in a compiled reader is not an Exception.
        cause = getattr(error, "strerror", None) or str(error)[:200] or type(error).__name__
        raise InputError(
            f"{where}: cannot {action}: {cause}".replace(where, shown(where))
        ) from error


def locate(location: Location) -> tuple[Any, str]:
    """The file system of a path or URL, and the path within it."""
    where = os.fspath(location)
    if "://" in where:
        require_backend(where)
        return fsspec.core.url_to_fs(where)
    return LocalFileSystem(), os.path.abspath(os.path.expanduser(where))


def list_folder(location: Location) -> list[str] | None:
    """The visible files in and below a folder, or None if `location` is not a folder."""
    where = os.fspath(location)
    if not where:
        raise InputError("the name of a file is empty")
    if where.startswith(_WEB):
        return None
    with explained(where, "read it"):
        system, path = locate(where)
        if not system.isdir(path):
            return None
        inside = [name[len(path.rstrip("/")) :].lstrip("/") for name in system.find(path)]
    visible = [name for name in inside if not any(part[:1] in ".~" for part in name.split("/"))]
    return [f"{where.rstrip('/')}/{name}" for name in sorted(visible)]


def read_bytes(location: Location, checksum: "hashlib._Hash | None" = None) -> bytearray:
    """The content of a file. Compression is recognised by content, not by name.

    `checksum` is fed the file as it is stored.
    """
    where = os.fspath(location)
    with explained(where, "read it"):
        system, path = locate(where)
        if isinstance(system, LocalFileSystem):  # fsspec cannot open a pipe.
            check_size(where, os.path.getsize(path))
            with open(path, "rb") as file:
                content = _drain(where, file)
        else:
            streamed = {"block_size": 0} if where.startswith(_WEB) else {}
            with system.open(path, "rb", **streamed) as file:
                check_size(where, getattr(file, "size", 0) or 0)
                content = _drain(where, file)
    if checksum is not None:
        checksum.update(content)
    where = shown(where)
    with explained(where, "unpack it, so it may be damaged or cut short"):
        return _unpacked(where, _unpacked(where, content))  # Gzipping an .RData packs it twice.


def _unpacked(where: str, content: bytearray) -> bytearray:
    if content.startswith(b"PK\x03\x04"):
        return _unzipped(where, content)
    for magic, unpacker in _UNPACKERS.items():
        if content.startswith(magic):
            return _inflated(where, content, unpacker)
    return content


def _unzipped(where: str, content: bytearray) -> bytearray:
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        check_size(where, sum(member.file_size for member in archive.infolist()))
        if _WORKBOOK_PARTS.intersection(archive.namelist()):
            return content
        names = [name for name in archive.namelist() if not name.startswith("__MACOSX")]
        names = [name for name in names if not name.endswith("/")]
        if len(names) != 1:
            raise InputError(f"{where}: holds {len(names)} files. Unzip it and give the folder.")
        with archive.open(names[0]) as file:
            return _drain(where, file)


def _inflated(where: str, content: bytearray, unpacker: Callable[[Any], Any]) -> bytearray:
    """Unpack `content`. If it may prove too large, its size is first counted without keeping it."""
    whole = bytearray()
    for chunk, expected in _chunks(where, content, unpacker):
        whole += chunk
        if expected > SIZE_LIMIT / 2 or len(whole) > _HELD_UNCOUNTED:
            break
    else:
        return whole
    whole.clear()
    for _ in _chunks(where, content, unpacker):
        pass
    with unpacker(io.BytesIO(content)) as file:
        return _drain(where, file)


def _chunks(
    where: str, content: bytearray, unpacker: Callable[[Any], Any]
) -> Iterator[tuple[bytes, float]]:
    """Each piece, with the whole size that the rate so far points to.

    The more has been seen, the smaller the margin by which that size must pass the limit.
    """
    packed, size = io.BytesIO(content), 0
    with unpacker(packed) as file:
        while chunk := file.read(_CHUNK):
            size += len(chunk)
            expected = size * len(content) / packed.tell() if size > _FAIR_SAMPLE else 0
            check_size(where, max(size, expected / (1 + 0.5 * _FAIR_SAMPLE / size)))
            yield chunk, expected


def _drain(where: str, file: Any) -> bytearray:
    content = bytearray()
    while chunk := file.read(_CHUNK):
        content += chunk
        check_size(where, len(content))
    return content


def check_size(where: str, size: float) -> None:
    """Refuse a file that would take more than `SIZE_LIMIT` bytes."""
    if size > SIZE_LIMIT:
        raise InputError(
            f"{shown(where)}: is larger than the limit of {SIZE_LIMIT / 1e9:g} GB after "
            "decompression. A genome-wide screen is about 0.4 GB; give each screen its own file."
        )
