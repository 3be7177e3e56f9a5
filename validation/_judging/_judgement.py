"""The outcome of judging one result."""

import math
from dataclasses import asdict, dataclass
from typing import Any

from qdmodel import Units
from validation._judging._study import Study


@dataclass(frozen=True)
class Departure:
    """The earliest value that is past the tolerance. For the complex c, `value` and `expected` are (re, im)."""

    t: float
    column: str
    value: tuple[float, ...]
    expected: tuple[float, ...]
    error: float

    def __str__(self) -> str:
        return self.text(Units())

    def text(self, units: Units) -> str:
        """With the time in its unit. Values are in atomic units, as the tolerance is."""
        found = f"{self.column} is {_shown(self.value)} where the reference has {_shown(self.expected)}"
        amount = "" if math.isnan(self.error) else f", off by {self.error:.2e}"
        return f"It first goes wrong at t = {units.text('time', self.t)}: {found}{amount}."


def _shown(parts: tuple[float, ...]) -> str:
    if any(map(math.isnan, parts)):
        return "not a number"
    return f"{parts[0]:.7g}" + "".join(f"{imaginary:+.7g}i" for imaginary in parts[1:])


@dataclass(frozen=True, eq=False, repr=False)
class Judgement(Study):
    """What `check_result` returns: a `Study` of one result against a reference.

    Attributes:
        departure: The earliest value that is past the tolerance, with its `t`, `column`, `value`, `expected` and
            `error`. None if there is none.
        slips: The common mistakes, such as a conjugated c, that would explain the failures.

    Example:
        >>> from validation import check_result, run
        >>> good = run("pencil-f0", "fock", times=[0, 1, 2])
        >>> judgement = check_result({"t": good.times, "c": good.c.conj()}, "pencil-f0", tol=1e-4)
        >>> judgement.passed, judgement.departure.t, judgement.slips
        (False, 1.0, ('conjugated c',))
    """

    departure: Departure | None = None
    slips: tuple[str, ...] = ()

    def to_dict(self) -> dict[str, Any]:
        """The study's plain values, with where the result first goes wrong and the slips."""
        return super().to_dict() | {"first_failure": self.departure and asdict(self.departure), "slips": self.slips}
