"""The points of a sensitivity analysis, and the statistics of results at them.

A point has a coordinate for each uncertain quantity, counted in standard deviations from its mean.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from statistics import NormalDist

import numpy as np

DISTRIBUTIONS = ("uniform", "triangular", "normal")
# From the mean to either bound, in standard deviations.
HALF_WIDTHS = {"uniform": math.sqrt(3), "triangular": math.sqrt(6)}


def stroud_points(count: int) -> np.ndarray:
    """Stroud's (1957) 2n points of equal weight, for n independent symmetric distributions.

    They give the exact mean of any polynomial of degree 3 or less.
    """
    steps = np.arange(1, 2 * count + 1)
    angles = np.outer(steps, np.arange(1, count, 2)) * np.pi / count
    points = np.empty((2 * count, count))
    points[:, 0 : count - 1 : 2] = math.sqrt(2) * np.cos(angles)
    points[:, 1::2] = math.sqrt(2) * np.sin(angles)
    if count % 2:
        points[:, -1] = (-1.0) ** steps
    return points


def random_points(distributions: Sequence[str], draws: int, seed: int) -> np.ndarray:
    """More draws from one seed begin with the same points, so a sample can be extended."""
    shares = np.random.Generator(np.random.PCG64(seed)).random((draws, len(distributions)))
    return np.column_stack(list(map(_quantiles, distributions, shares.T)))


def _quantiles(distribution: str, shares: np.ndarray) -> np.ndarray:
    if distribution == "normal":
        return np.array([NormalDist().inv_cdf(share) for share in shares])
    centred = 2 * shares - 1
    if distribution == "triangular":
        centred = np.sign(centred) * (1 - np.sqrt(1 - abs(centred)))
    return np.asarray(HALF_WIDTHS[distribution] * centred)


def summarise(values: np.ndarray, confidence: float, *, is_random: bool) -> dict[str, object]:
    """The statistics of each column of `values`, which has a row for each point."""
    mean = values.mean(axis=0)
    deviation = values.std(axis=0, ddof=int(is_random))
    outside = 1 - confidence / 100
    if is_random:
        lower, upper = np.quantile(values, [outside / 2, 1 - outside / 2], axis=0)
    else:
        reach = deviation / math.sqrt(outside)
        lower, upper = mean - reach, mean + reach
    return {
        "mean": mean,
        "deviation": deviation,
        "lower": lower,
        "upper": upper,
        "interval": f"{confidence:g}% {'percentile' if is_random else 'Chebyshev'}",
        "points": len(values),
    }
