"""Whole files under a directory or an fsspec URL. A write is complete or absent, never partial."""

import contextlib
import errno
import hashlib
import os
import posixpath
import re
import uuid
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from qfaray.errors import InputError, QfarayError
from qfaray.extras import require_backend
from qfaray.vocabulary import Location

_SECRETS = re.compile(r"(?<=://)[^\s/@]*:\S*@|(?<=\S)\?[^\s'\"]*=[^\s'\"]*")


class StoreError(QfarayError):
    """The storage cannot be read or written."""


class DamageError(StoreError):
    """A file that a run needs is missing or fails its checksum."""


def redact(text: str) -> str:
    """Text without the passwords and query strings of its URLs."""
    return _SECRETS.sub("", text) if "://" in text else text


class Files:
    """Names are relative, with forward slashes. `location` is absolute; `label` is for messages."""

    def __init__(self, location: Location) -> None:
        given = os.fspath(location)
        if not given:
            raise InputError("the path of the run is empty")
        self.label = redact(given)
        self._backend = _backend(given)
        self.location = self._backend.root if isinstance(self._backend, _Directory) else given

    @property
    def shared(self) -> bool:
        """Whether another process can see these files."""
        return not self.location.startswith("memory://")

    @property
    def identity(self) -> str:
        """Tells a run from its copies, and reveals no credentials."""
        return hashlib.sha256(os.fsencode(self._backend.root.rstrip("/"))).hexdigest()[:16]

    def child(self, name: str) -> "Files":
        path, mark, query = self.location.partition("?" if "://" in self.location else "\0")
        child = Files(f"{path.rstrip('/')}/{name}{mark}{query}")
        child.label = f"{self.label.rstrip('/')}/{name}"
        return child

    def parent(self) -> "Files":
        split = posixpath.dirname if "://" in self.location else os.path.dirname
        return Files(split(self.location.rstrip("/")))

    def read(self, name: str) -> bytes:
        """Raises FileNotFoundError, for the caller to judge."""
        with self._explained("read", name, FileNotFoundError):
            return self._backend.read(name)

    def names(self, folder: str = "") -> list[str]:
        """The sorted entries of a folder, none if it does not exist."""
        with self._explained("list", folder), contextlib.suppress(FileNotFoundError):
            return sorted(self._backend.names(folder))
        return []

    def write(self, name: str, content: bytes, *, exclusive: bool = False) -> None:
        """An `exclusive` write raises FileExistsError rather than replace a file."""
        with self._explained("write", name, FileExistsError if exclusive else ()):
            self._backend.write(name, content, exclusive)

    def delete(self, name: str) -> None:
        with self._explained("delete", name), contextlib.suppress(FileNotFoundError):
            self._backend.delete(name)

    @contextlib.contextmanager
    def _explained(self, action: str, name: str, expected: Any = ()) -> Iterator[None]:
        try:
            yield
        except expected:
            raise
        except Exception as error:  # each fsspec backend has errors of its own
            cause = redact(getattr(error, "strerror", None) or str(error) or repr(error))
            place = posixpath.join(self.label, name).rstrip("/")
            raise StoreError(f"cannot {action} {place}: {cause}") from None


class _Directory:
    def __init__(self, path: str) -> None:
        self.root = os.path.realpath(os.path.expanduser(path))

    def read(self, name: str) -> bytes:
        return Path(self.root, name).read_bytes()

    def names(self, folder: str) -> list[str]:
        return os.listdir(Path(self.root, folder))

    def write(self, name: str, content: bytes, exclusive: bool) -> None:
        path = Path(self.root, name)
        path.parent.mkdir(parents=True, exist_ok=True)
        partial = path.with_name(f"{path.name}.{uuid.uuid4().hex[:8]}.partial")
        try:
            with partial.open("wb") as file:
                file.write(content)
                file.flush()
                os.fsync(file.fileno())
            if exclusive:
                _place_once(partial, path)
            else:
                partial.replace(path)
        finally:
            partial.unlink(missing_ok=True)
        _sync_folder(path.parent)

    def delete(self, name: str) -> None:
        Path(self.root, name).unlink()


def _place_once(partial: Path, path: Path) -> None:
    try:
        os.link(partial, path)
    except OSError:  # the name is taken, or the file system has no hard links
        path.touch(exist_ok=False)
        partial.replace(path)


def _sync_folder(folder: Path) -> None:
    with contextlib.suppress(OSError):  # Windows and some network file systems cannot
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)


class _Remote:
    def __init__(self, system: Any, root: str) -> None:
        self._system, self.root = system, root

    def read(self, name: str) -> bytes:
        return self._system.cat_file(f"{self.root}/{name}")

    def names(self, folder: str) -> list[str]:
        path = f"{self.root}/{folder}".rstrip("/")
        self._system.invalidate_cache()
        entries = self._system.ls(path, detail=False)
        # Consoles mark an empty folder with an object whose name ends in a slash.
        return [posixpath.basename(entry.rstrip("/")) for entry in entries if entry != f"{path}/"]

    def write(self, name: str, content: bytes, exclusive: bool) -> None:
        path = f"{self.root}/{name}"
        if not self._system.async_impl:  # object stores have no folders
            self._system.makedirs(posixpath.dirname(path), exist_ok=True)
        if exclusive:
            self._create(path, content)
        else:
            self._system.pipe_file(path, content)

    def _create(self, path: str, content: bytes) -> None:
        """Services other than AWS word their refusal differently, or lack conditional writes."""
        try:
            self._system.pipe_file(path, content, mode="create")
        except OSError as error:
            if self._system.exists(path):
                raise FileExistsError(path) from None
            if error.errno != errno.ENOSYS:
                raise
            self._system.pipe_file(path, content)

    def delete(self, name: str) -> None:
        self._system.rm_file(f"{self.root}/{name}")


def _backend(location: str) -> _Directory | _Remote:
    if "://" not in location:
        return _Directory(location)
    import fsspec

    require_backend(location)
    # Concurrent reads cost s3fs a second request for every file, and it does not retry them.
    options = {"max_concurrency": 1} if location.startswith("s3://") else {}
    try:
        system, root = fsspec.url_to_fs(location, use_listings_cache=False, **options)
    except Exception as error:  # each fsspec backend has errors of its own
        raise InputError(redact(f"{location}: cannot use this URL: {error}")) from None
    return _Directory(root) if "file" in system.protocol else _Remote(system, root.rstrip("/"))
