"""The Gibbs updates of the MHM's strains, given the globals.

For strain l in condition c, each pinning has the level

    level = loading[c] mu[l] + narrow[l,c] + gamma[l,c] + error

`narrow` is a small Normal deviation that every cell has. `gamma` is 0 if the cell's `sign` is 0,
and otherwise Cauchy about sign x hit_centre[c]. The errors and `mu` have t distributions. Each
heavy tail is a Normal with a Gamma weight on its precision, so all updates but one are exact draws.

The signs are drawn with mu, narrow and gamma integrated out, so a strain moves freely between
"a hit" and "noise". All compiled code is in this one file, whose edits numba's cache notices.
"""

import math
from typing import Annotated

from qfaray.numerics.compiler import inline, kernel, routine
from qfaray.numerics.lanes import lane
from qfaray.numerics.streams import Stream, normal_pair, one_uniform, uniform
from qfaray.numerics.structs import Row, Span, Struct

ERROR_DF = 5  # `_update_weights` relies on this value
STRAIN_DF = 3  # and `_update_strain` on this one
_ROOT_2_PI = math.sqrt(2 * math.pi)


class Pinning(Struct):
    level: float
    precision: float  # of its plate, relative to its condition's


class Cell(Struct):
    """One strain in one condition."""

    first: int  # pinning
    count: int  # of pinnings. A cell without any takes no part
    trend: float  # the precision of strains as fit as this one, relative to the condition's
    failure: float  # of a lone pinning: the odds that it failed, times its density if it did
    turns: int  # how often a sweep updates it
    # The state. The pinnings' weights enter only through their total and the weighted mean.
    mean: float
    total: float
    precision: float
    hit_weight: float
    sign: int
    failed: int
    deviation: float  # narrow + gamma


class Strain(Struct):
    prior_precision: float  # of mu, before its weight
    weight: float
    mu: float


class Condition(Struct):
    """The fixed estimates of a condition, and its globals."""

    loading: float
    narrow: float  # the variance of a narrow deviation, over that of the noise
    noise_df: float  # of its cells' precisions
    hit_centre: float
    hit_variance: float  # the square of the Cauchy's scale
    parent: int  # -1 stands for none in these three
    first_child: int
    next_sibling: int
    precision: float  # the prior mean of its cells' precisions
    rescale: float  # the factor that the barrier has applied to those precisions
    chances: Annotated[Row[float], 9]  # of a sign s if the parent has p, at 3 (p + 1) + s + 1


class Tally(Struct):
    """What a block reports of one condition."""

    cells: float
    precisions: float
    pinnings: float
    squares: float  # of the residuals, each times its precision
    signs: Annotated[Row[float], 9]  # counts, in the order of `Condition.chances`


class Blocks(Struct):
    """One chain's part of a shard. Cells lie by strain, and sums by block, then by condition."""

    pinnings: Span[Pinning]
    cells: Span[Cell]
    strains: Span[Strain]
    conditions: Span[Condition]
    first_strain: Span[int]  # of each block, and one more
    streams: Span[Stream]
    sums: Span[Tally]


@kernel
def sweep_chain(chain: Blocks) -> None:
    """Update every strain, and add to the sums."""
    width = len(chain.conditions)
    for block in range(len(chain.streams)):
        stream = chain.streams[block]
        for index in range(chain.first_strain[block], chain.first_strain[block + 1]):
            strain, start = chain.strains[index], index * width
            for c in range(width):
                chain.cells[start + c].precision *= chain.conditions[c].rescale
            _swap_explanations(chain, strain, start, stream)
            _update_strain(chain, strain, start, stream)
            for c in range(width):
                if chain.cells[start + c].count:
                    _update_cell(chain, strain, start, c, chain.sums[block * width + c], stream)
            for c in range(width):  # only now is every parent's sign final
                cell, row = chain.cells[start + c], _row(chain, start, chain.conditions[c])
                chain.sums[block * width + c].signs[row + cell.sign + 1] += cell.count > 0


@routine
def _update_cell(
    chain: Blocks, strain: Strain, start: int, c: int, sums: Tally, stream: Stream
) -> None:
    """Draw the cell's deviation and noise, given mu, and add the cell to the sums."""
    cell, condition = chain.cells[start + c], chain.conditions[c]
    expected, squares = condition.loading * strain.mu, 0.0
    for turn in range(cell.turns):
        if turn:
            _update_sign(chain, start, c, cell.mean - expected, 0.0, stream)
        gamma = _update_deviation(cell, condition, expected, stream)
        squares = _update_weights(chain, cell, condition, expected, gamma, stream)
        shape = (condition.noise_df + (0 if cell.failed else cell.count)) / 2
        rate = (condition.noise_df / condition.precision + squares) / 2
        cell.precision = _gamma(stream, shape) / rate
    sums.cells += 1
    sums.precisions += cell.precision
    sums.pinnings += 0 if cell.failed else cell.count
    sums.squares += cell.precision * squares


