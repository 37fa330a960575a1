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

import numpy as np
from rich import progress as rich
from rich.console import Console

from qfaray.store.lease import Lease
from qfaray.vocabulary import pace_in_words

_log = logging.getLogger(__name__)
_SECONDS_A_LINE, _SECONDS_OF_SILENCE = 15.0, 4.0
_BATCHES_BEFORE_A_LINE = 5  # the first sweeps are slow, and a line is not corrected as a bar is
_LONGEST_NAME = 20  # beside a bar
_BATCHES_IN_RATE, _BATCHES_IN_FORECAST = 20, 400


class Display:
    """A bar for each of the named runs or, where there is no terminal, lines of text."""

    def __init__(self, names: Sequence[str] = ("",), *, visible: bool) -> None:
        self._visible = visible
        console, widgets = Console(stderr=True), find_spec("ipywidgets") is not None
        self.has_bars = visible and (widgets if console.is_jupyter else console.is_terminal)
        self._bars = rich.Progress(
            rich.TextColumn("{task.description}", markup=False),
            rich.BarColumn(bar_width=None),
            rich.TextColumn("{task.fields[pace]}", markup=False),
            console=console,
            transient=True,
            auto_refresh=False,
            redirect_stdout=False,
            disable=not self.has_bars,
        )
        self._tasks = {
            name: self._bars.add_task(f"{_short(name)}: waiting" if name else "starting", pace="")
            for name in names
        }

    def __enter__(self) -> Self:
        self._bars.start()
        return self

    def __exit__(self, *error: object) -> None:
        if self.has_bars:
            self._bars.stop()

    def say(self, name: str, phase: str, pace: str, done: float | None = None) -> None:
        """`done` is the share of the work that is behind, if that is known."""
        label = _short(name) if self.has_bars else name
        text = f"{label}: {phase}" if name else phase[0].upper() + phase[1:]
        if self.has_bars:
            task, percent = self._tasks[name], 100 * (done or 0)
            self._bars.update(task, description=text, pace=pace, completed=percent, refresh=True)
        elif self._visible:
            line = f"{text}, {pace}" if pace else text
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
        self._marks: deque[tuple[float, int]] = deque(maxlen=_BATCHES_IN_FORECAST)
        self._next_line = 0.0

    def show(self, phase: str, sweeps: int, expected_sweeps: int | None) -> None:
        """Without `expected_sweeps`, no finishing time is given."""
        now = time.monotonic()
        self._marks.append((now, sweeps))
        then, before = self._marks[-min(len(self._marks), _BATCHES_IN_RATE)]
        if sweeps <= before or now <= then:
            return
        rate = (sweeps - before) / (now - then)
        left = expected_sweeps and max(0, expected_sweeps - sweeps) * self._usual_seconds()
        self._lease.update(
            stage=self._stage,
            progress={"sweeps": sweeps, "sweeps_per_second": rate, "seconds_left": left},
        )
        settled = len(self._marks) > _BATCHES_BEFORE_A_LINE
        if self._display.has_bars or (settled and now > self._next_line):
            done = expected_sweeps and sweeps / expected_sweeps
            self._say(phase, pace_in_words(rate, left), done)
            self._next_line = now + _SECONDS_A_LINE

    @contextlib.contextmanager
    def if_slow(self, phase: str, pace: str) -> Iterator[None]:
        """Explain a step that is usually over at once, unless it is."""
        timer = threading.Timer(_SECONDS_OF_SILENCE, self._say, [phase, pace])
        timer.start()
        try:
            yield
        finally:
            timer.cancel()

    def _say(self, phase: str, pace: str, done: float | None = None) -> None:
        phase = f"stage {self._stage}: {phase}" if self._stage else phase
        self._display.say(self._name, phase, pace, done)

    def _usual_seconds(self) -> float:
        """The median time of a sweep. A few sweeps of warm-up take far longer than the rest."""
        seconds, sweeps = np.diff(self._marks, axis=0).T
        counts = np.maximum(sweeps, 0).astype(int)  # a lost actor sets the count back
        return float(np.median(np.repeat(seconds / np.maximum(counts, 1), counts)))
