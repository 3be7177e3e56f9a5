"""The model's initial state and its target, as the basis sees them."""

import math

import numpy as np
from numpy.typing import NDArray

from ccs._frame import Frame
from ccs._ordering import Hamiltonian
from ccs._overlap import Overlap
from qdmodel import Gaussian

Complexes = NDArray[np.complex128]


def gaussian_overlaps(hamiltonian: Hamiltonian, state: Gaussian, frame: Frame, paired: bool) -> Complexes:
    """⟨state|z_l⟩ e^{iS_l}, for each state or pair. `state` is squeezed where its γ is not that of the basis."""
    centre, own, basis = hamiltonian.centre_of(state), np.array(state.gamma), np.array(hamiltonian.gamma)
    squeezing, offset = (basis - own) / (basis + own), centre - frame.middle
    # The model puts the zero of its phase at q0, so the state carries e^{-i q0·p0/2} against D(z).
    angle = np.sum(centre.real * centre.imag) - np.sum(frame.middle.conj() * offset).imag
    common = np.log(4 * basis / (basis + own) * own / (basis + own)).sum() / 4 + 1j * angle

    def overlaps(offsets: Complexes) -> Complexes:
        apart = offsets - offset[:, None]
        exponents = (squeezing[:, None] * apart**2 - np.abs(apart) ** 2).sum(axis=0) / 2
        return np.asarray(np.exp(common + exponents + 1j * np.einsum("j,jl->l", offset.conj(), offsets).imag))

    if paired:
        return np.asarray((overlaps(frame.offsets) + overlaps(-frame.offsets)) / math.sqrt(2) * frame.phases)
    return overlaps(frame.offsets) * frame.phases


def project(hamiltonian: Hamiltonian, state: Gaussian, frame: Frame, overlap: Overlap) -> tuple[Complexes, float]:
    """The amplitudes closest to a `state`, and the population that they miss. For pairs, only its even part counts."""
    gamma = np.array(state.gamma)
    mirrored = math.exp(-np.sum(gamma * np.square(state.q0) + np.square(state.p0) / gamma))
    whole = (1 + mirrored) / 2 if overlap.paired else 1.0
    target = gaussian_overlaps(hamiltonian, state, frame, overlap.paired).conj() * frame.phases
    overlap.factorise(frame.offsets)
    weights = overlap.solve(target)
    projected = overlap.multiply(weights[None])[0]
    missed = whole + np.sum(weights.conj() * (projected - 2 * target)).real
    return weights * frame.phases.conj(), abs(float(missed))