@routine
def _update_strain(chain: Blocks, strain: Strain, start: int, stream: Stream) -> None:
    """Draw each sign in turn with mu integrated out, and then mu and its weight."""
    # The posterior of mu is Normal with this precision, and with the mean pull / precision.
    precision, pull = strain.prior_precision * strain.weight, 0.0
    for c in range(len(chain.conditions)):
        cell, condition = chain.cells[start + c], chain.conditions[c]
        own_precision, own_pull = _evidence(cell, condition)
        precision, pull = precision + own_precision, pull + own_pull
    for c in range(len(chain.conditions)):
        cell, condition = chain.cells[start + c], chain.conditions[c]
        if cell.count:
            own_precision, own_pull = _evidence(cell, condition)
            precision, pull = precision - own_precision, pull - own_pull
            residual = cell.mean - condition.loading * pull / precision
            _update_sign(chain, start, c, residual, condition.loading**2 / precision, stream)
            own_precision, own_pull = _evidence(cell, condition)
            precision, pull = precision + own_precision, pull + own_pull
    strain.mu = (pull + _normal(stream) * math.sqrt(precision)) / precision
    u = uniform(stream)
    rate = (STRAIN_DF + strain.prior_precision * strain.mu**2) / 2
    strain.weight = -math.log(lane(u, 0) * lane(u, 1)) / rate


@routine
def _swap_explanations(chain: Blocks, strain: Strain, start: int, stream: Stream) -> None:
    """Propose to exchange "the control differs" and "most other conditions are hits".

    Draws of single signs seldom pass between the two. The proposal adds 1 or -1 to all signs,
    whichever keeps them in range, so it is its own inverse. mu is integrated out.
    """
    lowest, highest, unlike_control = 1, -1, 0
    for c in range(len(chain.conditions)):
        cell = chain.cells[start + c]
        if cell.count:
            lowest, highest = min(lowest, cell.sign), max(highest, cell.sign)
            unlike_control += 1 if cell.sign != chain.cells[start].sign else -1
    if highest - lowest == 1 and unlike_control >= 0 and chain.cells[start].count:
        step, before = -lowest - highest, _log_marginal(chain, strain, start)
        _add_to_signs(chain, start, step)
        if not math.log(one_uniform(stream)) < _log_marginal(chain, strain, start) - before:
            _add_to_signs(chain, start, -step)


@routine
def _add_to_signs(chain: Blocks, start: int, step: int) -> None:
    for c in range(len(chain.conditions)):
        if chain.cells[start + c].count:
            chain.cells[start + c].sign += step


@routine
def _log_marginal(chain: Blocks, strain: Strain, start: int) -> float:
    """Return the log density of the strain's signs and cells' means, up to a constant."""
    total, precision, pull = 0.0, strain.prior_precision * strain.weight, 0.0
    for c in range(len(chain.conditions)):
        cell, condition = chain.cells[start + c], chain.conditions[c]
        if cell.count:
            total += math.log(condition.chances[_row(chain, start, condition) + cell.sign + 1])
        if cell.count and not cell.failed:
            variance = _variance(cell, condition)
            squared = (cell.mean - cell.sign * condition.hit_centre) ** 2
            total -= (math.log(variance) + squared / variance) / 2
            own_precision, own_pull = _evidence(cell, condition)
            precision, pull = precision + own_precision, pull + own_pull
    return total + (pull**2 / precision - math.log(precision)) / 2


@inline
def _null_variance(cell: Cell, condition: Condition) -> float:
    """Return the variance of the cell's mean about its expected level, if it is no hit."""
    return (1 / cell.total + condition.narrow) / (cell.precision * cell.trend)


@inline
def _variance(cell: Cell, condition: Condition) -> float:
    """Return the variance of the cell's mean, given mu and the cell's sign."""
    of_hit = condition.hit_variance / cell.hit_weight if cell.sign else 0.0
    return _null_variance(cell, condition) + of_hit


@inline
def _evidence(cell: Cell, condition: Condition) -> tuple[float, float]:
    """Return what the cell adds to the precision of mu, and to that precision times the mean."""
    if cell.failed or not cell.count:
        return 0.0, 0.0
    gain = condition.loading / _variance(cell, condition)
    return gain * condition.loading, gain * (cell.mean - cell.sign * condition.hit_centre)


@inline
def _row(chain: Blocks, start: int, condition: Condition) -> int:
    """Return where the chances begin that apply under the sign of the condition's parent."""
    return 3 if condition.parent < 0 else 3 * (chain.cells[start + condition.parent].sign + 1)


