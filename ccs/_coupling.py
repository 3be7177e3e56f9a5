"""δ²H, the part of the Hamiltonian that couples the amplitudes, in low-rank form.

δ²H_kl = H(z_k*, z_l) - H(z_l*, z_l) - (z_k* - z_l*)·∂H/∂z*(z_l*, z_l) holds the orders 2 and up of H's Taylor series
in Δ = z_k* - z_l*. It splits into Σ_r left_r(z_k*) right_r(z_l), with few r: six for any pencil, and six for a Morse
bond with a bath.
"""

import math
from collections import defaultdict
from collections.abc import Hashable

import numpy as np
from numpy.typing import NDArray

from ccs._frame import Frame
from ccs._ordering import Hamiltonian, cancelled
from ccs._polynomial_kernels import evaluate, tabulate
from ccs._series import Powers, Series, at_zero, degree, renumbered, shape_of, slopes, splittings, stretched
from qdmodel import ProductSum

Complexes = NDArray[np.complex128]


def _taylor_terms(hamiltonian: Hamiltonian, alone: ProductSum | None) -> dict[tuple[Powers, Powers], complex]:
    """{(α, β): c} for δ²H = Σ c α(Δ) β(Re z_l, f), where the drive's strengths f follow Re z_l as further variables."""
    parts: list[tuple[Series, Powers]] = [(hamiltonian.centre_potential(), ())]
    parts += [(drive, ((k, 1),)) for k, drive in enumerate(hamiltonian.centre_drives(), len(hamiltonian.gamma))]
    if alone is not None:
        parts = [(hamiltonian.centred(alone), ())]
    terms: dict[tuple[Powers, Powers], complex] = defaultdict(float)
    for potential, strength in parts:
        for powers, coefficient in hamiltonian.for_splitting(potential).monomials:
            for whole, fixed, count in splittings(powers):
                moved, scale = stretched(whole, lambda _: 0.5)
                size, rest = coefficient * count * scale, fixed + strength
                if degree(moved) >= 2:
                    terms[moved, rest] += size
                if degree(moved) == math.inf:  # Its Taylor series never ends, so subtract orders 0 and 1.
                    terms[(), rest] -= size * at_zero(moved)
                    for index, lower, slope in slopes(moved):
                        terms[((index, 1),), rest] -= size * slope * at_zero(lower)
    for index, frequency in enumerate(hamiltonian.frequencies if alone is None else ()):
        key = (((index, 2),), ())
        terms[key] = cancelled(terms[key], -frequency / 4)
    return terms


def separate(hamiltonian: Hamiltonian, alone: ProductSum | None) -> list[tuple[Series, Series]]:
    """The pairs (left, right). Left is in z_k*; right is in z_l*, followed by Re z_l and f as further variables."""
    rows: dict[Powers, list[tuple[Powers, complex]]] = defaultdict(list)
    for (moved, fixed), coefficient in _taylor_terms(hamiltonian, alone).items():
        for bra, negated, count in splittings(moved):
            ket, sign = stretched(negated, lambda _: -1.0)
            rows[bra].append((ket + renumbered(fixed, len(hamiltonian.gamma)), coefficient * count * sign))
    # Monomials of z_k* whose coefficients are proportional share one column.
    shared: dict[Hashable, tuple[list[tuple[Powers, complex]], Series]] = {}
    for bra, monomials in rows.items():
        if right := Series(monomials):
            scale = right.monomials[0][1]
            shared.setdefault(shape_of(right), ([], right / scale))[0].append((bra, scale))
    return [(Series(left), right) for left, right in shared.values()]


class Coupling:
    """Evaluates the factors of δ²H. The first `even_count` are even in z and the rest are odd.

    With `alone`, they are those of that potential by itself, without the kinetic energy.
    """

    def __init__(self, hamiltonian: Hamiltonian, alone: ProductSum | None = None) -> None:
        pairs = sorted(separate(hamiltonian, alone), key=lambda pair: not pair[0].is_even)
        self.even_count = sum(left.is_even for left, _ in pairs)
        self.lefts = [left for left, _ in pairs]
        self._left = tabulate(self.lefts)
        self._right = tabulate([right for _, right in pairs])
        # A linear drive only moves the centres.
        nonlinear = alone is None and any(drive.degree > 1 for drive in hamiltonian.centre_drives())
        self._drive = hamiltonian.model.drive if nonlinear else None

    def factors(self, frame: Frame, time: float) -> tuple[Complexes, Complexes]:
        """left and right, each shaped (rank, state). Right includes the phases of the states."""
        rows = [frame.offsets.conj(), frame.centres.real]
        if self._drive:
            rows.append(np.outer(self._drive.strengths(time), np.ones(len(frame.phases))))
        return evaluate(self._left, rows[0]), evaluate(self._right, np.concatenate(rows)) * frame.phases

    def lefts_at(self, offsets: Complexes) -> Complexes:
        """left, for any states at these `offsets` from the frame's middle."""
        return np.asarray(evaluate(self._left, np.ascontiguousarray(offsets.conj())))
