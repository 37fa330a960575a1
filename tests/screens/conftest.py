import logging

import pytest


@pytest.fixture
def save(tmp_path):
    """Write text or bytes to a file of that name, and give its path."""

    def write(name, content):
        path = tmp_path / name
        path.parent.mkdir(exist_ok=True)
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return write


@pytest.fixture
def log(caplog, monkeypatch):
    """What qfaray reports, even after a test of the command line has redirected its logger."""
    monkeypatch.setattr(logging.getLogger("qfaray"), "propagate", True)
    caplog.set_level(logging.INFO, "qfaray")
    return caplog
