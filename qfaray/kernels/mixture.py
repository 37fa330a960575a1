"""The mixture over an ORF's modes, from which jumps are proposed.

Coordinates are the control's centres, the control's log precisions, the query's log precisions
and, where delta is 1, the query's centres. A component makes them a triangular transform of
independent Student's t variables. So the query's can be drawn alone, given the control's.
"""

import math

import numpy as np

from qfaray.kernels.compiler import inline, kernel
from qfaray.kernels.hierarchy import tie_query
from qfaray.kernels.records import CONTROL, COORDINATES, QUERY, Context, Record
from qfaray.kernels.streams import student, uniform

DEGREES = 7
_T_CONSTANT = math.gamma(4) / (math.gamma(3.5) * math.sqrt(DEGREES * math.pi))


@inline
def dimensions(design: Record, delta: int) -> int:
    return design.traits * (1 + design.conditions + delta)


@inline
def packed(row: int, column: int) -> int:
    """The position of an entry of a lower triangle stored row by row."""
    return row * (row + 1) // 2 + column


@kernel
def read_point(context: Context, point: Record) -> None:
    """Put the point's coordinates in work.x."""
    x, traits = context.work.x, context.design.traits
    for trait in range(traits):
        x[trait] = point.centre[CONTROL, trait]
        x[traits + trait] = point.log_tau[CONTROL, trait]
        x[2 * traits + trait] = point.log_tau[QUERY, trait]
        x[3 * traits + trait] = point.centre[QUERY, trait]


@kernel
def write_point(context: Context, point: Record) -> None:
    """Give the point the coordinates in work.x."""
    x, traits = context.work.x, context.design.traits
    for trait in range(traits):
        point.centre[CONTROL, trait] = x[trait]
        point.log_tau[CONTROL, trait] = x[traits + trait]
        point.log_tau[QUERY, trait] = x[2 * traits + trait]
        point.centre[QUERY, trait] = x[3 * traits + trait]
    tie_query(context.population, point)


@kernel
def follow_population(context: Context, orf: Record) -> None:
    """Prepare to move and scale the log precisions of each component to today's families.

    In a small screen a family's sigma ranges over orders of magnitude, and a mixture fitted under
    one value would be useless under another.
    """
    design, work = context.design, context.work
    for coordinate in range(COORDINATES):
        work.offset[coordinate], work.pull[coordinate], work.spread[coordinate] = 0.0, 1.0, 1.0
    for condition in range(design.conditions):
        for trait in range(design.traits):
            family = design.family[condition, trait]
            now, then = context.population.family_sigma[family], orf.search_sigma[condition, trait]
            information = 0.5 * orf.size[condition, trait]
            force = now * context.population.family_mean[family]
            force -= then * orf.search_mean[condition, trait]
            coordinate = design.traits * (1 + condition) + trait
            work.offset[coordinate] = force / (now + information)
            work.pull[coordinate] = (then + information) / (now + information)
            work.spread[coordinate] = math.sqrt(work.pull[coordinate])


@inline
def _expected(work: Record, mode: Record, row: int) -> float:
    """A coordinate's location, given the standardised values before it."""
    lean = 0.0
    for column in range(row):
        lean += mode.factor[packed(row, column)] * work.z[column]
    return work.offset[row] + work.pull[row] * mode.mean[row] + work.spread[row] * lean


@kernel
def component_density(work: Record, mode: Record, leading: int) -> float:
    """The density of the leading coordinates of work.x. It leaves them standardised in work.z."""
    scale = kernels = 1.0
    for row in range(leading):
        inverse = 1 / (work.spread[row] * mode.factor[packed(row, row)])
        z = (work.x[row] - _expected(work, mode, row)) * inverse
        work.z[row] = z
        scale, kernels = scale * inverse * _T_CONSTANT, kernels * (1 + z * z / DEGREES)
    return scale / (kernels * kernels) ** 2


@kernel
def density(context: Context, modes: np.ndarray, count: int, point: Record) -> float:
    """The mixture's density at the point. It leaves each component's part in work.share."""
    read_point(context, point)
    work, total = context.work, 0.0
    for index in range(count):
        mode = modes[index]
        work.share[index] = 0.0
        if mode.delta == point.delta:
            size = dimensions(context.design, point.delta)
            work.share[index] = mode.weight * component_density(work, mode, size)
            total += work.share[index]
    return total


@kernel
def choose(context: Context, count: int) -> int:
    """Draw a component in proportion to work.share."""
    left = 0.0
    for index in range(count):
        left += context.work.share[index]
    left *= uniform(context.stream)
    for index in range(count - 1):
        left -= context.work.share[index]
        if left < 0:
            return index
    return count - 1


@kernel
def draw(context: Context, modes: np.ndarray, count: int, point: Record, kept: int) -> None:
    """Redraw delta and all but the first `kept` coordinates, conditional on those."""
    work = context.work
    read_point(context, point)
    for index in range(count):
        work.share[index] = modes[index].weight * component_density(work, modes[index], kept)
    mode = modes[choose(context, count)]
    component_density(work, mode, kept)
    for row in range(kept, dimensions(context.design, mode.delta)):
        work.z[row] = student(context.stream, DEGREES)
        own = work.spread[row] * mode.factor[packed(row, row)] * work.z[row]
        work.x[row] = _expected(work, mode, row) + own
    point.delta = mode.delta
    write_point(context, point)
