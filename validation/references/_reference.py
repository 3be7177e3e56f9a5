"""A result that other results are judged against."""

from dataclasses import dataclass

from qdmodel import Result


@dataclass(frozen=True)
class Reference:
    """`result` is within `error_estimate` of the exact answer in every column. `name` says how it was made."""

    result: Result
    name: str
    error_estimate: float

    def __str__(self) -> str:
        return f"{self.name} (error up to {self.error_estimate:.1e})"
