"""Cholesky factors and their solves.

LAPACK's last digits depend on how many threads it has, which differs between a driver and an
actor. These do not, so one seed gives the same draws in both.
"""

import math

import numpy as np

from qfaray.numerics.compiler import kernel


@kernel
def factorise(matrix: np.ndarray) -> bool:
    """Replace the lower triangle by L, where L L' is the matrix. False if there is no such L."""
    for row in range(len(matrix)):
        for column in range(row + 1):
            left = matrix[row, column]
            for earlier in range(column):
                left -= matrix[row, earlier] * matrix[column, earlier]
            if column < row:
                matrix[row, column] = left / matrix[column, column]
            elif left > 0:
                matrix[row, row] = math.sqrt(left)
            else:
                return False
    return True


@kernel
def solve(factors: np.ndarray, vectors: np.ndarray, transposed: bool) -> None:
    """Replace each vector v by the x of L x = v, or of L' x = v, with its own factor L."""
    size = vectors.shape[1]
    for index in range(len(vectors)):
        for step in range(size):
            row = size - 1 - step if transposed else step
            left = vectors[index, row]
            if not transposed:
                for column in range(row):
                    left -= factors[index, row, column] * vectors[index, column]
            vectors[index, row] = left = left / factors[index, row, row]
            if transposed:
                for column in range(row):
                    vectors[index, column] -= factors[index, row, column] * left
