"""The model's initial state, as the basis sees it."""

import math

import numpy as np
from numpy.typing import NDArray

from ccs._frame import Frame
from ccs._ordering import Hamiltonian
from ccs._overlap import Overlap

Complexes = NDArray[np.complex128]


def start_overlaps(hamiltonian: Hamiltonian, frame: Frame, paired: bool) -> Complexes:
    """⟨Ψ(0)|z_l⟩ e^{iS_l}, for each state or pair. Ψ(0) is a squeezed state where its γ is not that of the basis."""
    start, own, basis = hamiltonian.start, np.array(hamiltonian.model.start.gamma), np.array(hamiltonian.gamma)
    squeezing = (basis - own) / (basis + own)
    offset = start - frame.middle
    apart = frame.offsets - offset[:, None]
    exponents = (squeezing[:, None] * apart**2 - np.abs(apart) ** 2).sum(axis=0) / 2
    exponents += np.log1p(-(squeezing**2)).sum() / 4
    angles = np.einsum("j,jl->l", offset.conj(), frame.offsets).imag - np.sum(frame.middle.conj() * offset).imag
    # The model puts the zero of its phase at q0, so Ψ(0) carries e^{-i q0·p0/2} against D(z).
    angles += np.sum(start.real * start.imag)
    return np.asarray((math.sqrt(2) if paired else 1.0) * np.exp(exponents + 1j * angles) * frame.phases)


def project_start(hamiltonian: Hamiltonian, frame: Frame, overlap: Overlap) -> tuple[Complexes, float]:
    """The amplitudes closest to Ψ(0), and the population ‖Ψ - Ψ(0)‖² that they miss."""
    target = start_overlaps(hamiltonian, frame, overlap.paired).conj() * frame.phases
    overlap.factorise(frame.offsets)
    weights = overlap.solve(target)
    projected = overlap.multiply(weights[None])[0]
    missed = 1 + np.sum(weights.conj() * (projected - 2 * target)).real
    return weights * frame.phases.conj(), abs(float(missed))
