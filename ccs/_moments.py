"""Means of normally ordered operators: the norm, the parts of the energy and ⟨x⟩."""

import numpy as np
from numpy.typing import NDArray

from ccs._frame import Frame
from ccs._ordering import Hamiltonian, degree
from ccs._overlap import Overlap
from ccs._polynomial_kernels import evaluate, tabulate
from qdmodel import Polynomial


class Moments:
    """⟨(a†)^α a^β⟩ = Σ_kl (z_k^α a_k)* Ω_kl z_l^β a_l, summed into columns without any Hamiltonian matrix."""

    def __init__(self, hamiltonian: Hamiltonian, paired: bool) -> None:
        model, normal_order = hamiltonian.model, hamiltonian.normal_order
        kinetic = {"system": [0], **{f"bath_{index}": [index] for index in range(1, model.dimension)}}
        operators = {
            "norm": normal_order(Polynomial({(): 1.0})),
            "x_mean": normal_order(Polynomial() if paired else Polynomial.coordinate(0)),
            **{f"e_{name}": normal_order(term, kinetic.get(name, [])) for name, term in model.terms.items()},
        }
        # A term and its adjoint have the same real part, so Ω only ever meets the lower of the two powers.
        entries = [
            (column, coefficient, ket, bra)
            for column, operator in enumerate(operators.values())
            for pair, coefficient in operator.items()
            for ket, bra in [sorted(pair, key=lambda powers: (degree(powers), powers))]
        ]
        kets = sorted({ket for _, _, ket, _ in entries}, key=lambda powers: (degree(powers) % 2, powers))
        position = {powers: row for row, powers in enumerate(kets)}
        self._names = list(operators)
        self._even_count = sum(degree(ket) % 2 == 0 for ket in kets)
        self._kets = tabulate([Polynomial({ket: 1.0}) for ket in kets])
        self._bras = tabulate([Polynomial({bra: coefficient}) for _, coefficient, _, bra in entries])
        self._columns = [column for column, *_ in entries]
        self._partners = [position[ket] for _, _, ket, _ in entries]

    def measure(self, frame: Frame, amplitudes: NDArray[np.complex128], overlap: Overlap) -> dict[str, float]:
        """`norm`, `x_mean`, `e_total` and its parts. `overlap` must hold the frame's Ω."""
        weights = amplitudes * frame.phases
        projected = overlap.multiply_sorted(evaluate(self._kets, frame.centres) * weights, self._even_count)
        bras = evaluate(self._bras, frame.centres) * weights
        means = (bras.conj() * projected[self._partners]).real.sum(axis=1)
        values = dict(zip(self._names, np.bincount(self._columns, means, len(self._names)).tolist(), strict=True))
        values["e_total"] = sum(value for name, value in values.items() if name.startswith("e_"))
        return values
