"""A flat culture's table times its group's Normal distribution: integral, draws and density.

These work on one lane of the group at a time, since their own lanes are the table's cells.
"""

import math

from qfaray.models.paper.kernels.chain import Chain, TableWork
from qfaray.models.paper.kernels.density.hierarchy import Group
from qfaray.models.paper.kernels.records import CELLS, K, R, Table
from qfaray.numerics.compiler import inline, routine
from qfaray.numerics.lanes import WIDTH, fill, lane, total, where
from qfaray.numerics.special import normal_tail, rough_normal_tail
from qfaray.numerics.streams import normal_between, one_uniform
from qfaray.numerics.structs import load, store


@routine
def _cell_masses(
    table: Table, trait: int, centre: float, tau: float, rough: bool, work: TableWork
) -> None:
    """The Normal's mass in each cell, from tails so that it is precise on both sides."""
    root_tau = math.sqrt(tau)
    work.tail[0] = 0.0
    for start in range(0, CELLS, WIDTH):
        z = (load(table.edges[trait], start) - centre) * root_tau
        tail = rough_normal_tail(z) if rough else normal_tail(z)
        store(work.tail, start + 1, where(z < 0, tail, -1e-305 - tail))
    for start in range(0, CELLS, WIDTH):
        below, above = load(work.tail, start), load(work.tail, start + 1)
        mass = above - below + (where(above < 0, 1.0, 0.0) - where(below < 0, 1.0, 0.0))
        store(work.mass[trait], start, where(mass < 1e-130, 0.0, mass))


@routine
def integrate(table: Table, member: Group, position: int, rough: bool, work: TableWork) -> float:
    """The table's integral over the group's Normal. `draw` then draws from their product."""
    _cell_masses(
        table, K, lane(member.centre_K, position), lane(member.tau_K, position), rough, work
    )
    _cell_masses(
        table, R, lane(member.centre_r, position), lane(member.tau_r, position), rough, work
    )
    integral = fill(0.0)
    for start in range(0, CELLS, WIDTH):
        even = odd = fill(0.0)
        for row in range(0, CELLS, 2):
            even += work.mass[R][row] * load(table.likelihood[row], start)
            odd += work.mass[R][row + 1] * load(table.likelihood[row + 1], start)
        column = (even + odd) * load(work.mass[K], start)
        store(work.column, start, column)
        integral += column
    return total(integral)


@inline
def _within(chain: Chain, table: Table, trait: int, cell: int, centre: float, tau: float) -> float:
    root_tau = math.sqrt(tau)
    low = (table.edges[trait][cell - 1] - centre) * root_tau if cell else -math.inf
    high = (table.edges[trait][cell] - centre) * root_tau
    return centre + normal_between(chain.stream, low, high) / root_tau


@routine
def draw(chain: Chain, table: Table, member: Group, position: int) -> tuple[float, float]:
    """Draw log K and log r. They are NaN if the product has no mass."""
    work = chain.table_work
    integral = integrate(table, member, position, False, work)
    if not integral > 0:
        return math.nan, math.nan
    cell_K, left = 0, one_uniform(chain.stream) * integral
    while cell_K < CELLS - 1 and left > work.column[cell_K]:
        left -= work.column[cell_K]
        cell_K += 1
    cell_r, left = 0, one_uniform(chain.stream) * work.column[cell_K] / work.mass[K][cell_K]
    while cell_r < CELLS - 1:
        left -= work.mass[R][cell_r] * table.likelihood[cell_r][cell_K]
        if left <= 0:
            break
        cell_r += 1
    log_K = _within(
        chain, table, K, cell_K, lane(member.centre_K, position), lane(member.tau_K, position)
    )
    log_r = _within(
        chain, table, R, cell_r, lane(member.centre_r, position), lane(member.tau_r, position)
    )
    return log_K, log_r


@routine
def height(table: Table, log_K: float, log_r: float) -> float:
    """The tabulated likelihood."""
    below_K = below_r = fill(0.0)
    for start in range(0, CELLS, WIDTH):
        below_K += where(load(table.edges[K], start) < log_K, 1.0, 0.0)
        below_r += where(load(table.edges[R], start) < log_r, 1.0, 0.0)
    return table.likelihood[min(int(total(below_r)), CELLS - 1)][
        min(int(total(below_K)), CELLS - 1)
    ]
