"""The records that kernels work on, shared by all models.

A *trait* is log K or log r in the curve models, and the log fitness in the IHM. A *group* is the
cultures of one ORF in one condition; for each trait it has a centre and a log precision. The
control's centre is K_o, r_o or Z. The query's is the control's plus the population's `shift`
(alpha, beta) plus, where delta is 1, the ORF's *effect* (gamma, omega). A culture's expected value
is its group's centre plus its own *offset*, which is 0 without plate effects.

Measurement noise counts as a third trait whose centre is 0 and whose members are the residuals, so
its precision nu needs no code of its own. A *family* is a Normal population of log precisions.

A *bundle* is eight ORFs, one in each lane. Its cultures are rows of eight, the control's first. An
ORF with fewer cultures than the others has empty lanes, which have no points and are not active.
"""

from typing import Annotated, TypeAlias

from qfaray.numerics.lanes import WIDTH, Lanes
from qfaray.numerics.structs import Row, Single, Struct

CONTROL, QUERY = 0, 1
K, R, NOISE = 0, 1, 2
P = 2  # the position of log P among a culture's offsets and in its quadratic
EFFECT = 2  # Student's t populations: a trait's control centres, then EFFECT + trait
FAMILIES = 5  # two traits by two conditions, and nu
FEATURES = WIDTH  # of a culture, whose products with its plate's coefficients make its offsets
GROUP_SIZES = 64  # larger groups count as this large where the chance that all fail matters
COORDINATES = 8  # an ORF's centres and the log precisions of its traits
TRIANGLE = COORDINATES * (COORDINATES + 1) // 2
MODES = 12  # components of an ORF's jump proposal
PARAMETERS = 25  # the leading floats of a population
CROWD = 500  # cultures; an ORF with more, such as the strain on plates' edges, is set apart
CELLS = 32  # a likelihood table's cells on each axis

# What a sweep evaluates for the barrier, after its updates of ORFs.
NOTHING, SHARED, GRADIENT, PLATES, RIVAL, EDGES = range(6)
# The moves of ORFs and cultures whose acceptance is counted.
JUMP, CULTURE, PRECISION, CENTRE, SWITCH, COLLAPSED = COUNTED = range(6)

Two: TypeAlias = Annotated[Row[float], 2]
Three: TypeAlias = Annotated[Row[float], 3]
Four: TypeAlias = Annotated[Row[float], 4]
ByFamily: TypeAlias = Annotated[Row[float], FAMILIES]
Pair: TypeAlias = Annotated[Row[Lanes], 2]
Triple: TypeAlias = Annotated[Row[Lanes], 3]
Centres: TypeAlias = Annotated[Row[Pair], 2]  # by condition and trait
Precisions: TypeAlias = Annotated[Row[Triple], 2]  # likewise, with the noise
Cells: TypeAlias = Annotated[Row[float], CELLS]


class Design(Struct):
    curves: int  # 0 in the IHM, whose members are Normal around exp(centre + offset)
    conditions: int
    traits: int
    precisions: int  # the traits, and noise if there are curves
    plates: int  # whether cultures have offsets
    failures: int  # whether failures are sampled, as only in runs of release 1.1.0
    learn_p: int
    ceiling: Three  # upper bound of a trait's members
    truncation: Three  # the same where the members' Normal is normalised below it, else infinite
    family: Annotated[Row[Annotated[Row[int], 3]], 2]  # of each log precision
    family_size: ByFamily
    floor: ByFamily  # lower bound of a family's log precisions
    orfs: float
    coupling: float  # the trait R is log r - coupling (log K - usual_log_K); 0 but in runs of 1.1.0
    usual_log_K: float
    failed_mean: Two  # the Normal of a failed culture's traits; in the IHM, of its fitness
    failed_tau: Two
    failed_constant: float  # of that density
    cultures: Two  # by condition
    groups: Annotated[Row[Annotated[Row[float], GROUP_SIZES + 1]], 2]  # by condition and size
    least_scale: float  # of the control centres' t, as a share of its location; 0 in the paper
    holds_centres: int  # whether the shared move holds the centres when only families change


class Population(Struct):
    """The globals. `hierarchy.derive` computes the fields from `location` on."""

    log_P: Two  # by condition; the paper's model keeps the two equal
    shift: Two
    log_location: Four  # of the t populations; 0 for effects
    log_sigma: Four
    family_mean: ByFamily
    family_log_sigma: ByFamily
    logit_p: float
    logit_failure: Two
    location: Four
    sigma: Four
    log_constant: Four
    family_sigma: ByFamily
    family_constant: ByFamily
    log_p: Two  # of delta = 0 and of delta = 1
    log_failed: Two  # by condition
    log_sound: Two


