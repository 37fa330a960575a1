"""Names that every package shares. It imports nothing heavy, so --help can use it."""

import os
from collections.abc import Collection

from qfaray.errors import InputError

Location = str | os.PathLike[str]

CONDITIONS = ("control", "query")
PLATES = "physical_plate"  # the dimension of plate effects
LEARN = "learn"  # in place of a value of p
ANALYSIS_SETTINGS = "settings.toml"  # marks the folder of an analysis
FITTED_MEASURES = ("fitness", "K", "r", "MDR", "MDP")  # of a logistic curve
MEASURES = (*FITTED_MEASURES, "area")
LINKED_KB = 50.0  # how far to either side of a gene --linked-to reaches, by default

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
