"""The passes over the grid between two FFTs. Each is one pass; numpy would need two, or temporary arrays."""

import numpy as np
from numpy.typing import NDArray

from qdmodel._jit import compiled

Flat = NDArray[np.complex128]
_OPTIONS = {"nogil": True, "fastmath": {"contract"}}


@compiled(**_OPTIONS)
def multiply(state: Flat, phases: Flat) -> None:
    for index in range(len(state)):
        state[index] *= phases[index]


@compiled(**_OPTIONS)
def multiply_twice(state: Flat, phases: Flat) -> None:
    for index in range(len(state)):
        state[index] *= phases[index] * phases[index]


@compiled(**_OPTIONS)
def multiply_outer(state: Flat, first: Flat, others: Flat) -> None:
    """Multiply by the outer product of `first` and `others`."""
    width = len(others)
    for row in range(len(first)):
        part, factor = state[row * width : (row + 1) * width], first[row]
        for index in range(width):
            part[index] *= factor * others[index]


@compiled(**_OPTIONS)
def raise_to_slabs(worst: NDArray[np.float64], state: Flat, slabs: NDArray[np.int64], scale: float) -> None:
    """Raise worst[0] to `scale` times the largest population of a slab, or to NaN.

    Each row of `slabs` is (period, first, length): the slab starts at `first` in each period, and wraps around.
    """
    for row in range(len(slabs)):
        period, first, length = slabs[row]
        wrapped, total = max(0, first + length - period), 0.0
        for start in range(0, len(state), period):
            for index in range(start, start + wrapped):
                total += state[index].real ** 2 + state[index].imag ** 2
            for index in range(start + first, start + first + length - wrapped):
                total += state[index].real ** 2 + state[index].imag ** 2
        worst[0] = np.maximum(worst[0], scale * total)
