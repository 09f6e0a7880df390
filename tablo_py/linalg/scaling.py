"""Scale a matrix so that the sizes of its entries can be compared."""

from __future__ import annotations

import numpy as np

from tablo_py.linalg.pattern import Flags, Integers, Matrix, Vector, per_row, row_numbers


def equilibrate(matrix: Matrix, unitless: Flags) -> tuple[Vector, Vector]:
    """Scale `matrix` in place, and return its row and column multipliers."""
    rows, columns = scales_for(matrix.indptr, matrix.indices, matrix.data, unitless)
    matrix.data *= np.repeat(rows, np.diff(matrix.indptr))
    matrix.data *= columns.take(matrix.indices)
    return rows, columns


def scales_for(
    indptr: Integers, indices: Integers, data: Vector, unitless: Flags
) -> tuple[Vector, Vector]:
    """Row and column multipliers for compressed rows, after which each row's largest entry is one.

    The unknowns of `unitless` columns are all of one size already. Any other takes the size at
    which it would weigh as much as those that it shares rows with.
    """
    rows, magnitude = row_numbers(indptr), abs(data)
    columns = unitless.astype(float)
    largest = per_row(np.maximum, magnitude * columns.take(indices), indptr)
    pending = np.flatnonzero((~unitless).take(indices))
    while (usable := pending[largest[rows[pending]] > 0]).size:
        own = indices[usable]
        logs = np.bincount(own, np.log(largest[rows[usable]] / magnitude[usable]), len(columns))
        counts = np.bincount(own, minlength=len(columns))
        found = counts > 0
        columns[found] = np.exp(logs[found] / counts[found])
        is_done = found[indices[pending]]
        done, pending = pending[is_done], pending[~is_done]
        np.maximum.at(largest, rows[done], magnitude[done] * columns[indices[done]])
    columns[columns == 0] = 1
    np.maximum.at(largest, rows[pending], magnitude[pending])
    return 1 / np.where(largest > 0, largest, 1), columns
