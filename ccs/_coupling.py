"""δ²H, the part of the Hamiltonian that couples the amplitudes, in low-rank form.

δ²H_kl = H(z_k*, z_l) - H(z_l*, z_l) - (z_k* - z_l*)·∂H/∂z*(z_l*, z_l) holds the orders 2 and up of H's Taylor series
in Δ = z_k* - z_l*. As a polynomial it splits into Σ_r left_r(z_k*) right_r(z_l), with few r: six for any pencil.
"""

from collections import defaultdict

import numpy as np
from numpy.typing import NDArray

from ccs._frame import Frame
from ccs._ordering import Hamiltonian, Powers, cancelled, degree, splittings
from ccs._polynomial_kernels import evaluate, tabulate
from qdmodel import Polynomial

Complexes = NDArray[np.complex128]


def _taylor_terms(hamiltonian: Hamiltonian) -> dict[tuple[Powers, Powers], float]:
    """{(α, β): c} for δ²H = Σ c Δ^α (Re z_l)^β."""
    terms: dict[tuple[Powers, Powers], float] = defaultdict(float)
    for powers, coefficient in hamiltonian.centre_potential().monomials:
        for moved, fixed, count in splittings(powers):
            if degree(moved) >= 2:
                terms[moved, fixed] += coefficient * count / 2 ** degree(moved)
    for index, frequency in enumerate(hamiltonian.frequencies):
        key = (((index, 2),), ())
        terms[key] = cancelled(terms[key], -frequency / 4)
    return terms


def separate(hamiltonian: Hamiltonian) -> list[tuple[Polynomial, Polynomial]]:
    """The pairs (left, right). Left is in z_k*; right is in z_l*, followed by Re z_l as further variables."""
    rows: dict[Powers, list[tuple[Powers, float]]] = defaultdict(list)
    for (moved, fixed), coefficient in _taylor_terms(hamiltonian).items():
        positions = tuple((len(hamiltonian.gamma) + index, power) for index, power in fixed)
        for bra, ket, count in splittings(moved):
            rows[bra].append((ket + positions, coefficient * count * (-1) ** degree(ket)))
    # Monomials of z_k* whose coefficients are proportional share one column.
    shared: dict[Polynomial, list[tuple[Powers, float]]] = defaultdict(list)
    for bra, monomials in rows.items():
        if right := Polynomial(monomials):
            scale = right.monomials[0][1]
            shared[right / scale].append((bra, scale))
    return [(Polynomial(left), right) for right, left in shared.items()]


class Coupling:
    """Evaluates the factors of δ²H. The first `even_count` are even in z and the rest are odd."""

    def __init__(self, hamiltonian: Hamiltonian) -> None:
        pairs = sorted(separate(hamiltonian), key=lambda pair: not pair[0].is_even)
        self.even_count = sum(left.is_even for left, _ in pairs)
        self.lefts = [left for left, _ in pairs]
        self._left = tabulate(self.lefts)
        self._right = tabulate([right for _, right in pairs])

    def factors(self, frame: Frame) -> tuple[Complexes, Complexes]:
        """left and right, each shaped (rank, state). Right includes the phases of the states."""
        variables = np.concatenate((frame.offsets.conj(), frame.centres.real))
        return evaluate(self._left, variables), evaluate(self._right, variables) * frame.phases
