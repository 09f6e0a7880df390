"""One factorisation, and its use on later matrices of the same pattern."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from tablo_py.linalg.condense import AFFORDABLE_CORE, Condensed
from tablo_py.linalg.krylov import gmres
from tablo_py.linalg.pattern import MOST_SENSITIVITY, Flags, Pattern, SingularError, Vector, inverse
from tablo_py.linalg.scaling import equilibrate
from tablo_py.linalg.substitution import Substitution, torn_system
from tablo_py.linalg.tearing import tear

_MOST_ITERATIONS = 100
_MOST_REFINEMENTS = 4
_LARGEST_TYPICAL = 10.0  # of a scaled unknown, whose unit weighs as much as one percent
# Cheap factors are tried first. Exact ones may have a dense core, so only modest systems get them.
_DROPS = (2e-3, 1e-4)
_LARGEST_EXACT = 30_000
# A random right-hand side has some weight in every direction, and this resolves them all.
_PROBE_TOLERANCE = 1e-6
_MOST_GROWTH = 100


@dataclass(frozen=True)
class Attempt:
    solution: Vector
    torn: Vector  # the scaled torn unknowns: all that a later guess needs
    sweeps: int
    residual: float  # the largest of any row, relative to the size of its terms


@dataclass(frozen=True)
class Sensitivity:
    """How much a matrix magnifies errors, estimated at random."""

    to_entries: float  # Skeel's measure: relative errors in the entries
    to_rhs: float  # absolute errors in the scaled right-hand side


@dataclass(frozen=True)
class _Pass:
    unknowns: Vector
    sweeps: int
    target: float  # the error allowed in a torn unknown
    converged: bool


class Factors:
    """Substitution always uses the loaded values. Only the torn system's factors grow old."""

    condensed: Condensed
    _witness: tuple[Vector, Vector]  # a random right-hand side, and its torn unknowns

    def __init__(
        self, pattern: Pattern, values: Vector, unitless: Flags, rhs: Vector | None = None
    ) -> None:
        scaled = pattern.summed(values)
        row_scale, self.column_scale = equilibrate(scaled, unitless, rhs)
        self.ordering = ordering = tear(scaled)
        self._reduced = torn_system(scaled, ordering)
        del scaled
        self._system = Substitution(pattern, ordering)
        self._row_scale = row_scale[ordering.rows]
        self._torn_scale = self.column_scale[ordering.columns[: ordering.torn]]
        self._places = inverse(ordering.columns).astype(np.intp)
        self._random = np.random.default_rng(0)
        self.load(values)
        self._cancellation = self._system.cancellation(values)

    def condense(self) -> Sensitivity:
        """Factorise the torn system, as roughly as still solves a random right-hand side."""
        for _ in self._ever_finer_factors():
            rhs = self._random_rhs()
            first = self._probe(rhs)
            if not first.converged:
                continue
            sizes = self._system.magnitudes() @ abs(first.unknowns)
            second = self._probe(self._random.normal(size=len(sizes)) * sizes)
            if second.converged:
                self._reduced, self._witness = None, (rhs, self._torn(first))
                before, after = (abs(self._torn(one)).max(initial=0) for one in (first, second))
                to_entries = max(after / before if before else 1.0, self._cancellation)
                return Sensitivity(float(to_entries), float(before))
        raise SingularError

    def still_regular(self, values: Vector) -> bool:
        """Whether the loaded values answer a random right-hand side much as the first ones did."""
        rhs, before = self._witness
        again = self._solve_once(rhs, before, _PROBE_TOLERANCE, 0)
        return bool(
            again.converged
            and abs(self._torn(again)).max(initial=0) <= _MOST_GROWTH * abs(before).max(initial=0)
            and self._system.cancellation(values) < MOST_SENSITIVITY
        )

    def null_direction(self) -> Vector:
        """For a matrix that is singular or nearly so, a vector that it takes nearly to zero."""
        for _ in self._ever_finer_factors():
            huge = self._probe(self._random_rhs())
            if huge.converged:
                return huge.unknowns[self._places]
            # Iteration cannot recover the part of a known solution that the matrix ignores.
            known = self._system.follow(
                self._random.normal(size=self.ordering.torn) * self._torn_scale
            )
            found = self._solve_once(self._system.matrix @ known, None, 1e-10, 0)
            if found.converged:
                return (known - found.unknowns)[self._places]
        raise SingularError

    def load(self, values: Vector) -> None:
        self._system.load(values)

    def solve(self, rhs: Vector, guess: Vector | None, tolerance: float) -> Attempt:
        """Refine until the true residual is small, or has had its chances."""
        rhs = rhs[self.ordering.rows]
        floor = 1e-3 * min(1.0, float(abs(rhs * self._row_scale).max(initial=0)))
        first = self._solve_once(rhs, guess, tolerance, floor)
        solution, sweeps = first.unknowns, first.sweeps
        # Even the mean can be ruled by one huge unknown. Refinement then serves the others.
        typical = min(first.target / tolerance, _LARGEST_TYPICAL)
        for refinement in range(_MOST_REFINEMENTS + 1):
            residual = rhs - self._system.matrix @ solution
            error = self._relative(residual, solution, typical, tolerance)
            if not tolerance < error < np.inf or refinement == _MOST_REFINEMENTS:
                break
            correction = self._solve_once(residual, None, 1e-3, typical * tolerance)
            solution += correction.unknowns
            sweeps += correction.sweeps + 1
        return Attempt(solution.take(self._places), self._torn(first), sweeps, error)

    def _ever_finer_factors(self) -> Iterator[None]:
        size = self.ordering.torn
        drops = _DROPS * (size > AFFORDABLE_CORE) + (0.0,) * (size <= _LARGEST_EXACT)
        for drop in drops:
            try:
                self.condensed = Condensed(self._reduced, drop)
            except SingularError:
                continue
            yield

    def _random_rhs(self) -> Vector:
        return self._random.normal(size=len(self._places)) / self._row_scale

    def _probe(self, rhs: Vector) -> _Pass:
        return self._solve_once(rhs, None, _PROBE_TOLERANCE, 0)

    def _torn(self, solved: _Pass) -> Vector:
        return solved.unknowns[: self.ordering.torn] / self._torn_scale

    def _solve_once(
        self, rhs: Vector, guess: Vector | None, tolerance: float, floor: float
    ) -> _Pass:
        system, count = self._system, self.ordering.torn
        start = np.zeros(count) if guess is None else guess
        unknowns = system.follow(start * self._torn_scale, rhs)
        step = self._precondition(rhs[:count] - system.torn_rows(unknowns))
        # The mean size, since a few huge unknowns must not excuse errors in all the others.
        target = tolerance * max(float(abs(start + step).mean()) if count else 0.0, floor)
        change, sweeps, converged = gmres(self._apply, step, target * count**0.5, _MOST_ITERATIONS)
        if sweeps:
            unknowns = system.follow((start + change) * self._torn_scale, rhs)
        system.complete(unknowns, rhs)
        return _Pass(unknowns, sweeps + 1 + bool(sweeps), target, converged)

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
