"""Checks the dimensions within a formula, as far as the units of its parameters fix them.

In atomic units any number may have a dimension, and so may a coefficient of 1 that is not written: exp(-(r - re)) is
right. A coordinate may be a length or an angle. So a part is judged only where parameters with units account for it.
"""

import math
from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace

import numpy as np

from validation._cases._grammar import Grammar, Token, names_in
from validation._units import PURE, QUANTITIES, Dimension, dimension_text

_ENERGY = QUANTITIES["energy"]
_LENGTH = QUANTITIES["length"]
_MASS = QUANTITIES["mass"]
_LENGTH_TIMES_TIME = _LENGTH.times(QUANTITIES["time"])
_OF_A_PURE_NUMBER = ("exp", "sin", "cos", "tan", "sinh", "cosh", "tanh", "sech", "atan")
# What each function takes, and what it gives.
_OF_LIGHT = {"photon": (_LENGTH, _ENERGY), "field": (QUANTITIES["intensity"], QUANTITIES["electric field"])}
# In hartree. A field times a length, as in a Bloch oscillation, stays far below; a wavelength in bohr lies far above.
_FASTEST_OF_A_LENGTH = 10.0


@dataclass(frozen=True)
class _Part:
    """A part of a formula.

    Attributes:
        dimension: As it is written, with all that is unknown taken for a pure number.
        is_known: Whether nothing in it is unknown.
        is_scaled: Whether a parameter is a factor of it. Otherwise an unwritten 1 is, of any dimension.
        varies: Whether it holds a coordinate or t.
        size: The product of its constant factors. NaN if that is not worked out.
        hides_wavelength: Whether it holds a length times t, with plain numbers that cannot make a phase of that.
    """

    dimension: Dimension = PURE
    is_known: bool = False
    is_scaled: bool = False
    varies: bool = False
    size: float = 1.0
    hides_wavelength: bool = False

    @property
    def is_judged(self) -> bool:
        """A charge of 1 goes unwritten too, as in F*x."""
        return self.is_known and self.is_scaled and not self.dimension.charge


