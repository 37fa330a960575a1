"""The records that kernels work on, shared by all three models.

A *trait* is log K or log r in the curve models, and the fitness in the IHM. A *group* is the
cultures of one ORF in one condition; for each trait it has a centre and a log precision. The
control's centre is K_o, r_o or Z. The query's is the control's plus the population's `shift`
(alpha, beta) plus, where delta is 1, the ORF's *effect* (gamma, omega).

Arrays in records are indexed [condition, trait]. Measurement noise counts as a third trait whose
centre is 0 and whose members are the residuals, so its precision nu needs no code of its own.
"""

from typing import Any, NamedTuple, TypeAlias

import numpy as np

Record: TypeAlias = Any

CONTROL, QUERY = 0, 1
K, R, NOISE = 0, 1, 2
EFFECT = 2  # Student's t populations: a trait's control centres, then EFFECT + trait
FAMILIES = 5  # Normal populations of log precisions: two traits by two conditions, and nu
RIDGE = 5  # the globals that ridge moves change: log P, two shifts, two locations
COORDINATES = 8  # an ORF's centres and log precisions
MODES = 12  # components of an ORF's jump proposal
CANDIDATES = 38 + MODES  # starting points of the search for them
BATCH = 32  # cultures whose likelihoods are computed together
CELLS = 32  # a likelihood table's cells on each axis
FINE = 128  # the grid that a table is condensed from


def _record(**fields: Any) -> np.dtype:
    """A tuple is the shape of a float64 field; a list is [type] or [type, shape]."""
    return np.dtype(
        [
            (name, *kind) if isinstance(kind, list) else (name, "f8", kind)
            for name, kind in fields.items()
        ],
        align=True,
    )


STREAM = _record(words=["u8", (4,)])

DESIGN = _record(
    curves=["i8"],  # 0 in the IHM, whose members are Normal around exp(centre)
    conditions=["i8"],
    traits=["i8"],
    precisions=["i8"],  # the traits, and noise if there are curves
    ceiling=(3,),  # upper bound of a trait's members
    family=["i8", (2, 3)],  # the population of each log precision
    family_size=(FAMILIES,),
    floor=(FAMILIES,),  # lower bound of a family's log precisions
    orfs=(),
    log_odds=(),  # of delta = 1
    warmup=["i8"],
)

POPULATION = _record(
    log_P=(),
    shift=(2,),
    log_location=(4,),  # of the t populations; 0 for effects
    log_sigma=(4,),
    family_mean=(FAMILIES,),
    family_log_sigma=(FAMILIES,),
    # Derived from the above by `hierarchy.derive`.
    P=(),
    location=(4,),
    sigma=(4,),
    log_constant=(4,),
    family_sigma=(FAMILIES,),
    # The verdicts on the previous sweep's proposals, for the shards to carry out.
    ridge_accepted=(),
    pivot=(FAMILIES,),
    slide=(FAMILIES,),
    stretch=(FAMILIES,),
    spring=(2,),  # how firmly ridge moves tie control centres to their location
)

