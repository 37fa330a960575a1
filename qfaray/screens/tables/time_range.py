"""The spelling of --time-range."""

import math
import re
from typing import Any

from qfaray.errors import InputError
from qfaray.screens.tables.headers import UNITS, UNITS_PER_DAY

_BOUND = rf"(\d+\.?\d*|\.\d+) ?({'|'.join(UNITS)})?"
_RANGE = re.compile(rf"(?:{_BOUND})?(?: ?(?:[-\u2013:,]|\.\.|to) ?| )(?:{_BOUND})?")


def spelled(given: Any) -> Any:
    """A pair such as (2, 24) or (None, "1d") as text. Anything else stays as it is."""
    if not isinstance(given, tuple | list) or len(given) != 2:
        return given
    ends = ["" if end in (None, math.inf) else str(end).lower() for end in given]
    return "-".join(ends) if all(re.fullmatch(f"(?:{_BOUND})?", end) for end in ends) else given


def in_days(text: str, unit: str = "days") -> tuple[float, float]:
    """The two ends. One without a unit takes the other's or, failing that, `unit`."""
    words = text.strip().lower().replace("..", "-")
    found = _RANGE.fullmatch("-" + words if re.fullmatch(_BOUND, words) else words)
    if not found or not (found[1] or found[3]):
        raise InputError(f"--time-range takes START-END, such as 2h-24h or 0-1.5d, not {text!r}")
    unit = UNITS.get(found[2] or found[4], unit)
    start, end = (
        float(number) / UNITS_PER_DAY[UNITS.get(own, unit)] if number else default
        for number, own, default in (
            (found[1], found[2], -math.inf),
            (found[3], found[4], math.inf),
        )
    )
    if start >= end:
        raise InputError(f"--time-range {text} ends before it starts")
    return start or -math.inf, end  # Times just below 0 count as 0.


def has_unit(text: str) -> bool:
    """Whether a range says what its numbers count."""
    return any(word in UNITS for word in re.findall("[a-z]+", text.lower()))
