"""numba's options and cache, in one place.

The cache only ever saves time. An entry that is damaged is compiled again, and one that cannot be
written is left out. numba's own cache raises in both cases, and runs damaged machine code.
"""

import contextlib
import functools
import hashlib
import logging
import os
import pickle
import tempfile
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, TypeVar, cast

import filelock
import numba
import platformdirs
from numba.core import caching, serialize
from numba.core.runtime import rtsys

from qfaray.numerics.linking import EntryCompiler, LinkedCompiler

Function = TypeVar("Function", bound=Callable[..., Any])

_log = logging.getLogger(__name__)
# Kernels allocate nothing, so reference counting, which costs more than most of them, is off.
_OPTIONS: Any = {"error_model": "numpy", "nogil": True, "no_cfunc_wrapper": True, "_nrt": False}
_LINKED: Any = {"no_cpython_wrapper": True, "pipeline_class": LinkedCompiler}


def checks_bounds() -> bool:
    """Whether NUMBA_BOUNDSCHECK asks for every index to be checked."""
    config: Any = numba.config
    return bool(config.BOUNDSCHECK)


class _Linked:
    """Compiled callers link the function in. Python, as in tests, calls a kernel made from it."""

    def __init__(self, function: Callable[..., Any], **options: bool) -> None:
        self.py_func, self._linked = function, _compiled(function, **_LINKED, **options)
        self._numba_type_ = numba.typeof(self._linked)

    @functools.cached_property
    def _kernel(self) -> Callable[..., Any]:
        return kernel(self.py_func)

    def __call__(self, *arguments: Any) -> Any:
        return self._kernel(*arguments)


def inline(function: Function) -> Function:
    """Compile a small function into each of its callers."""
    return cast(Function, _Linked(function, forceinline=True))


def routine(function: Function) -> Function:
    """Compile a function for other compiled functions to call."""
    return cast(Function, _Linked(function, forceinline=False))  # or it inherits its first caller's


def _compiled(function: Callable[..., Any], **options: Any) -> Any:
    """numba would compile a function again for each constant that it is called with."""
    compiled: Any = numba.njit(**options, **_OPTIONS)(function)
    template = compiled.get_call_template
    compiled.get_call_template = lambda types, keywords: template(
        [numba.types.unliteral(kind) for kind in types], keywords
    )
    return compiled


def kernel(function: Function) -> Function:
    """Compile a function that Python calls, and keep it on disk where that is possible."""
    compiled = _compiled(function, pipeline_class=EntryCompiler)
    directory = _cache_directory()
    if directory is None:
        return compiled
    config: Any = numba.config
    users_choice, config.CACHE_DIR = config.CACHE_DIR, str(directory)
    try:
        with contextlib.suppress(RuntimeError):  # numba has found no folder that it can write
            compiled._cache = _Cache(function)
    finally:
        config.CACHE_DIR = users_choice
    return compiled


@contextlib.contextmanager
def compilation_lock() -> Iterator[None]:
    """Hold this while compiling, so that processes which share a cache do the work once."""
    with contextlib.ExitStack() as held:
        if directory := _cache_directory():
            # A full disk has no room for the lock, and some network file systems have no locks.
            with contextlib.suppress(OSError, NotImplementedError):
                held.enter_context(filelock.FileLock(directory / "lock"))
        yield


class _Cache(caching.FunctionCache):
    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        stamp = self._impl.locator.get_source_stamp()
        self._cache_file = _CheckedFiles(self.cache_path, self._impl.filename_base, stamp)

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        # numba would first import all that it can compile, which takes 0.4 s in every process.
        rtsys.initialize(target_context)
        try:
            return self._load_overload(sig, target_context)
        except Exception:  # unpickling damaged bytes can raise anything
            _warn_once("The compiled sampler in the cache is damaged, so it is compiled again")
            with contextlib.suppress(OSError):
                self.flush()
            return None

    def save_overload(self, sig: Any, data: Any) -> None:
        try:
            super().save_overload(sig, data)
        except Exception as error:
            _warn_once(
                f"The compiled sampler cannot be kept in {_cache_directory()} "
                f"({getattr(error, 'strerror', None) or 'its index is damaged'}), so the next fit "
                "compiles it again. NUMBA_CACHE_DIR names another folder"
            )


class _CheckedFiles(caching.IndexDataCacheFile):
    """Each entry holds its checksum and its key, since writers may have raced for a file name."""

    def save(self, key: Any, data: Any) -> None:
        content = serialize.dumps((key, data))
        super().save(key, (hashlib.sha256(content).digest(), content))

    def load(self, key: Any) -> Any:
        if (entry := super().load(key)) is None:
            return None
        checksum, content = entry
        if hashlib.sha256(content).digest() != checksum:
            raise ValueError("wrong checksum")
        saved_key, data = pickle.loads(content)
        return data if saved_key == key else None


@functools.cache
def _warn_once(message: str) -> None:
    _log.warning("%s", message)


@functools.cache
def _cache_directory() -> Path | None:
    """A writable folder named after all the kernels' source.

    numba itself notices an edit only in the file that defines the cached function.
    """
    digest = hashlib.sha256(b"checked" if checks_bounds() else b"")
    package = Path(__file__).parents[1]
    for source in sorted(
        [*package.glob("numerics/*.py"), *package.glob("models/*/kernels/**/*.py")]
    ):
        digest.update(source.read_bytes())
    for root in (os.environ.get("NUMBA_CACHE_DIR"), platformdirs.user_cache_dir("qfaray")):
        if root:
            directory = Path(root) / f"kernels-{digest.hexdigest()[:16]}"
            with contextlib.suppress(OSError):
                directory.mkdir(parents=True, exist_ok=True)
                tempfile.TemporaryFile(dir=directory).close()
                return directory
    return None
