"""numba's options and cache, in one place."""

import contextlib
import functools
import hashlib
import os
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

import filelock
import numba
import platformdirs

Function = TypeVar("Function", bound=Callable[..., Any])

# Kernels allocate nothing, so reference counting, which costs more than most of them, is off.
_OPTIONS: Any = {"error_model": "numpy", "nogil": True, "no_cfunc_wrapper": True, "_nrt": False}


def inline(function: Function) -> Function:
    """Compile a small function into each of its callers."""
    return numba.njit(forceinline=True, **_OPTIONS)(function)


def kernel(function: Function) -> Function:
    """Compile a function, and keep it on disk where that is possible."""
    directory = _cache_directory()
    if directory is None:
        return numba.njit(**_OPTIONS)(function)
    config: Any = numba.config
    users_choice, config.CACHE_DIR = config.CACHE_DIR, str(directory)
    try:
        return numba.njit(cache=True, **_OPTIONS)(function)
    finally:
        config.CACHE_DIR = users_choice


def compilation_lock() -> contextlib.AbstractContextManager[Any]:
    """Hold this while compiling: numba's cache is unsafe with several writers."""
    directory = _cache_directory()
    return filelock.FileLock(directory / "lock") if directory else contextlib.nullcontext()


@functools.cache
def _cache_directory() -> Path | None:
    """A writable folder named after all the kernels' source.

    numba itself notices an edit only in the file that defines the cached function.
    """
    digest = hashlib.sha256()
    for source in sorted(Path(__file__).parent.rglob("*.py")):
        digest.update(source.read_bytes())
    for root in (os.environ.get("NUMBA_CACHE_DIR"), platformdirs.user_cache_dir("qfaray")):
        if root:
            directory = Path(root) / f"kernels-{digest.hexdigest()[:16]}"
            with contextlib.suppress(OSError):
                directory.mkdir(parents=True, exist_ok=True)
                tempfile.TemporaryFile(dir=directory).close()
                return directory
    return None
