import logging
from unittest import mock

from qfaray.engine import progress
from tests.running import wait_until


def test_only_a_slow_step_is_explained(monkeypatch, caplog):
    caplog.set_level(logging.INFO, "qfaray")
    with progress.Display(visible=True) as display:
        shown = progress.Progress(mock.Mock(), "ihm", display)
        with shown.if_slow("loading", "soon"):
            pass
        monkeypatch.setattr(progress, "_SECONDS_OF_SILENCE", 0.0)
        with shown.if_slow("compiling", "about a minute"):
            wait_until(lambda: caplog.messages)
    assert caplog.messages == ["Stage ihm: compiling, about a minute"]
