"""Solve one system after another, factorising only when the old factors no longer pay."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from tablo_py.linalg.condense import SingularError
from tablo_py.linalg.factors import Attempt, Factors
from tablo_py.linalg.guessing import Guesser
from tablo_py.linalg.pattern import Flags, Pattern, Vector

# Data have about seven digits. A matrix that magnifies their error this much decides nothing.
_MOST_SENSITIVITY = 1e7
# That measure is blind where rows outnumber their unknowns: there only rounding hides a zero pivot.
_MOST_GAIN = 1e11
# Small systems are solved to rounding error, which costs them nothing.
_SMALL_SYSTEM, _SMALL_TOLERANCE = 5000, 1e-13
_ACCEPTABLE = 1e-8
# A factorisation costs about this many sweeps, and a pass with fresh factors this few.
_FACTORISATION_SWEEPS, _USUAL_SWEEPS = 300, 20


@dataclass
class Effort:
    solves: int = 0
    factorisations: int = 0
    sweeps: int = 0
    torn: int = 0
    core: int = 0
    worst_residual: float = 0.0
    sensitivity: float = 0.0


class Solver:
    """`unitless` marks the unknowns that are of one size by nature, such as percentages."""

    def __init__(self, pattern: Pattern, unitless: Flags, tolerance: float = 1e-9) -> None:
        self.effort = Effort()
        self.column_scale: Vector = np.ones(pattern.shape[1])
        self._pattern, self._unitless = pattern, unitless
        self.tolerance = tolerance if pattern.shape[0] > _SMALL_SYSTEM else _SMALL_TOLERANCE
        self._factors: Factors | None = None
        self._guessers: dict[int, Guesser] = {}
        self._wasted_sweeps = 0

    def solve(self, values: Vector, sides: Sequence[Vector]) -> list[Vector]:
        """The solution for each right-hand side. Give the sides in the same order each time."""
        with np.errstate(all="ignore"):
            if self._factors is not None and self._wasted_sweeps < _FACTORISATION_SWEEPS:
                self._factors.load(values)
                if (solutions := self._solve_each(self._factors, values, sides)) is not None:
                    return solutions
            if (solutions := self._solve_each(self._factorise(values), values, sides)) is None:
                raise SingularError
            return solutions

    def _factorise(self, values: Vector) -> Factors:
        self._factors, self._guessers, self._wasted_sweeps = None, {}, 0
        self.effort.factorisations += 1
        factors = Factors(self._pattern, values, self._unitless)
        sensitivity = factors.condense()
        if not (sensitivity.to_entries < _MOST_SENSITIVITY and sensitivity.to_rhs < _MOST_GAIN):
            raise SingularError
        self.effort.sensitivity = max(self.effort.sensitivity, sensitivity.to_entries)
        self.effort.torn, self.effort.core = factors.ordering.torn, factors.condensed.core_size
        self._factors, self.column_scale = factors, factors.column_scale
        return factors

    def _solve_each(
        self, factors: Factors, values: Vector, sides: Sequence[Vector]
    ) -> list[Vector] | None:
        solutions = []
        for number, rhs in enumerate(sides):
            attempt = self._attempt(factors, values, rhs, number)
            self.effort.sweeps += attempt.sweeps
            self._wasted_sweeps += max(attempt.sweeps - _USUAL_SWEEPS, 0)
            if not attempt.residual <= _ACCEPTABLE:
                return None
            self.effort.solves += 1
            self.effort.worst_residual = max(self.effort.worst_residual, attempt.residual)
            solutions.append(attempt.solution)
        return solutions

    def _attempt(self, factors: Factors, values: Vector, rhs: Vector, number: int) -> Attempt:
        if not rhs.any():
            return Attempt(np.zeros_like(rhs), np.empty(0), 0, 0.0)
        if number not in self._guessers:
            self._guessers[number] = Guesser(values, rhs)
        guesser = self._guessers[number]
        sketch = guesser.sketch(values, rhs)
        attempt = factors.solve(rhs, guesser.guess(sketch), self.tolerance)
        guesser.remember(sketch, attempt.torn)
        return attempt
