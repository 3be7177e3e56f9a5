"""A model written out in the product basis."""

from typing import Any

import numpy as np
from numpy.polynomial import Polynomial as Curve
from numpy.typing import NDArray

from qdmodel import Model
from validation.references.fock._bath import Bath
from validation.references.fock._operator import Layout, Operator
from validation.references.fock._system import System
from validation.references.fock._wells import anharmonic_rest, oscillator_for


class Basis:
    """H = ε_l + Σ_k [ω_k (n_k + ½) + rest_k(y_k)] + Σ_p x^p B_p(y), where rest_k is constant for a harmonic y_k."""

    def __init__(self, model: Model, levels: int, cut: float, parity: bool) -> None:
        self.model = model
        self.system = System(model, levels)
        oscillators = [oscillator_for(model, index) for index in range(1, model.dimension)]
        self.bath = Bath(oscillators, cut, parity)
        self.layout = Layout(self.bath.size, self.bath.split, levels, parity)

        self.zero_points = np.array([oscillator.frequency / 2 for oscillator in oscillators])
        self.rests: dict[int, Any] = {}
        for index, oscillator in enumerate(oscillators, 1):
            rest = anharmonic_rest(model, index, oscillator)
            if rest.degree() == 0:
                self.zero_points[index - 1] += rest.coef[0]
            else:
                self.rests[index] = self.bath.matrix({index: rest})

        self.couplings: dict[int, Any] = {}
        for powers, coefficient in model.terms["coupling"].monomials:
            factors = dict(powers)
            power = factors.pop(0, 0)
            matrix = coefficient * self.bath.matrix({index: Curve.basis(n) for index, n in factors.items()})
            self.couplings[power] = self.couplings.get(power, 0) + matrix

    def operator(self, by_power: dict[int, Any], *diagonal: NDArray[np.float64]) -> Operator:
        """Σ x^p by_power[p], plus the row and level energies if they are given."""
        products = [(b, self.system.matrix(Curve.basis(power)), power % 2 == 1) for power, b in by_power.items()]
        return Operator(self.layout, products, *diagonal)

    def hamiltonian(self) -> Operator:
        """H."""
        by_power = dict(self.couplings)
        for rest in self.rests.values():
            by_power[0] = by_power.get(0, 0) + rest
        return self.operator(by_power, self.bath.excitations + self.zero_points.sum(), self.system.energies)

    def start_factors(self) -> tuple[NDArray[np.complex128], NDArray[np.complex128]]:
        """The start's amplitudes in the bath states and in the levels. What the basis cannot hold is left out."""
        start, system = self.model.start, self.system
        return self.bath.overlaps(start), system.oscillator.overlaps(start, 0, len(system.vectors)) @ system.vectors
