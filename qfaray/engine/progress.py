"""Phase, speed and time left: as bars, as occasional log lines, and in the writer's heartbeat."""

import contextlib
import logging
import sys
import threading
import time
from collections import deque
from collections.abc import Iterator, Sequence
from importlib.util import find_spec
from typing import Self

from rich import progress as rich
from rich.console import Console

from qfaray.engine.monitoring.forecast import Forecast
from qfaray.store.lease import Lease
from qfaray.vocabulary import speed_in_words

_log = logging.getLogger(__name__)
_SECONDS_A_LINE, _SECONDS_OF_SILENCE = 15.0, 4.0
_BATCHES_BEFORE_A_LINE = 5  # the first batches are slow, and would print a wrong speed
_LONGEST_NAME = 20  # characters of a run's name beside its bar
_BATCHES_IN_RATE, _BATCHES_IN_FORECAST = 20, 400
_SECONDS_BEFORE_A_FORECAST = 3.0  # of sampling, over which the speed is measured


class Display:
    """A bar for each of the named runs or, where there is no terminal, lines of text."""

    def __init__(self, names: Sequence[str] = ("",), *, visible: bool) -> None:
        self._visible = visible
        console, widgets = Console(stderr=True), find_spec("ipywidgets") is not None
        self.has_bars = visible and (widgets if console.is_jupyter else console.is_terminal)
        self._bars = rich.Progress(
            rich.TextColumn("{task.description}", markup=False),
            rich.BarColumn(bar_width=None),
            rich.TextColumn("{task.fields[note]}", markup=False),
            console=console,
            transient=True,
            auto_refresh=False,
            redirect_stdout=False,
            disable=not self.has_bars,
        )
        self._tasks = {
            name: self._bars.add_task(f"{_short(name)}: waiting" if name else "starting", note="")
            for name in names
        }

    def __enter__(self) -> Self:
        self._bars.start()
        return self

    def __exit__(self, *error: object) -> None:
        if self.has_bars:
            self._bars.stop()

    def say(self, name: str, phase: str, note: str, done: float | None = None) -> None:
        """Show the named run's phase and a note. `done` is the share of the bar to fill."""
        label = _short(name) if self.has_bars else name
        text = f"{label}: {phase}" if name else phase[0].upper() + phase[1:]
        if self.has_bars:
            task, percent = self._tasks[name], 100 * (done or 0)
            self._bars.update(task, description=text, note=note, completed=percent, refresh=True)
        elif self._visible:
            line = f"{text}, {note}" if note else text
            if self._bars.console.is_jupyter:  # a notebook hides the log's notices
                print(line, file=sys.stderr)
            else:
                _log.info("%s", line)


def _short(name: str) -> str:
    half = _LONGEST_NAME // 2
    return name if len(name) <= _LONGEST_NAME else f"{name[:half]}..{name[-half:]}"


class Progress:
    """One stage of the run that has this `name` in the display."""

    def __init__(self, lease: Lease, stage: str | None, display: Display, name: str = "") -> None:
        self._lease, self._stage, self._display, self._name = lease, stage, display, name
        # The time and the number of sweeps at the end of each recent batch.
        self._marks: deque[tuple[float, int]] = deque(maxlen=_BATCHES_IN_FORECAST)
        self._next_line = 0.0

    def show(
        self, phase: str, sweeps: int, end: Forecast | None, *, warmup: int, most_seconds: float
    ) -> None:
        """Report that `sweeps` are done, of the number that `end` forecasts if that is known.

        `most_seconds` is what remains of the cap on time.
        """
        now = time.monotonic()
        if self._marks and sweeps < self._marks[-1][1]:  # the run went back to a checkpoint
            self._marks.clear()
        self._marks.append((now, sweeps))
        then, before = self._marks[-min(len(self._marks), _BATCHES_IN_RATE)]
        rate = (sweeps - before) / (now - then) if now > then else 0
        left = None
        if end and (seconds := self._seconds_a_sweep(warmup)):
            left = Forecast(*(min((each - sweeps) * seconds, most_seconds) for each in end))
        span = (left.earliest, left.latest) if left else None
        heartbeat = {
            "sweeps": sweeps,
            "sweeps_per_second": rate or None,
            "seconds_left": left.likely if left else None,
            "seconds_left_range": span,
        }
        self._lease.update(stage=self._stage, progress=heartbeat)
        settled = len(self._marks) > _BATCHES_BEFORE_A_LINE
        if rate and (self._display.has_bars or (settled and now > self._next_line)):
            done = sweeps / warmup if sweeps < warmup else None  # the bar fills once in each phase
            if end and sweeps >= warmup:
                done = (sweeps - warmup) / (end.likely - warmup)
            self._say(phase, speed_in_words(rate, span), done)
            self._next_line = now + _SECONDS_A_LINE

    @contextlib.contextmanager
    def if_slow(self, phase: str, note: str) -> Iterator[None]:
        """Name the step within this block, but only if it takes more than a few seconds."""
        timer = threading.Timer(_SECONDS_OF_SILENCE, self._say, [phase, note])
        timer.start()
        try:
            yield
        finally:
            timer.cancel()

    def _say(self, phase: str, note: str, done: float | None = None) -> None:
        phase = f"stage {self._stage}: {phase}" if self._stage else phase
        self._display.say(self._name, phase, note, done)

    def _seconds_a_sweep(self, warmup: int) -> float | None:
        """The mean of recent sweeps, commits included. Warm-up does other work, and is left out."""
        marks = [mark for mark in self._marks if mark[1] >= warmup] or [self._marks[-1]]
        seconds, sweeps = marks[-1][0] - marks[0][0], marks[-1][1] - marks[0][1]
        return seconds / sweeps if sweeps and seconds >= _SECONDS_BEFORE_A_FORECAST else None
