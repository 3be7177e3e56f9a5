"""Results, and the checks made on them."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from qdmodel import Result
from validation._checks import Check

if TYPE_CHECKING:
    from validation._cases import Case
    from validation.references import Reference


@dataclass(frozen=True)
class Attempt:
    """One run made on the way to a result. `error` is its estimated error, and `memory` its peak bytes."""

    label: str
    seconds: float
    error: float | None = None
    memory: int | None = None


@dataclass(frozen=True)
class Table:
    """Rows of text and numbers under a header."""

    title: str
    header: tuple[str, ...]
    rows: tuple[tuple[str | float, ...], ...]


@dataclass(frozen=True, eq=False, repr=False)
class Study:
    """Results of one model and the checks made on them. `print` gives the table of checks.

    The results are judged against `reference`, or against the last of them if there is none. A study of convergence
    has one result, with `error_estimates` at each of its times and the `attempts` that led to it. `tolerance` is the
    error asked for; None means each method's default.
    """

    name: str
    results: tuple[Result, ...]
    checks: tuple[Check, ...]
    reference: Reference | None = None
    case: Case | None = None
    notes: tuple[str, ...] = ()
    tolerance: float | None = None
    error_estimates: tuple[float, ...] | None = None
    attempts: tuple[Attempt, ...] = ()
    tables: tuple[Table, ...] = ()

    @property
    def passed(self) -> bool:
        """Whether there are checks, and every one passed."""
        return bool(self.checks) and not self.failures

    @property
    def failures(self) -> tuple[Check, ...]:
        """The checks that failed."""
        return tuple(check for check in self.checks if not check.passed)

    @property
    def labels(self) -> tuple[str, ...]:
        """A distinct name for each result."""
        return result_labels(self.results)

    @property
    def verdict(self) -> str:
        """The outcome in one sentence."""
        if not self.checks:
            return "Nothing was checked."
        if self.passed:
            return f"All {len(self.checks)} checks passed." if len(self.checks) > 1 else "The one check passed."
        return f"{len(self.failures)} of {len(self.checks)} checks failed."

    def to_dict(self) -> dict[str, Any]:
        """The verdict, the checks and the notes, as plain values."""
        return {
            "name": self.name,
            "passed": self.passed,
            "checks": [check.to_dict() for check in self.checks],
            "notes": list(self.notes),
        }

    def __bool__(self) -> bool:
        # Otherwise `assert compare(a, b)` would hold whatever the outcome.
        return self.passed

    def __repr__(self) -> str:
        width = max([5, *(len(check.name) for check in self.checks)])
        lines = [f"{self.name}: {self.verdict}", "", f"{'check':<{width}}  {'value':>9}  {'limit':>9}  verdict"]
        for check in self.checks:
            since = "" if check.first_failure is None else f" from t = {check.first_failure:g}"
            verdict = "pass" if check.passed else f"FAIL{since}. {check.detail}"
            lines.append(f"{check.name:<{width}}  {check.value:9.2e}  {check.limit:9.2e}  {verdict}")
        return "\n".join([*lines, *(f"Note: {note}" for note in self.notes)])


def result_labels(results: tuple[Result, ...]) -> tuple[str, ...]:
    """Each result's method, numbered where a method appears more than once."""
    methods = [result.method for result in results]
    return tuple(
        method if methods.count(method) == 1 else f"{method} #{methods[: index + 1].count(method)}"
        for index, method in enumerate(methods)
    )
