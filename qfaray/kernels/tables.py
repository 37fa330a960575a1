"""A flat culture's table times its group's Normal distribution: integral, draws and density."""

import math

import numpy as np

from qfaray.kernels import lanes
from qfaray.kernels.compiler import inline, kernel
from qfaray.kernels.lanes import WIDTH
from qfaray.kernels.quadratic import Group
from qfaray.kernels.records import CELLS, K, R, Record
from qfaray.kernels.special import normal_tail_lanes
from qfaray.kernels.streams import normal_between, uniform


@inline
def _cell_masses(table: Record, trait: int, centre: float, tau: float, work: Record) -> None:
    """The Normal's mass in each cell, from tails so that it is precise on both sides."""
    root_tau = math.sqrt(tau)
    work.tail[0] = 0.0
    for start in range(0, CELLS, WIDTH):
        z = (lanes.load(table.edges, trait * CELLS + start) - centre) * root_tau
        tail = normal_tail_lanes(z)
        lanes.store(work.tail, start + 1, lanes.where_less(z, 0.0, tail, -1e-305 - tail))
    for start in range(0, CELLS, WIDTH):
        below, above = lanes.load(work.tail, start), lanes.load(work.tail, start + 1)
        crossed = lanes.where_less(above, 0, 1.0, 0.0) - lanes.where_less(below, 0, 1.0, 0.0)
        mass = above - below + crossed
        lanes.store(work.mass, trait * CELLS + start, lanes.where_less(mass, 1e-150, 0.0, mass))


@kernel
def integrate(table: Record, group: Group, work: Record) -> float:
    """The table's integral over the group's Normal. `draw` then draws from their product."""
    _cell_masses(table, K, group.centre_K, group.tau_K, work)
    _cell_masses(table, R, group.centre_r, group.tau_r, work)
    total = lanes.zeros()
    for start in range(0, CELLS, WIDTH):
        even = odd = lanes.zeros()
        for row in range(0, CELLS, 2):
            even = even + work.mass[R, row] * lanes.load(table.likelihood, row * CELLS + start)
            position = (row + 1) * CELLS + start
            odd = odd + work.mass[R, row + 1] * lanes.load(table.likelihood, position)
        column = (even + odd) * lanes.load(work.mass, K * CELLS + start)
        lanes.store(work.column, start, column)
        total = total + column
    return lanes.total(total)


@inline
def _within(
    stream: Record, table: Record, trait: int, cell: int, centre: float, tau: float
) -> float:
    root_tau = math.sqrt(tau)
    low = (table.edges[trait, cell - 1] - centre) * root_tau if cell else -math.inf
    high = (table.edges[trait, cell] - centre) * root_tau
    return centre + normal_between(stream, low, high) / root_tau


@kernel
def draw(
    stream: Record, table: Record, group: Group, integral: float, work: Record
) -> tuple[float, float]:
    """Draw log K and log r. `integrate` must have just returned `integral`, above 0."""
    cell_K, left = 0, uniform(stream) * integral
    while cell_K < CELLS - 1 and left > work.column[cell_K]:
        left -= work.column[cell_K]
        cell_K += 1
    cell_r, left = 0, uniform(stream) * work.column[cell_K] / work.mass[K, cell_K]
    while cell_r < CELLS - 1:
        left -= work.mass[R, cell_r] * table.likelihood[cell_r, cell_K]
        if left <= 0:
            break
        cell_r += 1
    return (
        _within(stream, table, K, cell_K, group.centre_K, group.tau_K),
        _within(stream, table, R, cell_r, group.centre_r, group.tau_r),
    )


@kernel
def log_height(table: Record, log_K: float, log_r: float) -> float:
    """The tabulated log likelihood."""
    cell_K = cell_r = 0
    for edge in range(CELLS - 1):
        cell_K += table.edges[K, edge] < log_K
        cell_r += table.edges[R, edge] < log_r
    return math.log(np.float64(table.likelihood[cell_r, cell_K]))
