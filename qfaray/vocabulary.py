"""Names that every package shares. It imports nothing heavy, so --help can use it."""

import datetime
import math
import os
from collections.abc import Collection, Sequence
from typing import Literal

from qfaray.errors import InputError

Location = str | os.PathLike[str]
Probability = float | Literal["learn"] | None  # p, the prior probability of an interaction
Contrasts = str | Sequence[str | tuple[str, str]] | None  # each "A:B" or (A, B): A against B

CONDITIONS = ("control", "query")
PLATES = "physical_plate"  # the dimension of plate effects
LEARN = "learn"  # in place of a value of p
ANALYSIS_SETTINGS = "settings.toml"  # marks the folder of an analysis
FITTED_MEASURES = ("fitness", "K", "r", "MDR", "MDP")  # of a logistic curve
MEASURES = (*FITTED_MEASURES, "area")
LINKED_KB = 50.0  # how far to either side of a gene --linked-to reaches, by default
PORT = 8642  # of the live page

# Why a run ended early, as its status says.
INTERRUPTED = "interrupted by Ctrl-C"
TERMINATED = "ended by SIGTERM"
REQUESTED = "asked to stop"
OUT_OF_TIME = "reached the cap on time"
OUT_OF_DRAWS = "reached the cap on draws"
STUCK = "the chains are stuck"

# The default thresholds of convergence.
MAX_R_HAT, MIN_ESS, MAX_MCSE = 1.01, 400.0, 0.05

# Where the paper truncates its distributions. A run's `priors["r_max"]` may move the cap on r.
LOG_K_MAX = 0.0
LOG_R_MAX = 3.5
LOG_TAU_K_MIN = 0.0


def some_of(names: Collection[str], most: int = 8) -> str:
    """The first few names, and how many more there are."""
    more = f" and {len(names) - most:,} more" if len(names) > most else ""
    return ", ".join(list(names)[:most]) + more


def check_choice(option: str, value: object, choices: Collection[str]) -> None:
    if value not in choices:
        raise InputError(f"{option} must be one of {', '.join(choices)}, not {value!r}")


def duration(seconds: float) -> str:
    return str(datetime.timedelta(seconds=round(seconds)))


def speed_in_words(sweeps_per_second: float, seconds_left: Sequence[float] | None) -> str:
    """Return the speed and, if its least and most seconds are known, the time left."""
    speed = f"{sweeps_per_second:,.{0 if sweeps_per_second >= 10 else 1}f} sweeps/s"
    if seconds_left is None:
        return speed
    least, most = seconds_left
    if least == most:
        return f"{speed}, about {duration(most)} left"
    size, unit = (
        (1, "seconds") if most < 120 else (60, "minutes") if most < 7200 else (3600, "hours")
    )
    start = f"{least // size:.0f} to" if least >= size else "up to"
    return f"{speed}, {start} {math.ceil(most / size):,} {unit} left"
