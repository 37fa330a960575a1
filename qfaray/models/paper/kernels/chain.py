"""One chain of one shard, as every kernel gets it: the state, and each module's scratch space."""

from typing import Annotated, TypeAlias

from qfaray.models.paper.kernels.records import (
    CELLS,
    COORDINATES,
    MODES,
    TRIANGLE,
    Bundle,
    Cells,
    Culture,
    Design,
    Features,
    Message,
    Mixture,
    Observation,
    Pair,
    Plate,
    PlateReport,
    Point,
    Population,
    Report,
    Table,
    Tally,
)
from qfaray.numerics.lanes import WIDTH, Lanes
from qfaray.numerics.streams import Stream
from qfaray.numerics.structs import Row, Span, Struct

FINE = 96  # the grid that a table is condensed from
TEAMS = 7  # of eight walkers, in a search for modes; starts beyond them are left out

Coordinates: TypeAlias = Annotated[Row[Lanes], COORDINATES]
FineRow: TypeAlias = Annotated[Row[float], FINE]


class Frame(Struct):
    """The Normal approximation to a bundle's centres, with the cultures integrated out."""

    mean: Annotated[Row[Pair], 2]  # of the priors of the control's centres and of the effects
    tau: Annotated[Row[Pair], 2]
    # By condition, the likelihood of the centres around those means: KK, Kr, rr and two slopes.
    likelihood: Annotated[Row[Annotated[Row[Lanes], 5]], 2]


class TableWork(Struct):
    """What `flat_cultures.integrate` leaves for `flat_cultures.draw`."""

    tail: Annotated[Row[float], CELLS + WIDTH]
    mass: Annotated[Row[Cells], 2]
    column: Cells


class GridWork(Struct):
    grid: Annotated[Row[FineRow], FINE]
    axis: Annotated[Row[FineRow], 2]
    axis_value: Annotated[Row[FineRow], 2]
    rate_factor: FineRow  # what each K multiplies r by
    change: Annotated[Row[FineRow], 2]
    cell: Annotated[Row[Annotated[Row[int], FINE]], 2]
    points: Annotated[Row[Cells], 2]
    sums: Annotated[Row[Cells], CELLS]


class MixtureWork(Struct):
    x: Coordinates
    z: Coordinates
    # How today's families move and scale each coordinate of the components.
    offset: Annotated[Row[float], COORDINATES]
    pull: Annotated[Row[float], COORDINATES]
    spread: Annotated[Row[float], COORDINATES]
    share: Annotated[Row[Lanes], MODES]  # each component's part of the latest density


class Team(Struct):
    """Eight walkers on one ORF's surrogate."""

    point: Point
    start: Lanes  # the explanation that each began from
    height: Lanes  # a rough log mass of where it is; minus infinity once it is dropped
    step: Coordinates
    sums: Coordinates
    products: Annotated[Row[Lanes], TRIANGLE]


class Chain(Struct):
    stream: Stream  # of the block in hand
    tally: Tally  # likewise
    frames: Annotated[Row[Frame], 2]  # before and after a transport
    single: Bundle  # one ORF in every lane; its cultures follow those of all bundles
    teams: Annotated[Row[Team], TEAMS]
    table_work: TableWork
    grid_work: GridWork
    mixture_work: MixtureWork
    mass: Annotated[Row[Lanes], MODES]
    tempered: Population  # under which modes are searched
    design: Design
    message: Message
    spare_row: int  # the first culture of `single`
    first_bundle: Span[int]  # of each block, and the end
    observations: Span[Observation]
    features: Span[Features]
    bundles: Span[Bundle]
    cultures: Span[Culture]
    tables: Span[Table]
    mixtures: Span[Annotated[Row[Mixture], 2]]  # by ORF and slot
    streams: Span[Stream]  # by block
    tallies: Span[Tally]  # by block
    plates: Span[Plate]
    reports: Span[Report]  # by block
    plate_reports: Span[PlateReport]  # by block, then plate
