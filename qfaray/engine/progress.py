"""Phase, speed and time left: as a bar, as occasional log lines, and in the writer's heartbeat."""

import contextlib
import logging
import sys
import threading
import time
from collections import deque
from collections.abc import Iterator
from importlib.util import find_spec
from types import TracebackType
from typing import Self

import numpy as np
from rich import progress as rich
from rich.console import Console

from qfaray.engine.pace import pace_in_words
from qfaray.store.lease import Lease

_log = logging.getLogger(__name__)
_SECONDS_A_LINE, _SECONDS_OF_SILENCE = 15.0, 4.0
_BATCHES_IN_RATE, _BATCHES_IN_FORECAST = 20, 400


class Progress:
    def __init__(self, lease: Lease, stage: str | None, *, visible: bool) -> None:
        self._lease, self._stage, self._visible = lease, stage, visible
        self._marks: deque[tuple[float, int]] = deque(maxlen=_BATCHES_IN_FORECAST)
        self._next_line = 0.0
        console, widgets = Console(stderr=True), find_spec("ipywidgets") is not None
        self._bar = rich.Progress(
            rich.TextColumn("{task.description}", markup=False),
            rich.BarColumn(bar_width=None),
            rich.TextColumn("{task.fields[pace]}", markup=False),
            console=console,
            transient=True,
            auto_refresh=False,
            redirect_stdout=False,
            disable=not (visible and (widgets if console.is_jupyter else console.is_terminal)),
        )
        self._task = self._bar.add_task("starting", total=None, pace="")

    def __enter__(self) -> Self:
        self._bar.start()
        return self

    def __exit__(
        self, kind: type | None, error: BaseException | None, trace: TracebackType | None
    ) -> None:
        if not self._bar.disable:
            self._bar.stop()

    def show(self, phase: str, sweeps: int, expected_sweeps: int) -> None:
        now = time.monotonic()
        self._marks.append((now, sweeps))
        then, before = self._marks[-min(len(self._marks), _BATCHES_IN_RATE)]
        if sweeps <= before or now <= then:
            return
        rate = (sweeps - before) / (now - then)
        left = max(0, expected_sweeps - sweeps) * self._usual_seconds()
        self._lease.update(
            stage=self._stage,
            progress={"sweeps": sweeps, "sweeps_per_second": rate, "seconds_left": left},
        )
        self._bar.update(self._task, completed=sweeps, total=expected_sweeps)
        if not self._bar.disable or now > self._next_line:
            self._say(phase, pace_in_words(rate, left))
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

    def _say(self, phase: str, pace: str) -> None:
        phase = f"stage {self._stage}: {phase}" if self._stage else phase
        if not self._bar.disable:
            self._bar.update(self._task, description=phase, pace=pace, refresh=True)
        elif self._visible:
            line = f"{phase[0].upper()}{phase[1:]}, {pace}"
            if self._bar.console.is_jupyter:  # a notebook hides the log's notices
                print(line, file=sys.stderr)
            else:
                _log.info("%s", line)

    def _usual_seconds(self) -> float:
        """The median time of a sweep. A few sweeps of warm-up take far longer than the rest."""
        seconds, sweeps = np.diff(self._marks, axis=0).T
        counts = np.maximum(sweeps, 0).astype(int)  # a lost actor sets the count back
        return float(np.median(np.repeat(seconds / np.maximum(counts, 1), counts)))
