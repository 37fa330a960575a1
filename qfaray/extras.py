"""Imports of optional dependencies."""

import importlib
from types import ModuleType

from qfaray.errors import QfarayError


def require(module: str, *, extra: str, purpose: str) -> ModuleType:
    """Import `module`, or say which extra provides it and how to install that."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise QfarayError(
            f"{purpose} needs {module}, which is not installed. "
            f'In the qfaray checkout, run: pip install ".[{extra}]"'
        ) from error


def require_backend(url: str) -> None:
    """fsspec's own message would not name the extra, which holds a tested s3fs."""
    if url.startswith("s3://"):
        require("s3fs", extra="s3", purpose="An s3:// URL")
