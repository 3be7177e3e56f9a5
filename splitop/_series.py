"""Between a function of one coordinate and its Fourier series on an axis, at any positions.

Both ways go through B-splines on a finer grid, whose smoothing is then divided out: a non-uniform FFT.
"""

import math
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from qdmodel.formula import Array, gauss_rule
from qdmodel.starts import Packet, Wave
from splitop._axis import Axis

Values = NDArray[Any]

# With these, the fastest mode is right to 1e-10, and one of half its momentum to rounding.
_DEGREE = 11
_FINER = 4
# So many nodes integrate a smooth piece of so many cells against twice the grid's momenta.
_GAUSS_NODES = 24
_CELLS_PER_PIECE = 2
_POSITIONS_AT_ONCE = 2**13


def _splines(axis: Axis, u: Array, count: int) -> Iterator[tuple[slice, Any]]:
    """For some of the offsets at a time, the sparse matrix of `count` periodic B-splines. The first lies at `low`."""
    from scipy.interpolate import BSpline
    from scipy.sparse import csr_array

    knots = np.arange(-_DEGREE, count + _DEGREE + 1.0)
    for first in range(0, len(u), _POSITIONS_AT_ONCE):
        part = slice(first, first + _POSITIONS_AT_ONCE)
        matrix = BSpline.design_matrix((u[part] - axis.low) / axis.period % 1 * count, knots, _DEGREE)
        columns = (matrix.indices - _DEGREE // 2) % count
        yield part, csr_array((matrix.data, columns, matrix.indptr), shape=(matrix.shape[0], count))


def _modes(count: int) -> tuple[NDArray[np.intp], Values]:
    """The mode numbers of `count` points, and the factors that sharpen them and move them on by half a cell."""
    numbers = np.rint(np.fft.fftfreq(count, 1 / count)).astype(np.intp)
    return numbers, np.exp(1j * math.pi * numbers / count) / np.sinc(numbers / (_FINER * count)) ** (_DEGREE + 1)


def interpolated(axis: Axis, values: Values, u: Array) -> Values:
    """The Fourier series through `values` at the offsets `u`. Both shapes are (position, anything)."""
    numbers, factors = _modes(axis.size)
    fine = np.zeros((_FINER * axis.size, values.shape[1]), complex)
    fine[numbers] = np.fft.fft(values, axis=0, norm="forward") * factors.conj()[:, None]
    fine = np.fft.ifft(fine, axis=0, norm="forward")
    found = np.empty((len(u), values.shape[1]), complex)
    for part, matrix in _splines(axis, u, len(fine)):
        found[part] = matrix @ fine
    return found


def quadrature(axis: Axis, edges: Array, low: float, high: float) -> tuple[Array, Array]:
    """Nodes and weights from `low` to `high`, for a function that is smooth between the `edges`."""
    even = np.linspace(low, high, math.ceil(axis.count / _CELLS_PER_PIECE) + 1)
    return gauss_rule(np.union1d(even, np.clip(edges, low, high)), _GAUSS_NODES)


def projected(axis: Axis, u: Array, weighted: Values, count: int, parity: int) -> Values:
    """A function without the modes that `count` cells on the period cannot hold, at the centres of those cells.

    It is given as its values times the weights of the nodes `u`. Its mirror image has this `parity`.
    """
    fine = np.zeros(_FINER * count, weighted.dtype)
    for part, matrix in _splines(axis, u, len(fine)):
        fine += weighted[part] @ matrix
    if axis.is_mirrored:
        fine += parity * np.roll(fine[::-1], 1)
    numbers, factors = _modes(count)
    modes = np.fft.fft(fine)[numbers] * factors / axis.period
    return np.fft.ifft(np.where(2 * np.abs(numbers) < count, modes, 0), norm="forward")


def on_axis(wave: Wave, axis: Axis) -> tuple[Values, float]:
    """A factor of the start or the target, scaled like a state, and the amplitude that the spacing makes it miss."""
    scale = math.sqrt(axis.spacing / axis.copies)
    if isinstance(wave, Packet):
        # What lies beyond the grid's momenta is missing there, and turns up at others.
        return scale * wave(axis.q), 2 * math.sqrt(wave.weight_faster(axis.fastest))
    ends = wave.edges[[0, -1]] if axis.is_ring else (axis.low, axis.high)
    u, weights = quadrature(axis, wave.edges, *ends)
    exact = _in_parts(wave, u)
    values = projected(axis, u, weights * exact, axis.size, parity=-1)
    misfit = interpolated(axis, values[:, None], u)[:, 0] - exact
    return scale * values, math.sqrt(weights @ np.abs(misfit) ** 2)


def _in_parts(function: Callable[[Array], Values], u: Array) -> Values:
    return np.concatenate([function(part) for part in np.array_split(u, 1 + len(u) // _POSITIONS_AT_ONCE)])
