"""How many hits there are of each direction, in words."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

from qfaray.analysis.calls import DIRECTIONS, HIT_PROBABILITY, NO_HIT
from qfaray.analysis.strengths import Strengths

if TYPE_CHECKING:
    from qfaray.store.reader import StoredRun


def hit_count(run: "StoredRun") -> str:
    """That of `hits`, without the seconds that its intervals take in a large screen."""
    strengths = Strengths(run.posterior(), run.observations())
    is_hit = strengths.delta.mean(axis=(0, 1)) > HIT_PROBABILITY
    return counted([strengths.direction(orf) if hit else NO_HIT for orf, hit in enumerate(is_hit)])


def counted(directions: Sequence[str]) -> str:
    """Such as "12 hits among 50 ORFs: 3 suppressors, 7 enhancers, 2 mixed"."""
    counts = {name: directions.count(name) for name in DIRECTIONS}
    kinds = ", ".join(_several(count, name) for name, count in counts.items() if count)
    total = _several(sum(counts.values()), "hit")
    return f"{total} among {_several(len(directions), 'ORF')}{': ' * bool(kinds)}{kinds}"


def _several(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1 and noun != 'mixed')}"
