"""Whole files under a directory or an fsspec URL. A write is complete or absent, never partial."""

import contextlib
import copy
import errno
import hashlib
import itertools
import os
import posixpath
import re
import uuid
from collections.abc import Callable
from pathlib import Path
from typing import Any, Self

from qfaray.errors import InputError, QfarayError
from qfaray.extras import require_backend
from qfaray.store import retries
from qfaray.vocabulary import Location

_SECRETS = re.compile(r"(?<=://)[^\s/@]*:\S*@|(?<=\S)\?[^\s'\"]*=[^\s'\"]*")


class StoreError(QfarayError):
    """The storage cannot be read or written."""


class OutageError(StoreError):
    """A transient error, such as a failed connection, has outlasted the retries."""


class DamageError(StoreError):
    """A file that a run needs is missing or fails its checksum."""


class MissingError(DamageError):
    """A file that a run needs is not there. In a copy that is under way, it may yet arrive."""


def redact(text: str) -> str:
    """Text without the passwords and query strings of its URLs."""
    return _SECRETS.sub("", text) if "://" in text else text


class Files:
    """Names are relative, with forward slashes. `location` is absolute; `label` is for messages.

    Every call retries after transient errors, and raises `StoreError` for the others.
    """

    def __init__(self, location: Location) -> None:
        given = os.fspath(location)
        if not given:
            raise InputError("the path of the run is empty")
        self.label = redact(given)
        self._backend = _backend(given)
        self.location = self._backend.root if isinstance(self._backend, _Directory) else given
        self.retries = retries.Retries(self._backend.service)
        self._guard: Callable[[], None] | None = None

    @property
    def shared(self) -> bool:
        """Whether another process can see these files."""
        return not self.location.startswith("memory://")

    @property
    def identity(self) -> str:
        """A hash of the location, which tells a run from its copies and reveals no credentials."""
        return hashlib.sha256(os.fsencode(self._backend.root.rstrip("/"))).hexdigest()[:16]

    @property
    def local(self) -> bool:
        """Whether these files are on a disk or a mounted drive, and not behind a service."""
        return isinstance(self._backend, _Directory)

    @property
    def name(self) -> str:
        """The last part of the path."""
        return os.path.basename(self._path_and_query()[0])

    def child(self, name: str) -> "Files":
        path, query = self._path_and_query()
        child = Files(f"{path}/{name}{query}")
        child.label, child.retries = f"{self.label.rstrip('/')}/{name}", self.retries
        return child

    def parent(self) -> "Files":
        path, query = self._path_and_query()
        parent = Files(path.removesuffix(self.name) + query)
        parent.label, parent.retries = redact(parent._path_and_query()[0]), self.retries
        return parent

    def _path_and_query(self) -> tuple[str, str]:
        """The location, split before a URL's query string, which may hold credentials."""
        path, mark, query = self.location.partition("\0" if self.local else "?")
        return path.rstrip("/"), mark + query

    def guarded(self, guard: Callable[[], None]) -> Self:
        """Return the same files, but with a call of `guard` before each retry of a write."""
        files = copy.copy(self)
        files._guard = guard
        return files

    def read(self, name: str) -> bytes:
        """Return a file's content. Raises FileNotFoundError if it does not exist."""
        return self._call("read", name, lambda: self._backend.read(name), FileNotFoundError)

    def read_needed(self, name: str) -> bytes:
        """The content of a file that has to exist. Raises MissingError if it does not."""
        try:
            return self.read(name)
        except FileNotFoundError:
            raise MissingError(f"{self.label}/{name} is missing") from None

    def names(self, folder: str = "") -> list[str]:
        """The sorted entries of a folder: none if it does not exist, or a subfolder is a file."""
        absent = (FileNotFoundError, NotADirectoryError) if folder else (FileNotFoundError,)
        with contextlib.suppress(*absent):
            return self._call("list", folder, lambda: sorted(self._backend.names(folder)), absent)
        return []

    def write(self, name: str, content: bytes, *, exclusive: bool = False) -> None:
        """Write a whole file. If `exclusive`, raise FileExistsError rather than replace one.

        The existing file may be the caller's own, if the answer to an earlier attempt was lost.
        """
        attempts = itertools.count()

        def attempt() -> None:
            if next(attempts) and self._guard:
                self._guard()
            self._backend.write(name, content, exclusive)

        self._call("write", name, attempt, FileExistsError if exclusive else ())

    def delete(self, name: str) -> None:
        with contextlib.suppress(FileNotFoundError):
            self._call("delete", name, lambda: self._backend.delete(name), FileNotFoundError)

    def _call(self, action: str, name: str, attempt: Callable[[], Any], expected: Any) -> Any:
        def explain(error: Exception) -> str:
            cause = redact(getattr(error, "strerror", None) or str(error) or repr(error))
            return f"cannot {action} {posixpath.join(self.label, name).rstrip('/')}: {cause}"

        try:
            return self.retries.call(attempt, explain)
        except QfarayError:
            raise
        except Exception as error:  # each fsspec backend has errors of its own
            if retries.passes(error):  # Windows calls a share that has dropped "not found"
                raise OutageError(explain(error)) from None
            if isinstance(error, expected):
                raise
            raise StoreError(explain(error)) from None


