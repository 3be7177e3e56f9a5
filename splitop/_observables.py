"""The columns and ρ_S of a state on the grid, using one spare array."""

import math

import numpy as np
from numpy.typing import NDArray

from qdmodel import Model, Polynomial
from splitop._grid import Grid, aligned_array, blocks, plan

Array = NDArray[np.float64]
State = NDArray[np.complex128]

DENSITY_POINTS = 256


def fine_points(count: int) -> int:
    """The points on which c_s is integrated. √ρ_S has near-kinks, so it needs far more than the state does."""
    return DENSITY_POINTS * math.ceil(max(2 * count + 1, min(32 * count, 2**15)) / DENSITY_POINTS)


class Observables:
    """Measures a state that is scaled so that its squares sum to its norm."""

    def __init__(self, model: Model, grid: Grid, threads: int) -> None:
        self._model, self._grid = model, grid
        self._spare = aligned_array(grid.shape)
        self._first_forward = plan(self._spare, [0], "FORWARD", threads)
        self._first_backward = plan(self._spare, [0], "BACKWARD", threads)
        self._others_forward = plan(self._spare, range(1, model.dimension), "FORWARD", threads) if grid.q[1:] else None
        self.start_factors = [
            model.start.amplitude(axis, q) * math.sqrt(spacing)
            for axis, (q, spacing) in enumerate(zip(grid.q, grid.spacings, strict=True))
        ]

        count, (low, high) = grid.shape[0], grid.ranges[0]
        self._half_cell_shift = np.exp(-0.5j * grid.spacings[0] * grid.p[0])[:, None] / count
        self._fine, self._fine_spacing = np.linspace(low, high, fine_points(count), endpoint=False, retstep=True)
        self._start_modulus = np.abs(model.start.amplitude(0, self._fine))
        self.x = self._fine[:: len(self._fine) // DENSITY_POINTS].copy()
        # ∫ exp(ik(x - low)) dx over x > 0, for each mode k of ρ_S. Modes above 0 stand for their conjugates too.
        origin, k = min(max(low, 0.0), high), 2 * np.pi / (high - low) * np.arange(1, count)
        self._right = np.concatenate([[high - origin], 2 * (1 - np.exp(1j * k * (origin - low))) / (1j * k)])

    def measure(self, state: State) -> tuple[dict[str, float], Array]:
        """Every column but `t`, and ρ_S on `x`."""
        model, grid = self._model, self._grid
        rows = state.reshape(grid.shape[0], -1)
        # The spare array's first half holds |ψ|² until the transforms need it.
        density = self._spare.reshape(-1).view(float)[: grid.size].reshape(grid.shape)
        np.square(np.abs(state, out=density), out=density)
        on_points = density.reshape(rows.shape).sum(axis=1)
        energies = {f"e_{name}": self._mean(term, density) for name, term in model.terms.items()}

        spare_rows = self._spare.reshape(rows.shape)
        if self._others_forward:
            self._spare[...] = state
            self._others_forward()
            parts = spare_rows.view(float)
            bath = np.einsum("ij,ij->j", parts, parts).reshape(*grid.shape[1:], 2) / rows.shape[1]
            for axis in range(1, model.dimension):
                others = tuple(other for other in range(bath.ndim) if other != axis - 1)
                energies[f"e_bath_{axis}"] += self._kinetic(axis, bath.sum(axis=others))
        self._spare[...] = state
        self._first_forward()
        energies["e_system"] += self._kinetic(0, _row_squares(spare_rows) / grid.shape[0])
        spare_rows *= self._half_cell_shift
        self._first_backward()

        # ρ_S has twice the state's bandwidth, so its values at the points and between them fix it everywhere.
        doubled = np.column_stack([_row_squares(spare_rows), on_points]).ravel() / grid.spacings[0]
        modes = np.fft.rfft(doubled, norm="forward")[:-1]
        fine = np.fft.irfft(modes, len(self._fine), norm="forward")
        overlap = state
        for factor in self.start_factors:
            overlap = factor.conj() @ overlap.reshape(len(factor), -1)
        values = {
            "norm": on_points.sum(),
            "e_total": sum(energies.values()),
            **energies,
            "c_re": overlap[0].real,
            "c_im": overlap[0].imag,
            # Rounding leaves ρ_S at about ±1e-16 where it vanishes.
            "c_s": self._start_modulus @ np.sqrt(np.abs(fine)) * self._fine_spacing,
            "x_mean": on_points @ grid.q[0],
            "purity": _purity(rows),
            "p_right": (modes @ self._right).real,
        }
        return {name: float(value) for name, value in values.items()}, np.abs(fine[:: len(fine) // DENSITY_POINTS])

    def _kinetic(self, axis: int, populations: Array) -> float:
        return float(populations @ self._grid.p[axis] ** 2) / (2 * self._model.masses[axis])

    def _mean(self, term: Polynomial, density: Array) -> float:
        total = 0.0
        for powers, coefficient in term.monomials:
            moment, exponents = density, dict(powers)
            for axis, q in enumerate(self._grid.q):
                moment = q ** exponents.get(axis, 0) @ moment.reshape(len(q), -1)
            total += coefficient * float(moment[0])
        return total


def _row_squares(rows: State) -> Array:
    parts = rows.view(float)
    return np.asarray(np.einsum("ij,ij->i", parts, parts))


def _purity(rows: State) -> float:
    """‖A A†‖², which equals ‖A† A‖²: the smaller of the two is formed, in blocks."""
    short = rows if len(rows) <= rows.shape[1] else rows.T
    products = (short[block].conj() @ short.T for block in blocks(len(short), short.size))
    return sum(float(np.vdot(product, product).real) for product in products)