class DimensionCheck(Grammar[_Part]):
    """Reads a formula that the parser has taken.

    Args:
        key: What an error names.
        text: The formula.
        variables: The dimension of each coordinate, and of any t. None where it is unknown.
        parameters: The value of each, with its dimension or None.
        functions: The names of the user's own.
    """

    def __init__(
        self,
        key: str,
        text: str,
        variables: Mapping[str, Dimension | None],
        parameters: Mapping[str, tuple[float, Dimension | None]],
        functions: Collection[str],
    ) -> None:
        super().__init__(key, text)
        self._functions = functions
        self._names = {"pi": _Part(size=math.pi)}
        for name, dimension in variables.items():
            self._names[name] = _Part(dimension or PURE, dimension is not None, varies=True)
        for name, (value, dimension) in parameters.items():
            self._names[name] = _Part(dimension or PURE, dimension is not None, is_scaled=True, size=value)

    def check(self, is_energy: bool) -> None:
        """Raise an `InputError` that quotes the first part at fault."""
        whole = self.parse()
        if is_energy and whole.is_judged and not _agree(whole.dimension, _ENERGY):
            self._refuse(0, f"is {dimension_text(whole.dimension)}, not an energy; {self._remedy(0)}")

    def _remedy(self, start: int) -> str:
        names = [name for name in self._names_from(start) if self._names[name].is_judged]
        return f"check the unit{'s' * (len(names) > 1)} of {', '.join(names)}"

    def _names_from(self, start: int) -> list[str]:
        return sorted(names_in(self._text[start : self._next.start]) & self._names.keys())

    def _literal(self, value: float) -> _Part:
        return _Part(size=value)

    def _negated(self, part: _Part) -> _Part:
        return replace(part, size=-part.size)

    def _added(self, start: int, parts: list[_Part]) -> _Part:
        judged = [part for part in parts if part.is_judged]
        for part in judged[1:]:
            if not _agree(part.dimension, judged[0].dimension):
                first, second = dimension_text(judged[0].dimension), dimension_text(part.dimension)
                self._refuse(start, f"adds {first} and {second}; {self._remedy(start)}")
        # A constant only shifts what varies, as in r - re.
        varying = [part for part in parts if part.varies]
        deciding = judged or varying or parts
        return _Part(
            deciding[0].dimension,
            is_known=all(part.is_known and part.dimension == deciding[0].dimension for part in deciding),
            is_scaled=all(part.is_scaled for part in varying or judged or parts),
            varies=bool(varying),
            size=1.0 if varying else sum(part.size for part in parts),
            hides_wavelength=any(part.hides_wavelength for part in parts),
        )

    def _multiplied(self, start: int, parts: list[_Part]) -> _Part:
        dimension = PURE.times(*(part.dimension for part in parts))
        size = math.prod(part.size for part in parts)
        varies = any(part.varies for part in parts)
        is_too_fast = varies and dimension == _LENGTH_TIMES_TIME and abs(size) > _FASTEST_OF_A_LENGTH
        return _Part(
            dimension,
            is_known=all(part.is_known for part in parts),
            is_scaled=any(part.is_scaled for part in parts),
            varies=varies,
            size=size,
            hides_wavelength=is_too_fast
            or (dimension == _LENGTH_TIMES_TIME and any(p.hides_wavelength for p in parts)),
        )

    def _power(self, start: int, base: _Part, exponent: _Part) -> _Part:
        self._require_pure(start, exponent, "has an exponent that is")
        if exponent.varies or not math.isfinite(exponent.size):
            return _Part(varies=base.varies or exponent.varies, size=math.nan)
        with np.errstate(all="ignore"):
            size = float(np.power(base.size, exponent.size))
        return replace(base, dimension=base.dimension.power(exponent.size), size=size, hides_wavelength=False)

    def _name(self, token: Token) -> _Part:
        if self._next.text != "(":
            return self._names[token.text]
        name = token.text
        argument = self._bracket()
        unknown = _Part(varies=argument.varies, size=1.0 if argument.varies else math.nan)
        if name in self._functions:
            return unknown
        if name == "sqrt":
            return self._power(token.start, argument, _Part(size=0.5))
        if name == "abs":
            return replace(argument, size=abs(argument.size))
        if name in _OF_LIGHT:
            taken, given = _OF_LIGHT[name]
            if argument.is_known and argument.is_scaled and argument.dimension != taken:
                found, wanted = dimension_text(argument.dimension), dimension_text(taken)
                self._refuse(
                    token.start, f"takes {found}, but {name} is for {wanted}; leave {name} out, or change the unit"
                )
            return replace(unknown, dimension=given, is_known=True, is_scaled=True)
        if name in ("sin", "cos"):
            self._require_no_wavelength(token.start, argument)
        if name in _OF_A_PURE_NUMBER:
            self._require_pure(token.start, argument, "takes")
        return replace(unknown, is_known=True)

    def _require_pure(self, start: int, part: _Part, verb: str) -> None:
        if part.is_judged and not _agree(part.dimension, PURE):
            self._refuse(start, f"{verb} {dimension_text(part.dimension)}, not a pure number; {self._remedy(start)}")

    def _require_no_wavelength(self, start: int, phase: _Part) -> None:
        if not (phase.hides_wavelength or (phase.is_judged and phase.dimension == _LENGTH_TIMES_TIME)):
            return
        names = self._names_from(start)
        lengths = [name for name in names if self._names[name].dimension == _LENGTH]
        if lengths and "t" in names:
            longest = max(lengths, key=lambda name: self._names[name].size)
            remedy = f"for light of the wavelength {longest}, use photon({longest}), its angular frequency"
            self._refuse(start, f"takes a length times t, which is no phase; {remedy}")


def _agree(one: Dimension, other: Dimension) -> bool:
    """The electron's mass may go unwritten, as in ω²x², and so may e² in an energy, as in α/r⁴."""
    if {one, other} == {_ENERGY, _LENGTH.power(-1)}:
        return True
    return one in (other, other.times(_MASS), other.times(_MASS.power(-1)))
