"""One step of the amplitudes: Runge-Kutta for a fixed step, Adams for an adaptive one."""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from ccs._amplitudes import AmplitudeEquation, State
from ccs._trajectories import Trajectories

Reals = NDArray[np.float64]
EquationAt = Callable[[Reals], AmplitudeEquation]

# Five past rates give order 6. Fewer need more steps for the same error, and more shrink the region of stability.
ADAMS_HISTORY = 5
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(ADAMS_HISTORY // 2 + 1)


def runge_kutta(state: State, end: float, trajectories: Trajectories, equation_at: EquationAt) -> tuple[State, float]:
    """The state at `end` by the classical fourth-order scheme, and ‖Ψ‖ there.

    The stages fall on two new times, so a step takes two factorisations.
    """
    amplitudes, first, step = state.amplitudes, state.rates[-1], end - state.times[-1]
    halfway = trajectories.advance(state.path, step / 2)
    equation = equation_at(halfway)
    second = equation.rates(amplitudes + step / 2 * first)
    third = equation.rates(amplitudes + step / 2 * second)
    path = trajectories.advance(halfway, step / 2)
    equation = equation_at(path)
    fourth = equation.rates(amplitudes + step * third)
    advanced = amplitudes + step / 6 * (first + 2 * (second + third) + fourth)
    return State(path, advanced, np.array([end]), equation.rates(advanced)[None]), equation.size(advanced)


def adams(state: State, end: float, trajectories: Trajectories, equation_at: EquationAt) -> tuple[State, float]:
    """The state at `end` by an Adams predictor and corrector, and the step's error as a wave function's length.

    A step takes one factorisation. The order is one more than the number of past rates.
    """
    step = end - state.times[-1]
    nodes = np.append((state.times - state.times[-1]) / step, 1.0)
    path = trajectories.advance(state.path, step)
    equation = equation_at(path)
    predicted = state.amplitudes + step * _integral(nodes[:-1], state.rates)
    corrected = state.amplitudes + step * _integral(nodes, np.vstack([state.rates, equation.rates(predicted)]))
    rates = np.vstack([state.rates, equation.rates(corrected)])
    # Leaving out the oldest rate lowers the order by one.
    error = equation.size(corrected - state.amplitudes - step * _integral(nodes[1:], rates[1:]))
    times = np.append(state.times, end)
    # A sliver of a step replaces the time before it, since two almost equal nodes would amplify rounding.
    sliver = len(times) > 2 and step < 0.01 * (times[-2] - times[-3])
    kept = np.delete(np.arange(len(times)), [-2] if sliver else [])[-ADAMS_HISTORY:]
    return State(path, corrected, times[kept], rates[kept]), error


def _integral(nodes: Reals, rates: NDArray[np.complex128]) -> NDArray[np.complex128]:
    """The integral from 0 to 1 of the polynomial through (nodes, rates)."""
    others = ~np.eye(len(nodes), dtype=bool)
    gaps = np.where(others, nodes[:, None] - nodes, 1.0)
    lagrange = np.where(others, ((_NODES[:, None, None] + 1) / 2 - nodes) / gaps, 1.0).prod(axis=2)
    return np.asarray(np.einsum("k,kl->l", _WEIGHTS @ lagrange / 2 + 0j, rates))
