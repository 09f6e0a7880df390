"""Sum up the error estimates in figures."""

from __future__ import annotations

import numpy as np

from tablo_py.errors import Fault
from tablo_py.model.log import Log
from tablo_py.simulation.path import ShockPath
from tablo_py.simulation.settings import MAX_FIGURES, Method
from tablo_py.stepping.problem import Outcome

_TOO_FEW_FIGURES = 2


def accuracy_summary(
    path: ShockPath, outcome: Outcome, method: Method, log: Log
) -> tuple[str, ...]:
    """A result has f figures if its error is under 10^-f of its size, as `path.sizes` gives it."""
    if outcome.error is None or not path.endogenous.count:
        if method.name == "johansen":
            return ("One step gives a linear approximation, with no estimate of its error.",)
        return ("One run gives no estimate of its error; use two or three, as in steps = 2 4 6.",)
    relative = path.results(outcome.error)[0] / path.results(path.sizes(outcome.state))[0]
    figures = np.clip(-np.log10(np.maximum(relative, 1e-20)), 0, MAX_FIGURES).astype(int)
    worst, fewest = path.endogenous.name(int(relative.argmax())), int(figures.min())
    if fewest < _TOO_FEW_FIGURES:
        message = f"Some results, such as {worst}, are not accurate to {_TOO_FEW_FIGURES} figures."
        log.warn(Fault(message, fix="Use more steps or subintervals, or method = auto."))
    counts = np.bincount(figures)
    return (
        f"All {len(figures):,} results are accurate to at least {_figures(fewest)}; "
        f"the least accurate is {worst}.",
        *(
            f"{count:>12,} to {_figures(number)}{' or more' * (number == MAX_FIGURES)}"
            for number, count in reversed(list(enumerate(counts)))
            if count
        ),
    )


def _figures(number: int) -> str:
    return f"{number} figure{'s' * (number != 1)}"
