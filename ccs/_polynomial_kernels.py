"""Kernels that evaluate polynomials for all states at once, and move the centres classically."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numba import njit
from numpy.typing import NDArray

from qdmodel import Polynomial
from qdmodel._jit import compiled

Reals = NDArray[np.float64]

_OPTIONS: dict[str, Any] = {"nogil": True, "fastmath": {"contract"}, "error_model": "numpy"}
_EXTRAPOLATIONS = 7


class Table(NamedTuple):
    """Monomial m adds coefficients[m] · Π variables[factors[starts[m]:starts[m + 1]]] to polynomial owners[m]."""

    size: int
    owners: NDArray[np.int64]
    coefficients: Reals
    starts: NDArray[np.int64]
    factors: NDArray[np.int64]


def tabulate(polynomials: Sequence[Polynomial]) -> Table:
    """Flatten polynomials for the kernels."""
    owners, coefficients, starts, factors = [], [], [0], []
    for owner, polynomial in enumerate(polynomials):
        for powers, coefficient in polynomial.monomials:
            owners.append(owner)
            coefficients.append(coefficient)
            factors += [index for index, power in powers for _ in range(power)]
            starts.append(len(factors))
    indices = (np.array(values, dtype=np.int64) for values in (owners, starts, factors))
    return Table(len(polynomials), next(indices), np.array(coefficients, dtype=float), *indices)


@njit(**_OPTIONS)
def _evaluate_into(table: Table, variables: NDArray[Any], values: NDArray[Any]) -> None:
    count = variables.shape[1]
    partial = np.empty(count, variables.dtype)
    values[:] = 0
    for monomial in range(len(table.owners)):
        total, coefficient = values[table.owners[monomial]], table.coefficients[monomial]
        begin, end = table.starts[monomial], table.starts[monomial + 1]
        if begin == end:
            for state in range(count):
                total[state] += coefficient
            continue
        product = variables[table.factors[begin]]
        for position in range(begin + 1, end):
            factor = variables[table.factors[position]]
            if position == begin + 1:
                for state in range(count):
                    partial[state] = product[state] * factor[state]
            else:
                for state in range(count):
                    partial[state] *= factor[state]
            product = partial
        for state in range(count):
            total[state] += coefficient * product[state]


@compiled(**_OPTIONS)
def evaluate(table: Table, variables: NDArray[Any]) -> NDArray[Any]:
    """Each polynomial at each state: (variable, state) gives (polynomial, state)."""
    values = np.empty((table.size, variables.shape[1]), variables.dtype)
    _evaluate_into(table, variables, values)
    return values


@njit(**_OPTIONS)
def _leapfrog(slopes: Table, frequencies: Reals, path: Reals, duration: float, steps: int, values: Reals) -> None:
    dimension, count, step = len(frequencies), path.shape[1], duration / steps
    action = path[2 * dimension]
    for stage in range(steps + 1):
        drift = step if 0 < stage < steps else step / 2
        for j in range(dimension):
            q, p, advance = path[j], path[dimension + j], drift * frequencies[j]
            for state in range(count):
                q[state] += advance * p[state]
        if stage == steps:
            return
        _evaluate_into(slopes, path[:dimension], values)
        for j in range(dimension + 1):
            target, slope = (path[dimension + j] if j < dimension else action), values[j]
            for state in range(count):
                target[state] -= step * slope[state]


@compiled(**_OPTIONS)
def flow(slopes: Table, frequencies: Reals, path: Reals, duration: float, tolerance: float) -> tuple[Reals, bool]:
    """Advance `path`, whose rows are Re z, Im z and S, and say whether `tolerance` was met.

    The rates of Re z are `frequencies` · Im z; those of the other rows are minus the polynomials of Re z in `slopes`.
    Leapfrog results with 1, 2, 3, ... steps are extrapolated to a step of 0, which gains two orders each time.
    """
    values = np.empty((slopes.size, path.shape[1]))
    tableau = np.empty((_EXTRAPOLATIONS, path.size))
    start = path.reshape(-1)
    for level in range(_EXTRAPOLATIONS):
        newest = tableau[level]
        for entry in range(len(start)):
            newest[entry] = start[entry]
        _leapfrog(slopes, frequencies, newest.reshape(path.shape), duration, level + 1, values)
        for lower in range(level - 1, -1, -1):
            finer, coarser, weight = tableau[lower + 1], tableau[lower], 1 / (((level + 1) / (lower + 1)) ** 2 - 1)
            for entry in range(len(start)):
                coarser[entry] = finer[entry] + weight * (finer[entry] - coarser[entry])
        if level:
            best, second, settled = tableau[0], tableau[1], 0
            for entry in range(len(start)):
                settled += abs(best[entry] - second[entry]) <= tolerance * (1 + abs(start[entry]))
            if settled == len(start):
                return best.copy().reshape(path.shape), True
    return path, False
