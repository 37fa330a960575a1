import logging
from types import SimpleNamespace
from unittest import mock

import pytest

from qfaray.engine import progress
from qfaray.engine.monitoring.forecast import Forecast
from qfaray.vocabulary import speed_in_words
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


def test_the_time_left_ignores_warm_up_and_is_withheld_until_it_is_known(monkeypatch):
    clock, lease = SimpleNamespace(monotonic=lambda: 0.0), mock.Mock()
    monkeypatch.setattr(progress, "time", clock)
    shown = progress.Progress(lease, None, progress.Display(visible=False))

    def seconds_left(now, sweeps, end=None, most_seconds=1e9):
        clock.monotonic = lambda: now
        shown.show("sampling", sweeps, end, warmup=100, most_seconds=most_seconds)
        heartbeat = lease.update.call_args.kwargs["progress"] if lease.update.called else {}
        return heartbeat.get("seconds_left"), heartbeat.get("seconds_left_range")

    end = Forecast(300, 400, 700)
    for now, sweeps in ((0, 0), (500, 50), (1000, 100), (1001, 110)):
        assert seconds_left(now, sweeps, end) == (None, None)
    assert seconds_left(1005, 150) == (None, None)
    assert seconds_left(1010, 200, end) == (20, (10, 50))
    assert seconds_left(1010, 200, end, most_seconds=15) == (15, (10, 15))
    assert seconds_left(1100, 150, end) == (None, None)  # a lost actor has set the run back


@pytest.mark.parametrize(
    ("seconds", "words"),
    [
        (None, ""),
        ((250, 250), ", about 0:04:10 left"),
        ((12.5, 80.2), ", 12 to 81 seconds left"),
        ((200, 650), ", 3 to 11 minutes left"),
        ((20, 650), ", up to 11 minutes left"),
        ((4000, 15_000), ", 1 to 5 hours left"),
    ],
)
def test_the_time_left_in_words(seconds, words):
    assert speed_in_words(25.0, seconds) == "25 sweeps/s" + words