REPORT = _record(
    ridge_log_ratio=(),
    # The leading index is the verdict on the ridge move.
    funnel_log_ratio=(2, FAMILIES),
    t_sums=(2, 4, 3),  # weighted sums of the powers 0 to 2 of distances from the location
    family_sums=(FAMILIES, 2),  # sums of the powers 1 and 2 of distances from the mean
    interacting=(),
    curvature=(RIDGE * (RIDGE + 1) // 2,),  # lower triangle; in warm-up only
)

TUNING = _record(
    direction=(3, RIDGE),  # of each ridge move, one standard deviation long
    ridge_step=(3,),  # signed: a ridge move keeps its direction until it is refused
    funnel_step=(2, FAMILIES),  # for the mean and for the log sigma
    funnel_adapts=(),
)

CULTURE = _record(
    value=(2,),  # log K and log r
    squares=(),  # residual sum of squares
    next_value=(2,),  # under the move that awaits its verdict
    next_squares=(),
    # -squares / 2 to second order in (log K, log r, log P), learnt in warm-up.
    anchor=(3,),
    gradient=(2,),
    KK=(),
    Kr=(),
    rr=(),
    KP=(),
    rP=(),
    PP=(),
    step=(),  # of the random walk, in standard deviations
    trust=(),  # how often a draw from the approximation is accepted
    correction=(),  # for the asymmetry of the proposal in hand
    kind=["i4"],  # of that proposal
    first=["i4"],  # of its observations
    last=["i4"],
    table=["i4"],  # -1 unless the culture is flat
)

ORF = _record(
    delta=["i8"],
    centre=(2, 3),
    log_tau=(2, 3),
    next_centre=(2, 2),
    size=(2, 3),  # the groups' members: their number, mean and centred sum of squares
    mean=(2, 3),
    squares=(2, 3),
    marginal=(2,),  # each group's term of the surrogate density
    first=["i8", (3,)],  # cultures of the control, of the query, and the end
    flat=["i8", (2,)],  # how many of them have tables
    modes=["i8"],  # components in use; 0 until the first search, which also makes the tables
    table_log_P=(),
    table_log_nu=(2,),
    search_mean=(2, 2),  # the families under which the modes were found
    search_sigma=(2, 2),
    switches=(),  # attempts a sweep to switch delta, given the cultures
    visits=(),  # collapsed moves a sweep
    steps=["i8"],  # surrogate steps in each
)

MODE = _record(
    delta=["i4"],
    weight=["f4"],
    mean=["f4", (COORDINATES,)],
    factor=["f4", (COORDINATES * (COORDINATES + 1) // 2,)],  # Cholesky, row by row
)

TABLE = _record(
    edges=(2, CELLS),  # upper edges by trait; the first cell reaches down to minus infinity
    likelihood=["f4", (CELLS, CELLS)],  # [r cell, K cell], with a maximum near 1
)

WORK = _record(
    density=(2,),
    scaled=(2, BATCH),
    # Tables.
    grid=(FINE, FINE),
    axis=(2, FINE),
    axis_value=(2, FINE),
    change=(2, FINE),
    cell=["i8", (2, FINE)],
    tail=(CELLS + 8,),
    mass=(2, CELLS),
    column=(CELLS,),
    # Modes.
    x=(COORDINATES,),
    z=(COORDINATES,),
    offset=(COORDINATES,),
    pull=(COORDINATES,),
    spread=(COORDINATES,),
    share=(CANDIDATES,),
    step=(CANDIDATES, COORDINATES),
    settled=(CANDIDATES, COORDINATES),
    sums=(COORDINATES,),
    products=(COORDINATES, COORDINATES),
    height=(CANDIDATES,),
    # Ridge moves: each group's curvature in (K centre, r centre, log P), and a displacement.
    stiffness=(2, 3, 3),
    displacement=(RIDGE,),
)


class Context(NamedTuple):
    """What every move of one block of one chain needs."""

    design: Record
    population: Record
    stream: Record
    work: Record


class Curves(NamedTuple):
    """The observations, followed by one vector of padding, and one chain's cultures."""

    time: np.ndarray
    density: np.ndarray
    cultures: np.ndarray
    tables: np.ndarray


class Blocks(NamedTuple):
    """A shard. Arrays from `cultures` to `streams` have the chain on axis 0."""

    design: np.ndarray
    time: np.ndarray
    density: np.ndarray
    first_orf: np.ndarray  # of each block, and the end
    cultures: np.ndarray
    tables: np.ndarray
    orfs: np.ndarray
    modes: np.ndarray
    streams: np.ndarray
    # Scratch space.
    work: np.ndarray
    points: np.ndarray
    candidates: np.ndarray
    tamed: np.ndarray