@routine
def _update_sign(
    chain: Blocks, start: int, c: int, residual: float, uncertainty: float, stream: Stream
) -> None:
    """Draw the cell's sign, and whether it failed, given its residual from the other conditions."""
    cell, condition = chain.cells[start + c], chain.conditions[c]
    row = _row(chain, start, condition)
    down, none, up = condition.chances[row], condition.chances[row + 1], condition.chances[row + 2]
    child = condition.first_child
    while child >= 0:
        if chain.cells[start + child].count:
            chances, at = chain.conditions[child].chances, chain.cells[start + child].sign + 1
            down, none, up = down * chances[at], none * chances[3 + at], up * chances[6 + at]
        child = chain.conditions[child].next_sibling
    prior = down + none + up
    narrow = uncertainty + _null_variance(cell, condition)
    wide = narrow + condition.hit_variance / cell.hit_weight
    # The tiny term keeps the weights above 0 where all three densities underflow.
    at_down = down * _density(residual + condition.hit_centre, wide)
    at_none = none * (_density(residual, narrow) + 1e-300)
    at_up = up * _density(residual - condition.hit_centre, wide)
    u = uniform(stream)
    lost = prior * cell.failure
    cell.failed = lane(u, 0) * (lost + at_down + at_none + at_up) < lost
    if not cell.failed:
        down, none, up = at_down, at_none, at_up
    chosen = lane(u, 1) * (down + none + up)
    cell.sign = -1 if chosen < down else (1 if chosen > down + none else 0)


@routine
def _update_deviation(cell: Cell, condition: Condition, expected: float, stream: Stream) -> float:
    """Draw gamma, the narrow deviation and the Cauchy's weight. Return gamma."""
    z = normal_pair(stream)[0]
    noise = math.inf if cell.failed else 1 / (cell.total * cell.precision * cell.trend)
    narrow = condition.narrow / (cell.precision * cell.trend)
    gamma, centre = 0.0, cell.sign * condition.hit_centre
    if cell.sign:
        prior = condition.hit_variance / cell.hit_weight
        beyond = _shrunk(cell.mean - expected - centre, prior, noise + narrow, lane(z, 0))
        gamma = centre + beyond
        rate = (1 + beyond**2 / condition.hit_variance) / 2
        cell.hit_weight = -math.log(one_uniform(stream)) / rate
    else:
        cell.hit_weight = lane(z, 0) ** 2 + 1e-30
    cell.deviation = gamma + _shrunk(cell.mean - expected - gamma, narrow, noise, lane(z, 1))
    return gamma


@routine
def _update_weights(
    chain: Blocks, cell: Cell, condition: Condition, expected: float, gamma: float, stream: Stream
) -> float:
    """Draw the pinnings' weights. Return their sum of squares, with `narrow` integrated out."""
    level, precision = expected + cell.deviation, cell.precision * cell.trend
    total, first, second = 0.0, 0.0, 0.0
    for index in range(cell.first, cell.first + cell.count):
        pinning, u = chain.pinnings[index], uniform(stream)
        error = pinning.level - level
        rate = (ERROR_DF + precision * pinning.precision * error**2) / 2
        weight = -math.log(lane(u, 0) * lane(u, 1) * lane(u, 2)) / rate  # a Gamma of shape 3
        if cell.failed:
            weight = _gamma(stream, ERROR_DF / 2) / (ERROR_DF / 2)
        weight *= pinning.precision
        total, first, second = total + weight, first + weight * error, second + weight * error**2
    cell.total, cell.mean = total, level + first / total
    between = (cell.mean - expected - gamma) ** 2 / (1 / total + condition.narrow)
    return 0.0 if cell.failed else cell.trend * (second - first**2 / total + between)


@inline
def _shrunk(observed: float, prior: float, noise: float, z: float) -> float:
    """Return a posterior draw of a Normal about 0, from the variances and a standard Normal z."""
    share = prior / (prior + noise)
    return share * observed + z * math.sqrt(1 / (1 / prior + 1 / noise))


@inline
def _density(residual: float, variance: float) -> float:
    return math.exp(-0.5 * residual**2 / variance) / (_ROOT_2_PI * math.sqrt(variance))


@routine
def _normal(stream: Stream) -> float:
    return lane(normal_pair(stream)[0], 0)


@routine
def _gamma(stream: Stream, shape: float) -> float:
    """Return a Gamma draw with rate 1 and a shape of at least 1 (Marsaglia and Tsang, 2000)."""
    d = shape - 1 / 3
    while True:
        z, u = _normal(stream), one_uniform(stream)
        v = (1 + z / math.sqrt(9 * d)) ** 3
        if v > 0 and (u < 1 - 0.0331 * z**4 or math.log(u) < z * z / 2 + d * (1 - v + math.log(v))):
            return d * v
