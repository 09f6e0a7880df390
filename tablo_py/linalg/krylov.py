"""GMRES. Unlike scipy's, it spends no product on a first or last residual: products are dear."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from tablo_py.linalg.pattern import Vector


def gmres(
    apply: Callable[[Vector], Vector], residual: Vector, target: float, limit: int
) -> tuple[Vector, int, bool]:
    """x with |residual - apply(x)| <= target; the products used; and whether it got there."""
    norm = float(np.linalg.norm(residual))
    if not target < norm < np.inf:
        return np.zeros_like(residual), 0, norm <= target
    basis = np.empty((limit + 1, len(residual)))
    basis[0] = residual / norm
    projection = np.zeros((limit + 1, limit))
    wanted = np.zeros(limit + 1)
    wanted[0] = norm
    for count in range(1, limit + 1):
        direction = apply(basis[count - 1])
        if not np.isfinite(direction).all():
            return np.zeros_like(residual), count, False
        for _ in range(2):  # once is not enough to keep the basis orthogonal
            overlap = basis[:count] @ direction
            direction -= overlap @ basis[:count]
            projection[:count, count - 1] += overlap
        length = projection[count, count - 1] = np.linalg.norm(direction)
        small = projection[: count + 1, :count]
        weights = np.linalg.lstsq(small, wanted[: count + 1])[0]
        left = np.linalg.norm(wanted[: count + 1] - small @ weights)
        if left <= target or length == 0:
            break
        basis[count] = direction / length
    return weights @ basis[:count], count, bool(left <= target)
