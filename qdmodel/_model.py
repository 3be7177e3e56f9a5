"""The model: masses, a polynomial potential in named terms, and a Gaussian start."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from types import MappingProxyType
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from qdmodel._arguments import items, numbers
from qdmodel._errors import InputError
from qdmodel._polynomial import Polynomial, Powers

MAX_COORDINATES = 1000


@dataclass(frozen=True, init=False)
class Gaussian:
    """Ψ(q, 0) = Π (γ/π)^¼ exp(-γ (q - q0)²/2 + i p0 (q - q0)), with one γ, q0 and p0 per coordinate."""

    gamma: tuple[float, ...]
    q0: tuple[float, ...]
    p0: tuple[float, ...]

    def __init__(
        self, gamma: Sequence[float], q0: Sequence[float] | None = None, p0: Sequence[float] | None = None
    ) -> None:
        object.__setattr__(self, "gamma", numbers("gamma", gamma, positive=True))
        count = len(self.gamma)
        for key, values in (("q0", q0), ("p0", p0)):
            object.__setattr__(self, key, (0.0,) * count if values is None else numbers(key, values, length=count))

    def amplitude(self, index: int, q: ArrayLike) -> NDArray[np.complex128]:
        """The factor of coordinate `index`, at the positions `q`."""
        gamma, offset = self.gamma[index], np.asarray(q, dtype=float) - self.q0[index]
        return np.asarray((gamma / np.pi) ** 0.25 * np.exp(-gamma * offset**2 / 2 + 1j * self.p0[index] * offset))


@dataclass(frozen=True, init=False)
class Model:
    """H = Σ p²/2m + Σ terms, and the state at t = 0. Coordinate 0 is the system.

    The terms are `system` and `counter` (in coordinate 0 alone), `bath_n` (in coordinate n alone) and `coupling`
    (in any). Those left out are zero. Column `e_<term>` is the term's mean; `e_system` and `e_bath_n` add their
    coordinate's kinetic energy. Models are equal when they are the same physics, split into the same terms.
    """

    masses: tuple[float, ...]
    start: Gaussian
    _terms: tuple[tuple[str, Polynomial], ...]

    def __init__(self, masses: Sequence[float], terms: Mapping[str, Polynomial], start: Gaussian) -> None:
        checked = numbers("masses", masses, positive=True)
        if not 1 <= len(checked) <= MAX_COORDINATES:
            raise InputError("masses", f"expected 1 to {MAX_COORDINATES} coordinates, got {len(checked)}")
        items("gamma", start.gamma, length=len(checked))
        allowed = {"system": {0}, "counter": {0}, "coupling": set(range(len(checked)))}
        allowed |= {f"bath_{index}": {index} for index in range(1, len(checked))}
        for name, term in terms.items():
            if name not in allowed:
                raise InputError("terms", f"unknown term {name!r}; use system, counter, coupling or bath_n")
            if not isinstance(term, Polynomial):
                raise InputError("terms", f"expected a Polynomial for {name!r}, got {term!r}")
            if strays := term.indices - allowed[name]:
                raise InputError(
                    "terms", f"{name!r} holds coordinate {min(strays)}; expected only {sorted(allowed[name])}"
                )
        object.__setattr__(self, "masses", checked)
        object.__setattr__(self, "start", start)
        object.__setattr__(self, "_terms", tuple((name, terms.get(name, Polynomial())) for name in allowed))

    @classmethod
    def from_potential(cls, masses: Sequence[float], potential: Polynomial, start: Gaussian) -> Model:
        """Name the terms of one potential: those in a single coordinate are its own, mixed ones are the coupling."""
        count = len(items("masses", masses))
        if strays := potential.indices - set(range(count)):
            raise InputError("potential", f"holds coordinate {min(strays)}, but there are only {count} masses")
        groups: dict[str, dict[Powers, float]] = {}
        for powers, coefficient in potential.monomials:
            owner = powers[0][0] if powers else 0
            name = "coupling" if len(powers) > 1 else f"bath_{owner}" if owner else "system"
            groups.setdefault(name, {})[powers] = coefficient
        return cls(masses, {name: Polynomial(group) for name, group in groups.items()}, start)

    @property
    def dimension(self) -> int:
        """The number of coordinates, f + 1."""
        return len(self.masses)

    @property
    def terms(self) -> Mapping[str, Polynomial]:
        """Every term by name, in column order: system, counter, coupling, bath_1, ..."""
        return MappingProxyType(dict(self._terms))

    @cached_property
    def potential(self) -> Polynomial:
        """The sum of all terms."""
        return Polynomial(monomial for _, term in self._terms for monomial in term.monomials)

    @property
    def has_parity(self) -> bool:
        """Whether q → -q leaves every term and the start unchanged."""
        return all(term.is_even for _, term in self._terms) and not any(self.start.q0 + self.start.p0)

    @property
    def columns(self) -> tuple[str, ...]:
        """The columns of a result for this model, in order."""
        energies = tuple(f"e_{name}" for name, _ in self._terms)
        return ("t", "norm", "e_total", *energies, "c_re", "c_im", "c_s", "x_mean", "purity", "p_right")

    def to_dict(self) -> dict[str, Any]:
        """Plain lists and numbers, ready for JSON. `from_dict` gives back an equal model."""
        terms = {
            name: [[[list(pair) for pair in powers], coefficient] for powers, coefficient in term.monomials]
            for name, term in self._terms
        }
        start = {key: list(getattr(self.start, key)) for key in ("gamma", "q0", "p0")}
        return {"masses": list(self.masses), "terms": terms, "start": start}

    @classmethod
    def from_dict(cls, plain: Mapping[str, Any]) -> Model:
        """The inverse of `to_dict`."""
        terms = {name: Polynomial(monomials) for name, monomials in plain["terms"].items()}
        return cls(plain["masses"], terms, Gaussian(**plain["start"]))

    def __repr__(self) -> str:
        parity = "even" if self.has_parity else "no parity"
        return f"<Model: {self.dimension} coordinate(s), degree {self.potential.degree}, {parity}>"