class Message(Struct):
    """From the barrier to the shards. The plates' coefficients follow it."""

    population: Population
    proposed: Population
    # What to carry out from the previous sweep: its kind, the verdict, and a shift of the centres.
    decided: int
    accepted: int
    lift: Annotated[Row[Two], 2]
    # This sweep.
    kind: int  # what it evaluates for the barrier: SHARED, PLATES and so on
    updates: int  # whether ORFs and cultures are updated first
    informed: int  # whether the shared move heeds what warm-up learnt of the log precisions
    repeats: float  # of the collapsed move, in a bundle that needs it most
    slot: int  # which of each ORF's two mixtures suits `population`; the other suits the rival
    jumps: float  # multiplies each ORF's `visits`
    tries: int  # vectors of candidates for each ORF in a jump to the rival mode
    # In warm-up only.
    gain: float  # how strongly step sizes respond to a verdict
    learning: float  # the weight of this sweep in the approximations
    task: int  # the flags of `warmup.tasks.Task`
    part: int  # of the bundles, for a task that is spread over some sweeps
    parts: int
    sides: int  # a bit for each condition whose flat cultures are put at a small r
    rounds: int  # of a search for modes
    copies: int  # of each walker in that search, in an ORF with several flat cultures
    tightest: float  # the highest log sigma of a family in that search
    loosening: float  # by which that search then lowers each family's log sigma
    probe_steps: Population  # the finite differences from which the curvature is measured


class Plate(Struct):
    """Coefficients for log K, log r and log P, with a feature in each lane."""

    current: Triple
    proposed: Triple
    accepted: Lanes


class PlateReport(Struct):
    gradient: Triple
    log_ratio: Lanes  # summed over the lanes


class Sums(Struct):
    """The populations' sufficient statistics."""

    t: Annotated[Row[Three], 4]  # weighted sums of the powers 0 to 2 of distances from the location
    family: Annotated[Row[Two], FAMILIES]  # sums of the powers 1 and 2 of distances from the mean
    interacting: float
    failed: Two


class Report(Struct):
    """From a block to the barrier. What warm-up or the plates need follows it."""

    log_ratio: float
    sums: Annotated[Row[Sums], 2]  # by the verdict on the shared move


class Tally(Struct):
    """A block's proposals since warm-up, by move. Each count is the sum of its lanes."""

    accepted: Annotated[Row[Lanes], len(COUNTED)]
    tried: Annotated[Row[Lanes], len(COUNTED)]


class Point(Struct):
    """The parameters of eight ORFs, or eight values of one ORF's."""

    delta: Lanes
    centre: Centres
    log_tau: Precisions
    trend: Precisions  # fixed: a log precision less this is a member of its family


class Members(Struct):
    """The statistics of each group's active cultures, less their offsets."""

    size: Precisions
    weight: Precisions  # of the mean: the size, but in the IHM the sum of exp(2 offset)
    mean: Precisions
    squares: Precisions  # about the mean


class Bundle(Struct):
    point: Point
    trial: Point  # under the move that awaits its verdict
    members: Members
    t_weight: Annotated[Row[Lanes], 4]  # given these, the t priors are Normal
    # Each log precision's likelihood to second order, learnt in warm-up.
    usual: Precisions
    score: Precisions
    information: Precisions
    noise_slope: Pair  # by condition: how the best log nu changes with log P
    # 1 - h, for the least h of the ORF's log precisions (see `learning._learn_precisions`). Near 1,
    # the cultures only echo their group, so a precision cannot move unless they move with it.
    entanglement: Lanes
    visits: Pair  # how often a sweep proposes a jump for each ORF, by slot
    effect: Pair  # as last drawn for the store
    orf: Lanes  # the position in the shard; -1 in an empty lane
    cultures: Pair  # by condition
    flat: Pair
    plate: Lanes  # any plate of the ORF, or -1 if it spans sets of plates
    first: Annotated[Row[int], 3]  # rows of the control, of the query, and the end


class Culture(Struct):
    value: Pair  # log K and log r; in the IHM the log of the expected fitness
    squares: Lanes  # residual sum of squares
    active: Lanes  # 1 unless it has failed or the lane is empty
    next_value: Pair  # under the move that awaits its verdict
    next_squares: Lanes
    log_ratio: Lanes  # this culture's part of that move's log acceptance ratio
    kind: Lanes  # which of the proposals of `moves.cultures` it has been given
    points: Lanes
    # -squares / 2 to second order in (log K, log r, log P), learnt in warm-up.
    anchor: Triple
    gradient: Triple
    KK: Lanes
    Kr: Lanes
    rr: Lanes
    KP: Lanes
    rP: Lanes
    PP: Lanes
    step: Lanes  # of the random walk, in standard deviations
    trust: Lanes  # how often a draw from the approximation is accepted
    table: Lanes  # -1 unless the culture is flat
    table_log_P: Lanes
    table_log_nu: Lanes  # 0 until the table is made
    offset: Triple
    next_offset: Triple
    plate: Lanes
    first: int  # of its observations
    last: int


class Observation(Struct):
    time: Lanes
    density: Lanes  # or the fitness


class Features(Struct):
    """Those of a row of cultures: for each culture, its features in the lanes."""

    of: Annotated[Row[Lanes], WIDTH]


class Mode(Struct):
    delta: Single
    weight: Single
    mean: Annotated[Row[Single], COORDINATES]
    factor: Annotated[Row[Single], TRIANGLE]  # Cholesky, row by row


class Mixture(Struct):
    count: int  # of components; 0 until the first search
    family_mean: ByFamily  # the families under which the modes were found
    family_sigma: ByFamily
    offset: Annotated[Row[Two], 2]  # each group's mean offset at that time
    modes: Annotated[Row[Mode], MODES]


class Table(Struct):
    edges: Annotated[Row[Cells], 2]  # upper edges by trait; the first cell has no lower one
    likelihood: Annotated[Row[Annotated[Row[Single], CELLS]], CELLS]  # [r][K], at most about 1
