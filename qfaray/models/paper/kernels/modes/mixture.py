"""The mixture over an ORF's modes, from which jumps are proposed.

Coordinates are the control's centres, the control's log precisions, the query's log precisions
and, where delta is 1, the query's centres. A component is a multivariate Student's t.
"""

import math

from qfaray.models.paper.kernels.chain import Chain
from qfaray.models.paper.kernels.density.hierarchy import tie_query
from qfaray.models.paper.kernels.records import (
    CONTROL,
    COORDINATES,
    QUERY,
    Design,
    Mixture,
    Point,
    Population,
)
from qfaray.numerics.compiler import inline, routine
from qfaray.numerics.lanes import Lanes, any_lane, equal, fill, lane, sqrt, where
from qfaray.numerics.special import log
from qfaray.numerics.streams import normal_pair, uniform

DEGREES = 6
_T_CONSTANTS = tuple(
    math.gamma((DEGREES + size) / 2) / math.gamma(DEGREES / 2) / (DEGREES * math.pi) ** (size / 2)
    for size in range(COORDINATES + 1)
)


@inline
def dimensions(design: Design, delta: float) -> int:
    return design.traits * (1 + design.conditions + int(delta))


@inline
def packed(row: int, column: int) -> int:
    """The position of an entry of a lower triangle stored row by row."""
    return row * (row + 1) // 2 + column


@routine
def read_point(chain: Chain, point: Point) -> None:
    """Put the point's coordinates in `x`."""
    x, traits = chain.mixture_work.x, chain.design.traits
    for trait in range(traits):
        x[trait] = point.centre[CONTROL][trait]
        x[traits + trait] = point.log_tau[CONTROL][trait]
        x[2 * traits + trait] = point.log_tau[QUERY][trait]
        x[3 * traits + trait] = point.centre[QUERY][trait]


@routine
def write_point(chain: Chain, population: Population, point: Point) -> None:
    """Give the point the coordinates in `x`."""
    x, traits = chain.mixture_work.x, chain.design.traits
    for trait in range(traits):
        point.centre[CONTROL][trait] = x[trait]
        point.log_tau[CONTROL][trait] = x[traits + trait]
        point.log_tau[QUERY][trait] = x[2 * traits + trait]
        point.centre[QUERY][trait] = x[3 * traits + trait]
    tie_query(population, point)


@routine
def mean_offset(chain: Chain, condition: int, trait: int) -> float:
    """Return the mean offset of the cultures in one of the isolated ORF's groups."""
    first, last, total = chain.single.first[condition], chain.single.first[condition + 1], 0.0
    for row in range(first, last if chain.design.plates else first):
        total += lane(chain.cultures[row].offset[trait], 0) / (last - first)
    return total


@routine
def follow_population(chain: Chain, mixture: Mixture, population: Population) -> None:
    """Prepare to move and scale the isolated ORF's log precisions to these families.

    In a small screen a family's sigma ranges over orders of magnitude, and a mixture fitted under
    one value would be useless under another. The centres give way as far as the plates have moved.
    """
    design, work = chain.design, chain.mixture_work
    for coordinate in range(COORDINATES):
        work.offset[coordinate], work.pull[coordinate], work.spread[coordinate] = 0.0, 1.0, 1.0
    for condition in range(design.conditions):
        information = 0.5 * lane(chain.single.cultures[condition], 0)
        for trait in range(design.traits):
            family, coordinate = (
                design.family[condition][trait],
                design.traits * (1 + condition) + trait,
            )
            now, then = population.family_sigma[family], mixture.family_sigma[family]
            force = now * population.family_mean[family] - then * mixture.family_mean[family]
            force += (now - then) * lane(chain.single.point.trend[condition][trait], 0)
            work.offset[coordinate] = force / (now + information)
            work.pull[coordinate] = (then + information) / (now + information)
            work.spread[coordinate] = math.sqrt(work.pull[coordinate])
            drift = mean_offset(chain, condition, trait) - mixture.offset[condition][trait]
            work.offset[3 * design.traits * condition + trait] = -drift


@routine
def mixture_density(chain: Chain, mixture: Mixture, point: Point) -> Lanes:
    """Return the density at the point, and leave each component's part of it in `share`."""
    read_point(chain, point)
    work, total = chain.mixture_work, fill(0.0)
    for index in range(mixture.count):
        mode, size = mixture.modes[index], dimensions(chain.design, mixture.modes[index].delta)
        volume, squares = 1.0, fill(0.0)
        for row in range(size):
            gap = (work.x[row] - (work.offset[row] + work.pull[row] * mode.mean[row])) * (
                1 / work.spread[row]
            )
            for column in range(row):
                gap -= mode.factor[packed(row, column)] * work.z[column]
            z = work.z[row] = gap * (1 / mode.factor[packed(row, row)])
            volume, squares = (
                volume * work.spread[row] * mode.factor[packed(row, row)],
                squares + z * z,
            )
        base = DEGREES / (DEGREES + squares)
        part = (sqrt(base) if size % 2 else fill(1.0)) * (mode.weight * _T_CONSTANTS[size] / volume)
        for _ in range((DEGREES + size) // 2):
            part *= base
        work.share[index] = where(equal(point.delta, mode.delta), part, 0.0)
        total += work.share[index]
    return total


@routine
def draw_from_mixture(chain: Chain, mixture: Mixture, population: Population, point: Point) -> None:
    """Write eight independent draws of the ORF's parameters, apart from nu, into the point."""
    work, stream = chain.mixture_work, chain.stream
    scale = sqrt(-0.5 * DEGREES / log(uniform(stream) * uniform(stream) * uniform(stream)))
    for row in range(0, COORDINATES, 2):
        first, second = normal_pair(stream)
        work.z[row], work.z[row + 1] = scale * first, scale * second
    read_point(chain, point)
    left = uniform(stream)
    for index in range(mixture.count):
        mode = mixture.modes[index]
        chosen = (left >= 0) & (left < (mode.weight if index + 1 < mixture.count else math.inf))
        left -= mode.weight
        point.delta = where(chosen, mode.delta, point.delta)
        for row in range(dimensions(chain.design, mode.delta) if any_lane(chosen) else 0):
            lean = fill(0.0)
            for column in range(row + 1):
                lean += mode.factor[packed(row, column)] * work.z[column]
            x = work.offset[row] + work.pull[row] * mode.mean[row] + work.spread[row] * lean
            work.x[row] = where(chosen, x, work.x[row])
    write_point(chain, population, point)
