"""Builds the likelihood table of a flat culture.

A flat curve is explained by a small K or by a small r, so its likelihood is L-shaped and no
quadratic fits it. It is evaluated on a fine grid and condensed to a few cells, which are narrow
where it changes quickly.
"""

import math

from qfaray.kernels import lanes
from qfaray.kernels.compiler import kernel
from qfaray.kernels.lanes import WIDTH
from qfaray.kernels.logistic import crowding, decay_of, growth
from qfaray.kernels.records import CELLS, FINE, Curves, K, R, Record
from qfaray.kernels.special import exp_lanes

# Cells below float32's range are impossible. A floor in their place would be a mode of its own,
# since in a large group an empty spot costs more than any floor.
_LOWEST = 1e-36
_FLATTENING = 0.2  # edges follow this power of the likelihood, so that its flanks get cells too


@kernel
def tabulate_orf(design: Record, curves: Curves, orf: Record, work: Record) -> None:
    """Build the ORF's tables at the P and nu that it has noted for them."""
    for condition in range(design.conditions):
        for index in range(orf.first[condition], orf.first[condition + 1]):
            culture = curves.cultures[index]
            if culture.table >= 0:
                log_nu = orf.table_log_nu[condition]
                _lay_axes(design, curves, culture, orf.table_log_P, log_nu, work)
                _fill_grid(curves, culture, orf.table_log_P, log_nu, work)
                _choose_cells(design, work, curves.tables[culture.table])
                _condense(work, curves.tables[culture.table])


@kernel
def _lay_axes(
    design: Record, curves: Curves, culture: Record, log_P: float, log_nu: float, work: Record
) -> None:
    """Crowd the grid around the K and the r at which growth would just become visible."""
    log_noise = -0.5 * log_nu
    log_duration = math.log(max(curves.time[culture.last - 1], 0.1))
    for trait in range(2):
        if trait == K:
            low, focus, width = min(log_noise, log_P) - 4, log_noise + 1, 1.5
        else:
            low, focus, width = -4 - log_duration, 1.2 - log_duration, 0.8
        high = design.ceiling[trait]
        start = math.asinh((min(low, high - 4) - focus) / width)
        end = math.asinh((high - focus) / width)
        for point in range(FINE):
            along = start + (end - start) * (point + 0.5) / FINE
            x = focus + width * math.sinh(along)
            work.axis[trait, point] = x
            work.axis_value[trait, point] = crowding(x, log_P) if trait == K else math.exp(x)


@kernel
def _fill_grid(curves: Curves, culture: Record, log_P: float, log_nu: float, work: Record) -> None:
    """Leave the flattened likelihood in work.grid[K, r]."""
    P = math.exp(log_P)
    for start in range(0, FINE * FINE, WIDTH):
        lanes.store(work.grid, start, lanes.zeros())
    for column in range(0, FINE, WIDTH):
        r = lanes.load(work.axis_value, R * FINE + column)
        for observation in range(culture.first, culture.last):
            decay = decay_of(-curves.time[observation] * r)
            density = curves.density[observation]
            for row in range(FINE):
                residual = density - P * growth(decay, work.axis_value[K, row])
                start = row * FINE + column
                lanes.store(work.grid, start, lanes.load(work.grid, start) + residual * residual)
    least = lanes.load(work.grid, 0)
    for start in range(0, FINE * FINE, WIDTH):
        squares = lanes.load(work.grid, start)
        least = lanes.where_less(squares, least, squares, least)
    lanes.store(work.column, 0, least)
    best = work.column[0]
    for lane in range(WIDTH):
        best = min(best, work.column[lane])
    scale = -0.5 * _FLATTENING * math.exp(log_nu)
    for start in range(0, FINE * FINE, WIDTH):
        exponent = scale * (lanes.load(work.grid, start) - best)
        lanes.store(work.grid, start, exp_lanes(lanes.where_less(exponent, -20, -20, exponent)))


@kernel
def _choose_cells(design: Record, work: Record, table: Record) -> None:
    """Cut each axis so that every cell spans about the same change in the grid."""
    for point in range(FINE):
        work.change[K, point] = work.change[R, point] = 1e-7
    for row in range(1, FINE):
        for column in range(1, FINE):
            height = work.grid[row, column]
            work.change[K, row] += (height - work.grid[row - 1, column]) ** 2
            work.change[R, column] += (height - work.grid[row, column - 1]) ** 2
    for trait in range(2):
        remaining = 0.0
        for point in range(FINE):
            work.change[trait, point] = work.change[trait, point] ** (1 / 3)
            remaining += work.change[trait, point]
        cell, spanned = 0, 0.0
        work.cell[trait, 0] = 0
        for point in range(1, FINE):
            spanned += work.change[trait, point]
            cells_left = CELLS - 1 - cell
            full = spanned + 0.5 * work.change[trait, point] >= remaining / (cells_left + 1)
            if cells_left and (full or FINE - point <= cells_left):
                middle = 0.5 * (work.axis[trait, point - 1] + work.axis[trait, point])
                table.edges[trait, cell] = middle
                cell, remaining, spanned = cell + 1, remaining - spanned, 0.0
            work.cell[trait, point] = cell
        table.edges[trait, CELLS - 1] = design.ceiling[trait]


@kernel
def _condense(work: Record, table: Record) -> None:
    """Average the likelihood over the grid points of each cell."""
    for cell in range(CELLS):
        work.mass[K, cell] = work.mass[R, cell] = work.column[cell] = 0.0
    for point in range(FINE):
        work.mass[K, work.cell[K, point]] += 1
        work.mass[R, work.cell[R, point]] += 1
        work.change[R, point] = 0.0
    for row in range(FINE):
        for column in range(FINE):
            work.change[R, column] += work.grid[row, column] ** round(1 / _FLATTENING)
        cell_K = work.cell[K, row]
        if row + 1 == FINE or work.cell[K, row + 1] != cell_K:
            for column in range(FINE):
                work.column[work.cell[R, column]] += work.change[R, column]
                work.change[R, column] = 0.0
            for cell_r in range(CELLS):
                points = work.mass[K, cell_K] * work.mass[R, cell_r]
                mean = work.column[cell_r] / points
                table.likelihood[cell_r, cell_K] = mean if mean > _LOWEST else 0.0
                work.column[cell_r] = 0.0
