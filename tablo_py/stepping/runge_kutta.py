"""One stride of Dormand and Prince's eighth-order Runge-Kutta method."""

from __future__ import annotations

import numpy as np

from tablo_py.stepping.problem import Outcome, Rates, State

PASSES = 12
ORDER = 6  # the error estimate is that of the embedded fifth-order result
FEWEST_FIGURES = 4  # strides any coarser are too long for that estimate to be trusted


def dormand_prince(rates: Rates, state: State, start: float, stop: float) -> Outcome:
    from scipy.integrate import DOP853  # for its coefficients; slow to import

    length = stop - start
    stages = np.empty((PASSES, len(state)))
    stages[0] = rates(start, state, length)
    for stage in range(1, PASSES):
        trial = state + (length * DOP853.A[stage, :stage]) @ stages[:stage]
        stages[stage] = rates(start + DOP853.C[stage] * length, trial, length)
    error = abs((length * DOP853.E5[:PASSES]) @ stages)
    return Outcome(state + (length * DOP853.B) @ stages, error)
