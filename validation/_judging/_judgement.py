"""The outcome of judging one result."""

from dataclasses import asdict, dataclass
from typing import Any

from validation._studies import Study


@dataclass(frozen=True)
class Departure:
    """The earliest value that is past the tolerance. For the complex c, `value` and `expected` are (re, im)."""

    t: float
    column: str
    value: tuple[float, ...]
    expected: tuple[float, ...]
    error: float

    def __str__(self) -> str:
        value, expected = (f"{complex(*v) if len(v) > 1 else v[0]:.7g}" for v in (self.value, self.expected))
        found = f"{self.column} is {value} where the reference has {expected}".replace("j", "i")
        return f"It first goes wrong at t = {self.t:g}: {found}, off by {self.error:.2e}."


@dataclass(frozen=True, eq=False, repr=False)
class Judgement(Study):
    """A study of one result against a reference. `slips` names the usual mistakes that would explain its failures."""

    departure: Departure | None = None
    slips: tuple[str, ...] = ()

    def to_dict(self) -> dict[str, Any]:
        """The study's plain values, with where the result first goes wrong and the slips."""
        return super().to_dict() | {"first_failure": self.departure and asdict(self.departure), "slips": self.slips}
