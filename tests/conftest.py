import os
from pathlib import Path

import pytest
from hypothesis import settings

from tests.requirements import missing

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=50)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def shared():
    """The folder of real screens and reference values, which is not part of the project."""
    path = Path(os.environ.get("QFARAY_SHARED", Path(__file__).parents[2] / "shared"))
    if not (path / "data").is_dir():
        missing(f"the reference data, which is not at {path} (docs/testing.md says how to get it)")
    return path
