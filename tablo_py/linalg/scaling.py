"""Scale a matrix so that the sizes of its entries can be compared."""

from __future__ import annotations

import numpy as np

from tablo_py.linalg.pattern import Flags, Matrix, Vector, per_row, row_numbers


def equilibrate(matrix: Matrix, unitless: Flags) -> tuple[Vector, Vector]:
    """Scale `matrix` in place, and return its row and column multipliers.

    The unknowns of `unitless` columns are all of one size already. Any other takes the size at
    which it would weigh as much as those that it shares rows with.
    """
    rows, magnitude = row_numbers(matrix.indptr), abs(matrix.data)
    columns = unitless.astype(float)
    largest = per_row(np.maximum, magnitude * columns[matrix.indices], matrix.indptr)
    pending = np.flatnonzero(~unitless[matrix.indices])
    while (usable := pending[largest[rows[pending]] > 0]).size:
        own = matrix.indices[usable]
        logs = np.bincount(own, np.log(largest[rows[usable]] / magnitude[usable]), len(columns))
        counts = np.bincount(own, minlength=len(columns))
        found = counts > 0
        columns[found] = np.exp(logs[found] / counts[found])
        is_done = found[matrix.indices[pending]]
        done, pending = pending[is_done], pending[~is_done]
        np.maximum.at(largest, rows[done], magnitude[done] * columns[matrix.indices[done]])
    columns[columns == 0] = 1
    np.maximum.at(largest, rows[pending], magnitude[pending])
    multipliers = 1 / np.where(largest > 0, largest, 1)
    matrix.data *= multipliers[rows]
    matrix.data *= columns[matrix.indices]
    return multipliers, columns
