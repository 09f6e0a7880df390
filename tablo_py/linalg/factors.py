"""One factorisation, and its use on later matrices of the same pattern."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from tablo_py.linalg.condense import Condensed
from tablo_py.linalg.krylov import gmres
from tablo_py.linalg.pattern import Flags, Pattern, Vector
from tablo_py.linalg.scaling import equilibrate
from tablo_py.linalg.substitution import Substitution, torn_system
from tablo_py.linalg.tearing import tear

_MOST_ITERATIONS = 60
_MOST_REFINEMENTS = 4


@dataclass(frozen=True)
class Attempt:
    solution: Vector
    torn: Vector  # the scaled torn unknowns: all that a later guess needs
    sweeps: int
    residual: float  # the largest of any row, relative to the size of its terms


@dataclass(frozen=True)
class Sensitivity:
    """How much a matrix magnifies errors, and the direction in which it does."""

    to_entries: float  # Skeel's measure: relative errors in the entries
    to_rhs: float  # absolute errors in the scaled right-hand side
    direction: Vector


class Factors:
    """Substitution always uses the loaded values. Only the torn system's factors grow old."""

    def __init__(self, pattern: Pattern, values: Vector, unitless: Flags) -> None:
        scaled = pattern.canonical(values)
        row_scale, self.column_scale = equilibrate(scaled, unitless)
        self.ordering = ordering = tear(scaled)
        reduced = torn_system(scaled, ordering)
        del scaled
        self.condensed = Condensed(reduced)
        self._system = Substitution(pattern, ordering)
        self._row_scale = row_scale[ordering.rows]
        self._torn_scale = self.column_scale[ordering.columns[: ordering.torn]]
        self._places = np.argsort(ordering.columns)
        self.load(values)

    def load(self, values: Vector) -> None:
        self._system.load(values)

    def solve(self, rhs: Vector, guess: Vector | None, tolerance: float) -> Attempt:
        """Refine until the true residual is small, or has had its chances."""
        rhs = rhs[self.ordering.rows]
        floor = 1e-3 * float(abs(rhs * self._row_scale).max(initial=0))
        solution, sweeps, target = self._solve_once(rhs, guess, tolerance, floor)
        for refinement in range(_MOST_REFINEMENTS + 1):
            residual = rhs - self._system.matrix @ solution
            error = self._relative(residual, solution, target / tolerance, tolerance)
            if not tolerance < error < np.inf or refinement == _MOST_REFINEMENTS:
                break
            correction, more, _ = self._solve_once(residual, None, 1e-3, target)
            solution += correction
            sweeps += more + 1
        torn = solution[: self.ordering.torn] / self._torn_scale
        return Attempt(solution[self._places], torn, sweeps, error)

    def sensitivity(self) -> Sensitivity:
        """Two condition numbers of the coupled part, estimated from random right-hand sides."""
        random, torn = np.random.default_rng(0), self.ordering.torn
        size = len(self._row_scale)
        first, _, _ = self._solve_once(random.normal(size=size) / self._row_scale, None, 1e-3, 0)
        noise = random.normal(size=size) * (self._system.magnitudes() @ abs(first))
        second, _, _ = self._solve_once(noise, None, 1e-3, 0)
        before, after = (abs(x[:torn] / self._torn_scale).max(initial=0) for x in (first, second))
        return Sensitivity(
            float(after / before) if torn else 1.0, float(before), first[self._places]
        )

    def _solve_once(
        self, rhs: Vector, guess: Vector | None, tolerance: float, floor: float
    ) -> tuple[Vector, int, float]:
        """The solution, the sweeps that it took, and the error allowed in a torn unknown."""
        system, count = self._system, self.ordering.torn
        start = np.zeros(count) if guess is None else guess
        unknowns = system.follow(start * self._torn_scale, rhs)
        step = self._precondition(rhs[:count] - system.torn_rows(unknowns))
        # The mean size, since a few huge unknowns must not excuse errors in all the others.
        target = tolerance * max(float(abs(start + step).mean()) if count else 0.0, floor)
        correction, sweeps, _ = gmres(self._apply, step, target * count**0.5, _MOST_ITERATIONS)
        if sweeps:
            unknowns = system.follow((start + correction) * self._torn_scale, rhs)
        system.complete(unknowns, rhs)
        return unknowns, sweeps + 1 + bool(sweeps), target

    def _apply(self, torn: Vector) -> Vector:
        unknowns = self._system.follow(torn * self._torn_scale)
        return self._precondition(self._system.torn_rows(unknowns))

    def _precondition(self, residual: Vector) -> Vector:
        return self.condensed.solve(residual * self._row_scale[: len(residual)])

    def _relative(
        self, residual: Vector, solution: Vector, typical: float, tolerance: float
    ) -> float:
        scaled = abs(residual * self._row_scale)
        if not np.isfinite(worst := scaled.max(initial=0)):
            return np.inf
        allowed = 100 * typical
        if worst <= tolerance * allowed:
            return float(worst / allowed) if worst else 0.0
        # Rows with large terms may have large residuals; few rows need that closer look.
        rows = np.flatnonzero(scaled > tolerance * allowed)
        terms = (abs(self._system.matrix[rows]) @ abs(solution)) * self._row_scale[rows]
        return float((scaled[rows] / (allowed + terms)).max())
