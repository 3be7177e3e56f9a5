"""The columns and ρ_S of a state on the grid, using one spare array."""

import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from qdmodel import Gaussian, Model
from qdmodel.survey import general_axes, potentials
from splitop._grid import Grid, aligned_array, blocks, plan

Array = NDArray[np.float64]
State = NDArray[np.complex128]

DENSITY_POINTS = 256
# A range that follows an escaping state is long beside the well, and gets up to this many.
MOST_DENSITY_POINTS = 2048
# The start's modulus is negligible beyond this many widths. A range this many times as long is sampled there alone.
WINDOW, LONG_RANGE = 7.0, 4.0


def fine_points(count: int, multiple: int = DENSITY_POINTS) -> int:
    """The points on which c_s is integrated. √ρ_S has near-kinks, so it needs far more than the state does."""
    return multiple * math.ceil(max(2 * count + 1, min(32 * count, 2**15)) / multiple)


class Observables:
    """Measures a state that is scaled so that its squares sum to its norm."""

    def __init__(self, model: Model, grid: Grid, threads: int, absorbs: bool) -> None:
        self._model, self._grid = model, grid
        self.spare = aligned_array(grid.shape)
        self._first_forward = plan(self.spare, [0], "FORWARD", threads)
        self._first_backward = plan(self.spare, [0], "BACKWARD", threads)
        self._others_forward = plan(self.spare, range(1, model.dimension), "FORWARD", threads) if grid.q[1:] else None
        self.start_factors = _factors(model.local_start, grid)
        self._bras = {"c": [factor.conj() for factor in self.start_factors]}
        if model.local_target:
            self._bras["cross"] = [factor.conj() for factor in _factors(model.local_target, grid)]
        self._potentials = {"e_total": model.surface} | {f"e_{name}": term for name, term in model.booked.items()}
        self._weights = {
            factors: [dict(factors).get(axis, np.ones_like)(q) for axis, q in enumerate(grid.held)]
            for potential in (*potentials(model), *model.booked.values())
            for factors, _ in potential.products
        }

        count, (low, high) = grid.shape[0], grid.ranges[0]
        self._half_cell_shift = np.exp(-0.5j * grid.spacings[0] * grid.p[0])[:, None] / count
        shown = DENSITY_POINTS
        if absorbs or 0 in general_axes(model):
            shown = max(shown, min(count, MOST_DENSITY_POINTS))
        self._fine = np.linspace(low, high, fine_points(count, shown), endpoint=False)
        self.x = model.origin[0] + self._fine[:: len(self._fine) // shown]
        self._zoom, near = self._zoomed()
        self._start_modulus = np.abs(model.local_start.amplitude(0, near)) * (near[-1] - near[0]) / (len(near) - 1)
        # ∫ exp(ik(x - low)) dx over x > 0, for each mode k of ρ_S. Modes above 0 stand for their conjugates too.
        zero, k = min(max(low, -model.origin[0]), high), 2 * np.pi / (high - low) * np.arange(1, count)
        self._right = np.concatenate([[high - zero], 2 * (1 - np.exp(1j * k * (zero - low))) / (1j * k)])

    def _zoomed(self) -> tuple[Callable[[State], State] | None, Array]:
        """The points for c_s. On a long range they lie about the start, and a function sums a Fourier series there."""
        (low, high), start = self._grid.ranges[0], self._model.local_start
        reach = WINDOW / math.sqrt(start.gamma[0])
        first, last = max(start.q0[0] - reach, low), min(start.q0[0] + reach, high)
        if high - low < LONG_RANGE * 2 * reach or last <= first:
            return None, self._fine
        from scipy.signal import ZoomFFT

        count = max(4096, fine_points(math.ceil((last - first) / self._grid.spacings[0])))
        zoom = ZoomFFT(self._grid.shape[0], [first - low, last - low], count, fs=high - low)
        return zoom, np.linspace(first, last, count, endpoint=False)

    def measure(self, state: State, time: float) -> tuple[dict[str, float], Array]:
        """Every column but `t` and `work`, and ρ_S on `x`."""
        model, grid = self._model, self._grid
        rows = state.reshape(grid.shape[0], -1)
        # The spare array's first half holds |ψ|² until the transforms need it.
        density = self.spare.reshape(-1).view(float)[: grid.size].reshape(grid.shape)
        np.square(np.abs(state, out=density), out=density)
        on_points = density.reshape(rows.shape).sum(axis=1)
        means = {factors: _contracted(density, weights) for factors, weights in self._weights.items()}
        energies = {
            name: sum(coefficient * means[factors] for factors, coefficient in potential.products)
            for name, potential in (
                self._potentials | ({"e_drive": model.drive.at(time)} if model.drive else {})
            ).items()
        }
        energies["e_total"] += energies.get("e_drive", 0.0)

        spare_rows = self.spare.reshape(rows.shape)
        if self._others_forward:
            self.spare[...] = state
            self._others_forward()
            parts = spare_rows.view(float)
            bath = np.einsum("ij,ij->j", parts, parts).reshape(*grid.shape[1:], 2) / rows.shape[1]
            for axis in range(1, model.dimension):
                others = tuple(other for other in range(bath.ndim) if other != axis - 1)
                self._add_kinetic(energies, axis, bath.sum(axis=others))
        self.spare[...] = state
        self._first_forward()
        self._add_kinetic(energies, 0, _row_squares(spare_rows) / grid.shape[0])
        spare_rows *= self._half_cell_shift
        self._first_backward()

        # ρ_S has twice the state's bandwidth, so its values at the points and between them fix it everywhere.
        doubled = np.column_stack([_row_squares(spare_rows), on_points]).ravel() / grid.spacings[0]
        modes = np.fft.rfft(doubled, norm="forward")[:-1]
        fine = np.fft.irfft(modes, len(self._fine), norm="forward")
        near = 2 * self._zoom(modes.conj()).real - modes[0].real if self._zoom else fine
        values = {
            "norm": on_points.sum(),
            **energies,
            # Rounding leaves ρ_S at about ±1e-16 where it vanishes.
            "c_s": self._start_modulus @ np.sqrt(np.abs(near)),
            "x_mean": on_points @ (model.origin[0] + grid.q[0]),
            "purity": _purity(rows),
            "p_right": (modes @ self._right).real,
        }
        for name, bra in self._bras.items():
            overlap = _contracted(state, bra)
            values |= {f"{name}_re": overlap.real, f"{name}_im": overlap.imag}
        return {name: float(value) for name, value in values.items()}, np.abs(fine[:: len(fine) // len(self.x)])

    def _add_kinetic(self, energies: dict[str, float], axis: int, populations: Array) -> None:
        kinetic = float(populations @ self._grid.p[axis] ** 2) / (2 * self._model.masses[axis])
        for name in ("e_total", f"e_bath_{axis}" if axis else "e_system"):
            energies[name] += kinetic


def _factors(gaussian: Gaussian, grid: Grid) -> list[State]:
    """The Gaussian along each axis, scaled like a state."""
    return [gaussian.amplitude(axis, q) * math.sqrt(grid.spacings[axis]) for axis, q in enumerate(grid.q)]


def _contracted(array: NDArray[Any], weights: Sequence[NDArray[Any]]) -> Any:
    """Σ array · Π weights[axis] over the grid."""
    for weight in weights:
        array = weight @ array.reshape(len(weight), -1)
    return array[0]


def _row_squares(rows: State) -> Array:
    parts = rows.view(float)
    return np.asarray(np.einsum("ij,ij->i", parts, parts))


def _purity(rows: State) -> float:
    """‖A A†‖², which equals ‖A† A‖²: the smaller of the two is formed, in blocks."""
    short = rows if len(rows) <= rows.shape[1] else rows.T
    products = (short[block].conj() @ short.T for block in blocks(len(short), short.size))
    return sum(float(np.vdot(product, product).real) for product in products)
