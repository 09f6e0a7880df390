"""Follow the path of the shocks by the method that the command file names."""

from __future__ import annotations

from tablo_py.errors import TabloError
from tablo_py.simulation.path import ShockPath
from tablo_py.simulation.settings import Method
from tablo_py.stepping import runge_kutta
from tablo_py.stepping.control import adaptive_strides, equal_strides
from tablo_py.stepping.fixed import SCHEMES, Extrapolation
from tablo_py.stepping.problem import Outcome, Rates, State, Stride


def expected_passes(method: Method) -> int | None:
    return None if method.accuracy else _extrapolation(method).passes * method.subintervals


def integrate(path: ShockPath, method: Method) -> Outcome:
    chosen: Stride
    if method.name == "auto":
        _refuse_stepwise(path)
        chosen, order = runge_kutta.dormand_prince, runge_kutta.ORDER
    else:
        chosen, order = _extrapolation(method), _extrapolation(method).order

    def stride(rates: Rates, state: State, start: float, stop: float) -> Outcome:
        path.set_out_from(state)
        return chosen(rates, state, start, stop)

    if method.accuracy is None:
        return equal_strides(stride, path.rates, path.start, path.sizes, method.subintervals)
    return adaptive_strides(
        stride, order, path.rates, path.start, path.sizes, method.accuracy, 1 / method.subintervals
    )


def _extrapolation(method: Method) -> Extrapolation:
    return Extrapolation(
        SCHEMES["euler" if method.name == "johansen" else method.name], method.steps
    )


def _refuse_stepwise(path: ShockPath) -> None:
    if position := path.stepwise_statement():
        raise TabloError(
            "This acts once for each step, so the results depend on the number of steps.",
            position,
            "Name them in the command file, as in: method = euler; steps = 10;",
        )
