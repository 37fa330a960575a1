"""Builds the likelihood table of a flat culture.

A flat curve is explained by a small K or by a small r, so its likelihood is L-shaped and no
quadratic fits it. It is evaluated on a fine grid and condensed to a few cells, which are narrow
where it changes quickly. A table follows exactly from the P and nu that its culture has noted.

It has the tails of a likelihood with nu integrated out. Few observations leave nu free to fall, and
a culture could then go where a table for one nu has no mass, which no jump could leave.
"""

import math

from qfaray.models.paper.kernels.chain import FINE, Chain, GridWork
from qfaray.models.paper.kernels.density.likelihood import coupled_part, finite_exp, growth
from qfaray.models.paper.kernels.records import CELLS, NOISE, Culture, Design, K, R, Table
from qfaray.numerics.compiler import kernel, routine
from qfaray.numerics.lanes import WIDTH, at_least, at_most, fill, lane
from qfaray.numerics.special import decay, decay_and_rest, log
from qfaray.numerics.structs import load, store

# Cells below float32's range are impossible. A floor in their place would be a mode of its own,
# since in a large group an empty spot costs more than any floor.
_LOWEST = 1e-36
_FLATTENING = 5  # edges follow this root of the likelihood, so that its flanks get cells too
_BLURRED = 4.0  # noise standard deviations, below which a peak needs no closer grid


@routine
def _lay_axes(
    design: Design, duration: float, peak: float, log_P: float, log_nu: float, work: GridWork
) -> None:
    """Crowd the grid around the K and the r at which growth would just reach the peak.

    The further that is above the noise, the sharper the likelihood, and the closer the crowd.
    """
    log_noise, log_duration = -0.5 * log_nu, math.log(max(duration, 0.1))
    log_peak = math.log(max(peak, math.exp(log_noise + 1)))
    closeness = min(1.0, _BLURRED * math.exp(log_noise - log_peak))
    for trait in range(2):
        if trait == K:
            low, focus, width = min(log_noise, log_P) - 4, log_peak, 1.5 * closeness
        else:
            focus = math.log(max(log_peak - log_P, 2.0)) - log_duration
            low, width = -4 - log_duration, 0.8 * closeness
        high = design.ceiling[trait]
        start = math.asinh((min(low, high - 4) - focus) / width)
        end = math.asinh((high - focus) / width)
        for point in range(FINE):
            x = focus + width * math.sinh(start + (end - start) * (point + 0.5) / FINE)
            work.axis[trait][point] = x
            work.axis_value[trait][point] = math.exp(log_P - x if trait == K else x)


@routine
def _fill_grid(
    chain: Chain, culture: Culture, position: int, log_P: float, log_nu: float, count: float
) -> None:
    """Leave the flattened likelihood in grid[K][r]. The group has `count` observations."""
    work, inoculum, least = chain.grid_work, math.exp(log_P), fill(math.inf)
    for row in range(0, FINE, WIDTH):
        log_factor = coupled_part(chain.design, load(work.axis[K], row))
        store(work.rate_factor, row, finite_exp(log_factor))
    for column in range(0, FINE, WIDTH):
        r = load(work.axis_value[R], column)
        for row in range(FINE):
            store(work.grid[row], column, fill(0.0))
        for index in range(culture.first, culture.first + int(lane(culture.points, position))):
            exponent = -lane(chain.observations[index].time, position) * r
            decayed = decay_and_rest(exponent)
            density = lane(chain.observations[index].density, position)
            for row in range(FINE):
                if chain.design.coupling:
                    decayed = decay_and_rest(exponent * work.rate_factor[row])
                residual = density - inoculum * growth(decayed, work.axis_value[K][row])
                store(work.grid[row], column, load(work.grid[row], column) + residual * residual)
        for row in range(FINE):
            least = at_most(least, load(work.grid[row], column))
    best, scale = math.inf, math.exp(log_nu) / count
    for index in range(WIDTH):
        best = min(best, lane(least, index))
    for row in range(FINE):
        for column in range(0, FINE, WIDTH):
            misfit = log(1 + scale * (load(work.grid[row], column) - best))
            store(work.grid[row], column, decay(at_least(-0.5 / _FLATTENING * count * misfit, -20)))


@routine
def _choose_cells(design: Design, work: GridWork, table: Table) -> None:
    """Cut each axis so that every cell spans about the same change in the grid."""
    for point in range(FINE):
        work.change[K][point] = work.change[R][point] = 1e-7
    for row in range(1, FINE):
        along_K = 0.0
        for column in range(1, FINE):
            by_K = work.grid[row][column] - work.grid[row - 1][column]
            by_r = work.grid[row][column] - work.grid[row][column - 1]
            along_K += by_K * by_K
            work.change[R][column] += by_r * by_r
        work.change[K][row] += along_K
    for trait in range(2):
        change, remaining = work.change[trait], 0.0
        for point in range(FINE):
            change[point] = math.pow(change[point], 1 / 3)
            remaining += change[point]
        cell, spanned = 0, 0.0
        work.cell[trait][0], work.points[trait][0] = 0, 1.0
        for point in range(1, FINE):
            spanned += change[point]
            cells_left = CELLS - 1 - cell
            full = spanned + 0.5 * change[point] >= remaining / (cells_left + 1)
            if cells_left and (full or FINE - point <= cells_left):
                table.edges[trait][cell] = 0.5 * (
                    work.axis[trait][point - 1] + work.axis[trait][point]
                )
                cell, remaining, spanned = cell + 1, remaining - spanned, 0.0
                work.points[trait][cell] = 0.0
            work.cell[trait][point] = cell
            work.points[trait][cell] += 1
        table.edges[trait][CELLS - 1] = design.ceiling[trait]


@routine
def _condense(work: GridWork, table: Table) -> None:
    """Average the likelihood over the grid points of each cell."""
    for cell_K in range(CELLS):
        for cell_r in range(CELLS):
            work.sums[cell_K][cell_r] = 0.0
    for row in range(FINE):
        for column in range(FINE):
            root = work.grid[row][column]
            work.sums[work.cell[K][row]][work.cell[R][column]] += root * root * root * root * root
    for cell_K in range(CELLS):
        for cell_r in range(CELLS):
            mean = work.sums[cell_K][cell_r] / (work.points[K][cell_K] * work.points[R][cell_r])
            table.likelihood[cell_r][cell_K] = mean if mean > _LOWEST else 0.0


@routine
def _tabulate_culture(chain: Chain, culture: Culture, position: int, count: float) -> None:
    log_P, log_nu = lane(culture.table_log_P, position), lane(culture.table_log_nu, position)
    duration = peak = 0.0
    for index in range(int(lane(culture.points, position))):
        observation = chain.observations[culture.first + index]
        duration = lane(observation.time, position)
        peak = max(peak, lane(observation.density, position))
    table = chain.tables[int(lane(culture.table, position))]
    _lay_axes(chain.design, duration, peak, log_P, log_nu, chain.grid_work)
    _fill_grid(chain, culture, position, log_P, log_nu, count)
    _choose_cells(chain.design, chain.grid_work, table)
    _condense(chain.grid_work, table)


@kernel
def tabulate(chain: Chain) -> None:
    """Build the table of every flat culture."""
    for group in range(2 * len(chain.bundles)):
        bundle, condition = chain.bundles[group // 2], group % 2
        for row in range(bundle.first[condition], bundle.first[condition + 1]):
            for position in range(WIDTH):
                if lane(chain.cultures[row].table, position) >= 0:
                    count = lane(bundle.members.size[condition][NOISE], position)
                    _tabulate_culture(chain, chain.cultures[row], position, count)
