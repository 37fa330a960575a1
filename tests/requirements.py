"""What a test needs beyond Python. Without it the test is skipped, except in CI."""

import os
import shutil

import pytest


def missing(what):
    __tracebackhide__ = True
    (pytest.fail if os.environ.get("CI") == "true" else pytest.skip)(f"needs {what}")


def require_programs(*names, packages):
    if not all(map(shutil.which, names)):
        missing(f"{' and '.join(names)} on PATH (apt install {packages})")
