"""The Schrödinger residual ‖(i∂t - H)Ψ‖: how fast the exact motion leaves the span of the basis."""

import math
from collections import defaultdict

import numpy as np
from numpy.typing import NDArray

from ccs._coupling import Coupling
from ccs._frame import Frame
from ccs._ordering import Powers, splittings
from ccs._overlap import Overlap
from ccs._polynomial_kernels import evaluate, tabulate
from qdmodel import Polynomial

Complexes = NDArray[np.complex128]

_COLUMNS_PER_PASS = 64


def _derivative_families(lefts: list[Polynomial]) -> dict[tuple[tuple[int, Polynomial], ...], float]:
    """{((r, ∂^α L_r), ...): Σ 1/α!}. Orders α whose derivatives are proportional, as a bath's are, share an entry."""
    by_order: dict[Powers, dict[int, list[tuple[Powers, float]]]] = defaultdict(lambda: defaultdict(list))
    for rank, left in enumerate(lefts):
        for powers, coefficient in left.monomials:
            for order, rest, count in splittings(powers):
                by_order[order][rank].append((rest, coefficient * count))
    families: dict[tuple[tuple[int, Polynomial], ...], float] = defaultdict(float)
    for order, members in by_order.items():
        scale = next(iter(members.values()))[0][1]
        family = tuple((rank, Polynomial(monomials) / scale) for rank, monomials in members.items())
        families[family] += scale**2 * math.prod(math.factorial(power) for _, power in order)
    return families


class Residual:
    """(H - i∂t)Ψ = Σ_r L_r(a†) |φ_r⟩, with the left factors L_r of δ²H and one more, L = 1, for the rates.

    Its squared length follows from L_r(a) L_s(a†) = Σ_α ∂^α L_s(a†) ∂^α L_r(a) / α!.
    """

    def __init__(self, coupling: Coupling) -> None:
        self._coupling = coupling
        lefts = [*coupling.lefts, Polynomial({(): 1.0})]
        index: dict[Polynomial, int] = {}
        pairs = []
        for family, weight in _derivative_families(lefts).items():
            members = [(rank, index.setdefault(part, len(index)), part.is_even) for rank, part in family]
            for position, (r, of_r, even) in enumerate(members):
                for s, of_s, _ in members[position:]:
                    odd = lefts[s].is_even != even
                    pairs.append((odd, r, of_s, s, of_r, weight if r == s else 2 * weight))
        pairs.sort()
        self._derivatives = tabulate(list(index))
        self._odd = np.array([pair[0] for pair in pairs])
        self._indices = np.array([pair[1:5] for pair in pairs])
        self._weights = np.array([pair[5] for pair in pairs])

    def measure(self, frame: Frame, amplitudes: Complexes, rates: Complexes, overlap: Overlap) -> float:
        """The residual's length. `overlap` must hold the frame's Ω."""
        states = np.vstack([self._coupling.factors(frame)[1] * amplitudes, -1j * rates * frame.phases])
        derivatives = evaluate(self._derivatives, frame.offsets)
        total = 0.0
        for first in range(0, len(self._weights), _COLUMNS_PER_PASS):
            part = slice(first, first + _COLUMNS_PER_PASS)
            r, of_s, s, of_r = self._indices[part].T
            kets = overlap.multiply_sorted(states[s] * derivatives[of_r], int(np.sum(~self._odd[part])))
            total += np.sum(self._weights[part] * ((states[r] * derivatives[of_s]).conj() * kets).real.sum(axis=1))
        return math.sqrt(abs(total))
