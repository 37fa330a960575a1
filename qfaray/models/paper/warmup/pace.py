"""How much of each move a sweep has, and how many sweeps make a draw. The data alone decide."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from qfaray.models.paper.data.layout import Layout
from qfaray.models.paper.data.plate_design import EDGE
from qfaray.models.paper.kernels.records import EDGES, GRADIENT, PLATES, SHARED
from qfaray.models.paper.plates import PlateModel

MANY_ORFS = 600  # in a smaller screen each ORF's modes weigh more on the globals
# For a small screen and then a large one: the default warm-up and the `exploration`, in sweeps.
_WARMUPS = {
    "plain": ((1600, 4000), (800, 4000)),
    "plates": ((2000, 2000), (1000, 4000)),
    "few cultures": ((20_000, 20_000), (4000, 4000)),  # a trial must cross a family's long tail
    "mostly dead": ((20_000, 20_000), (10_000, 4000)),
}


@dataclass(frozen=True)
class Pace:
    """`docs/sampler.md` has a glossary of the words used here."""

    weak: bool
    cycle: tuple[tuple[int, int], ...]  # each sweep's kind, and whether it updates the ORFs first
    jumps: float  # multiplies each ORF's number of jumps between its modes
    repeats: float  # of the collapsed move, in a bundle that needs it most
    rival_tries: int  # vectors of eight candidates for each ORF, in a jump to the rival mode
    rival_interval: int  # cycles from one such jump to the next
    rounds: int  # of the walks in a search for modes
    copies: int  # of each of those walks
    loosening: float  # of the families in such a search, so that it keeps modes in their tails
    flat: float  # a culture gets a table if it stays below this many noise standard deviations
    funnels: bool  # whether every family gets long steps, even if warm-up saw no narrow funnel
    warmup: int  # sweeps
    exploration: int  # settling and trials take their shares of at most this many of those sweeps
    thin: int  # sweeps from one draw to the next

    @classmethod
    def of(cls, layout: Layout, plates: PlateModel | None) -> Self:
        """Return the pace that suits these data.

        A *weak* screen says little about each ORF's precisions, since it has one or two cultures an
        ORF or is mostly dead. Its sweeps are cheap, and its globals need many of them. A single
        ORF's mode can move them, so its searches for modes are more thorough.
        """
        orfs, sizes = len(layout.group_sizes), layout.group_sizes
        mostly_dead = layout.mostly_dead
        weak = np.median(sizes, axis=0).min() <= 2 or mostly_dead
        small = orfs < MANY_ORFS
        cycle = [(SHARED, 1)] + [(SHARED, 0)] * (4 if weak else 1)
        if plates:
            spanning = np.repeat(layout.orf_plate < 0, sizes.sum(axis=1))
            edges = [(EDGES, 0)] if plates.edges and layout.features[spanning, EDGE].any() else []
            cycle += [(GRADIENT, 1), (PLATES, 0), *edges, (SHARED, 0)]
        kind = "plates" if plates else "plain"
        kind = "mostly dead" if mostly_dead else "few cultures" if weak else kind
        warmup, exploration = _WARMUPS[kind][0 if small else 1]
        return cls(
            weak=bool(weak),
            cycle=tuple(cycle),
            jumps=float(np.clip((MANY_ORFS / orfs) ** 0.5 * 2, 0.7 if weak else 1.3, 6.0)),
            repeats=4.0 if weak else 3.0,
            rival_tries=int(np.clip(orfs // 12, 2, 32)),
            rival_interval=int(np.clip(orfs // 6, 2, 400)),
            rounds=160 if small else 60,
            copies=4 if weak else 1,
            loosening=0.5 if weak else 0.0,
            flat=16.0 if weak else 8.0,
            funnels=bool(weak and small),
            warmup=warmup,
            exploration=exploration,
            thin=60 if weak else 12,
        )