class _Directory:
    service = ""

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
                _replace(partial, path)
        finally:
            with contextlib.suppress(OSError):
                partial.unlink()
        _sync_folder(path.parent)

    def delete(self, name: str) -> None:
        Path(self.root, name).unlink()


def _place_once(partial: Path, path: Path) -> None:
    try:
        os.link(partial, path)
    except OSError:  # the name is taken, or the file system has no hard links
        path.touch(exist_ok=False)
        try:
            _replace(partial, path)
        except OSError:
            path.unlink()  # or the next attempt would find the name taken
            raise


def _replace(partial: Path, path: Path) -> None:
    try:
        partial.replace(path)
    except PermissionError:
        # The folder has just been written, so on Windows another program has one of the two open.
        raise OSError(errno.EBUSY, "another program has the file open") from None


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
        self.service = f"{system.protocol} {root.lstrip('/').partition('/')[0]}"

    def read(self, name: str) -> bytes:
        return self._system.cat_file(f"{self.root}/{name}")

    def names(self, folder: str) -> list[str]:
        path = f"{self.root}/{folder}".rstrip("/")
        self._system.invalidate_cache()
        entries = (entry.rstrip("/") for entry in self._system.ls(path, detail=False))
        # Consoles mark an empty folder with an object of the folder's own name. s3fs lists that
        # object with a slash at its end, and gcsfs without.
        return [posixpath.basename(entry) for entry in entries if entry != path]

    def write(self, name: str, content: bytes, exclusive: bool) -> None:
        path = f"{self.root}/{name}"
        if not self._system.async_impl:  # object stores have no folders
            self._system.makedirs(posixpath.dirname(path), exist_ok=True)
        if exclusive:
            self._create(path, content)
        else:
            self._system.pipe_file(path, content)

    def _create(self, path: str, content: bytes) -> None:
        """Write a file unless it exists. Some services refuse in other words, or cannot refuse."""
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
    options: dict[str, Any] = {}
    if location.startswith("s3://"):
        # Concurrent reads cost s3fs a second request for every file, and it does not retry them.
        # botocore's own pauses would delay the warning, and the first heartbeat after an outage.
        users = fsspec.config.conf.get("s3", {}).get("config_kwargs", {})
        options = {"max_concurrency": 1, "config_kwargs": {"retries": {"max_attempts": 0}} | users}
    try:
        system, root = fsspec.url_to_fs(location, use_listings_cache=False, **options)
    except Exception as error:  # each fsspec backend has errors of its own
        raise InputError(redact(f"{location}: cannot use this URL: {error}")) from None
    return _Directory(root) if "file" in system.protocol else _Remote(system, root.rstrip("/"))
