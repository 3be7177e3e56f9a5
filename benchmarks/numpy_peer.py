"""Plain vectorised CCS for the pencil, from the equations of the paper and its appendix.

Loho Choudhury and Grossmann, arXiv:2111.10181. Each Runge-Kutta stage builds the dense Ω and H and solves afresh.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

Complexes = NDArray[np.complex128]


@dataclass(frozen=True)
class NumpyCcs:
    """Centres z are shaped (state, coordinate), and the oscillators' γ is m ω."""

    frequencies: NDArray[np.float64]
    couplings: NDArray[np.float64]
    a: float = 2.0
    b: float = 1.0
    mass: float = 1.0
    gamma: float = 2.0
    bath_mass: float = 0.1
    regularisation: float = 1e-8

    @property
    def _kappa(self) -> NDArray[np.float64]:
        return self.couplings / (2 * np.sqrt(self.gamma * self.bath_mass * self.frequencies))

    @property
    def _quadratic(self) -> float:
        """The coefficient of (z* + z)² + 1, from the barrier and the counter term."""
        return float(np.sum(self.couplings**2 / (self.bath_mass * self.frequencies**2)) - self.a) / (4 * self.gamma)

    def hamiltonian(self, z: Complexes) -> Complexes:
        """H(z_k*, z_l)."""
        x, y = z[:, 0], z[:, 1:]
        total, difference, pull = x.conj()[:, None] + x, x.conj()[:, None] - x, y @ self._kappa
        square = total * total
        return np.asarray(
            -self.gamma / (4 * self.mass) * (difference * difference - 1)
            + self._quadratic * (square + 1)
            + self.b / (16 * self.gamma**2) * (square * (square + 6) + 3)
            + (y.conj() * self.frequencies) @ y.T
            + self.frequencies.sum() / 2
            - total * (pull.conj()[:, None] + pull)
        )

    def velocities(self, z: Complexes) -> Complexes:
        """ż = -i ∂H/∂z*."""
        x, y = z[:, 0], z[:, 1:]
        total = 2 * x.real
        slope = 1j * self.gamma / self.mass * x.imag + 2 * self._quadratic * total - 2 * y.real @ self._kappa
        slope += self.b / (4 * self.gamma**2) * (total**3 + 3 * total)
        return -1j * np.column_stack([slope, self.frequencies * y - np.outer(total, self._kappa)])

    @staticmethod
    def overlap(z: Complexes) -> Complexes:
        """Ω."""
        half_squares = (np.abs(z) ** 2).sum(axis=1) / 2
        return np.asarray(np.exp(z.conj() @ z.T - half_squares[:, None] - half_squares))

    def _rates(self, z: Complexes, amplitudes: Complexes) -> tuple[Complexes, Complexes]:
        velocity, overlap = self.velocities(z), self.overlap(z)
        moving = z.conj() @ velocity.T - (z.conj() * velocity).real.sum(axis=1)
        driving = (overlap * (self.hamiltonian(z) - 1j * moving)) @ amplitudes
        overlap[np.diag_indices(len(z))] += self.regularisation
        return velocity, np.linalg.solve(overlap, -1j * driving)

    def step(self, z: Complexes, amplitudes: Complexes, step: float) -> tuple[Complexes, Complexes]:
        """One classical Runge-Kutta step."""
        stages = [self._rates(z, amplitudes)]
        for share in (0.5, 0.5, 1.0):
            stages.append(self._rates(z + share * step * stages[-1][0], amplitudes + share * step * stages[-1][1]))
        moved, changed = (step / 6 * (k1 + 2 * (k2 + k3) + k4) for k1, k2, k3, k4 in zip(*stages, strict=True))
        return z + moved, amplitudes + changed

    @staticmethod
    def autocorrelation(z: Complexes, amplitudes: Complexes) -> complex:
        """⟨0|Ψ⟩."""
        return complex(np.exp(-(np.abs(z) ** 2).sum(axis=1) / 2) @ amplitudes)
