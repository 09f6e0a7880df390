"""Solve a textbook-sized system densely, in less time than scipy takes to import."""

from __future__ import annotations

from collections.abc import Callable, Sequence

import numpy as np

from tablo_py.linalg.pattern import Vector, row_numbers
from tablo_py.linalg.scaling import scales_for
from tablo_py.linalg.task import Task

# From a matrix's values and some right-hand sides to their solutions.
Solve = Callable[[Vector, Sequence[Vector]], list[Vector]]

_LARGEST = 250
# Anything worse conditioned goes to the general solver, which alone may call it singular.
_PLAINLY_REGULAR = 1e6
_LARGEST_RESIDUAL = 1e-12


def solver_for(task: Task) -> Solve:
    def solve(values: Vector, sides: Sequence[Vector]) -> list[Vector]:
        with np.errstate(all="ignore"):
            solutions = _solve_densely(task, values, np.transpose(sides))
        return _general_solver(task)(values, sides) if solutions is None else list(solutions.T)

    return solve if 0 < task.pattern.shape[0] <= _LARGEST else _general_solver(task)


def _general_solver(task: Task) -> Solve:
    from tablo_py.linalg.solver import Solver

    return Solver(task).solve


def _solve_densely(task: Task, values: Vector, sides: Vector) -> Vector | None:
    pattern = task.pattern
    matrix = np.zeros(pattern.shape)
    np.add.at(matrix, (row_numbers(pattern.indptr), pattern.indices), values[pattern.sources])
    rows, columns = np.nonzero(matrix)
    indptr = np.searchsorted(rows, np.arange(len(matrix) + 1))
    row_scale, column_scale = scales_for(
        indptr, columns, matrix[rows, columns], task.unitless, sides[:, 0]
    )
    matrix *= np.outer(row_scale, column_scale)
    try:
        inverse = np.linalg.inv(matrix)
    except np.linalg.LinAlgError:
        return None
    # The entries count before they add up, since a cell may hold only what rounding left of them.
    norm = (row_scale * pattern.times(abs(values), column_scale)).max()
    if not norm * np.linalg.norm(inverse, np.inf) < _PLAINLY_REGULAR:
        return None
    sides = sides * row_scale[:, None]
    solutions = inverse @ sides
    solutions += inverse @ (sides - matrix @ solutions)
    if not abs(sides - matrix @ solutions).max() <= _LARGEST_RESIDUAL * abs(solutions).max():
        return None
    task.column_scale, task.effort.core = column_scale, len(matrix)
    task.effort.factorisations += 1
    unscaled: Vector = solutions * column_scale[:, None]
    return unscaled
