"""Results, and the checks made on them."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

from qdmodel import Result
from qdmodel.support.summary import html_summary
from validation._cases import Case
from validation._checks import Check, Reference, onset
from validation._checks._residual import Guarantee
from validation._judging._coverage import Coverage, coverage

_HEADER = ("check", "value", "limit", "verdict")
_GUARANTEES: dict[Guarantee | None, str] = {
    "bound": "Guarantee: bound (the residual bounds the error of the grid or basis).",
    "estimate": "Guarantee: estimate (from refinement).",
}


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
    """Results of one model and the checks made on them. It is true only if all passed; `print` gives their table.

    Attributes:
        name: The name shown in tables and reports.
        results: The results that were judged.
        checks: Each `Check` that was made.
        reference: What they were judged against. If it is None, the last result stands in.
        case: The case, if the model came from one.
        notes: Remarks for the reader, such as why a method was left out.
        tolerance: The error asked for. None means each method's default.
        error_estimates: For a study of convergence, the estimate at each time of its one result.
        attempts: For a study of convergence, each run that was made.
        tables: Further tables for the report.
        only: The columns asked for, if not all were.
        guarantee: What the error of the reference, or of a converged result, rests on. With "bound", the residual
            bounds that of the grid or basis in overlaps and populations. With "estimate" it comes from refinement.
            It is None where no error is stated.

    Example:
        >>> from validation import compare, run
        >>> study = compare(*(run("pencil-f0", method, times=[0, 1, 2]) for method in ("splitop", "fock")))
        >>> study.passed, study.failures
        (True, ())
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
    only: tuple[str, ...] | None = field(default=None, kw_only=True)
    guarantee: Guarantee | None = field(default=None, kw_only=True)

    @property
    def passed(self) -> bool:
        """Whether there are checks, and every one passed."""
        return bool(self.checks) and not self.failures

    @property
    def failures(self) -> tuple[Check, ...]:
        """The checks that did not pass, the undecided ones included."""
        return tuple(check for check in self.checks if not check.passed)

    @property
    def undecided(self) -> bool:
        """Whether it did not pass, and yet nothing is known to be wrong."""
        return bool(self.failures) and all(check.undecided for check in self.failures)

    @property
    def covered(self) -> tuple[Coverage, ...]:
        """The columns and times that were judged, for each group of results that have the same."""
        labelled = dict(zip(self.labels, self.results, strict=True))
        return coverage(labelled, self.reference, self.only, estimated=self.error_estimates is not None)

    @property
    def covered_text(self) -> str:
        """`covered` as a sentence, or nothing for a study without results."""
        groups = self.covered
        parts = [f"{one} for {', '.join(one.results)}" if len(groups) > 1 else str(one) for one in groups]
        return f"Covered: {'; '.join(parts)}." if parts else ""

    @property
    def guarantee_text(self) -> str:
        """`guarantee` as a sentence, or nothing."""
        return _GUARANTEES.get(self.guarantee, "")

    @property
    def labels(self) -> tuple[str, ...]:
        """A distinct name for each result."""
        return result_labels(self.results)

    @property
    def verdict(self) -> str:
        """The outcome, and for a pass what it covered."""
        if not self.checks:
            return "Nothing was checked."
        if self.passed:
            count = f"All {len(self.checks)} checks" if len(self.checks) > 1 else "The one check"
            return f"{count} passed. {self.covered_text} {self.guarantee_text}".rstrip()
        return f"{tally_text(self.checks)}. {self.guarantee_text}".rstrip()

    def time_text(self, time: float) -> str:
        """A time for a message, in the unit of its model."""
        return self.results[0].model.time_text(time) if self.results else f"{time:g}"

    def to_dict(self) -> dict[str, Any]:
        """The verdict, the checks and the notes, as plain values."""
        return {
            "name": self.name,
            "passed": self.passed,
            "undecided": self.undecided,
            "guarantee": self.guarantee,
            "covered": [one.to_dict() for one in self.covered],
            "checks": [check.to_dict() for check in self.checks],
            "notes": list(self.notes),
        }

    def __bool__(self) -> bool:
        # Otherwise `assert compare(a, b)` would hold whatever the outcome.
        return self.passed

    @property
    def _outcome(self) -> str:
        return "passed" if self.passed else "UNDECIDED" if self.undecided else "FAILED"

    @property
    def _summary(self) -> str:
        """The verdict, with the earliest failure."""
        first = min(self.failures, key=onset, default=None)
        return f"{tally_text(self.checks)}, first {first.name}{self._since(first)}." if first else self.verdict

    def _since(self, check: Check) -> str:
        return "" if check.first_failure is None else f" from t = {self.time_text(check.first_failure)}"

    def _row(self, check: Check) -> tuple[str, str, str, str]:
        verdict = check.verdict if check.passed else f"{check.verdict}{self._since(check)}. {check.detail}"
        return check.name, f"{check.value:.2e}", f"{check.limit:.2e}", verdict

    def __str__(self) -> str:
        rows = [_HEADER, *map(self._row, self.checks)]
        width = max(len(row[0]) for row in rows)
        table = [f"{name:<{width}}  {value:>9}  {limit:>9}  {verdict}" for name, value, limit, verdict in rows]
        return "\n".join([f"{self.name}: {self.verdict}", "", *table, *(f"Note: {note}" for note in self.notes)])

    def __repr__(self) -> str:
        return f"<{type(self).__name__} {self.name}: {self._outcome}. {self._summary}>"

    def _repr_html_(self) -> str:
        rows = [self._row(check) for check in sorted(self.checks, key=lambda check: check.passed)]
        reference = f"Reference: {self.reference}." if self.reference else ""
        return html_summary(f"{self.name}: {self._outcome}", [self._summary, reference, *self.notes], _HEADER, rows)


def tally_text(checks: Sequence[Check]) -> str:
    """How many checks failed, and apart from those how many are undecided."""
    undecided = sum(check.undecided for check in checks)
    failed = sum(not check.passed for check in checks) - undecided
    if not failed:
        return f"{undecided} of {len(checks)} checks {'is' if undecided == 1 else 'are'} undecided"
    return f"{failed} of {len(checks)} checks failed" + (f", with {undecided} more undecided" if undecided else "")


def result_labels(results: tuple[Result, ...]) -> tuple[str, ...]:
    """Each result's method, numbered where a method appears more than once."""
    methods = [result.method for result in results]
    return tuple(
        method if methods.count(method) == 1 else f"{method} #{methods[: index + 1].count(method)}"
        for index, method in enumerate(methods)
    )
