"""The units in which a model's numbers are shown. The numbers themselves are always in atomic units."""

from dataclasses import dataclass
from typing import NamedTuple


class Unit(NamedTuple):
    """A unit's name, such as "fs", and its size in atomic units."""

    name: str = "au"
    size: float = 1.0


@dataclass(frozen=True)
class Units:
    """How a model in atomic units speaks. They change no number, and no part of what makes two models equal.

    Args:
        time: The name of a unit, and its size in atomic units.
        energy: The same.
        length: The same.

    Example:
        >>> Units(time=("fs", 41.34)).text("time", 82.68)
        '2 fs'
    """

    time: tuple[str, float] = Unit()
    energy: tuple[str, float] = Unit()
    length: tuple[str, float] = Unit()

    def of(self, quantity: str | None) -> Unit:
        """The unit of "time", "energy" or "length". Any other quantity is in atomic units."""
        return Unit(*vars(self).get(quantity or "", ()))

    def text(self, quantity: str | None, value: float, form: str = "g") -> str:
        """The value in its unit, with the name of any but the atomic one."""
        unit = self.of(quantity)
        return f"{value / unit.size:{form}}" + ("" if unit == Unit() else f" {unit.name}")
