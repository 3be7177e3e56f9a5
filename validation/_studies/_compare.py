"""Judging finished results against each other, or against a reference."""

from __future__ import annotations

from dataclasses import replace
from itertools import combinations
from typing import TYPE_CHECKING

from qdmodel import InputError, Result
from qdmodel._arguments import number
from validation._checks import Check, agreement_checks, conservation_checks, shared_rows
from validation._studies._study import Study, result_labels

if TYPE_CHECKING:
    from validation.references import Reference


def compare(*results: Result, tol: float | None = None) -> Study:
    """Each result's conservation checks, and the agreement of every pair in every column that they share.

    `tol` is the largest absolute difference allowed; by default, what the less accurate method of a pair reaches with
    its default settings. Results of different models, or without a shared time, raise `InputError`.
    """
    for result in results:
        if not isinstance(result, Result):
            raise InputError("results", f"expected results as separate arguments, got a {type(result).__name__}")
    if len(results) < 2:
        raise InputError("results", f"expected at least two results to compare, got {len(results)}")
    for first, second in combinations(results, 2):
        # A run that stopped early is a failed check, not bad input.
        if not _shares_evolution(first, second) and first.failure is None and second.failure is None:
            problem = f"those by {first.method} and {second.method} share no time after 0; use the same output times"
            raise InputError("results", problem)
    return judge(" vs ".join(result_labels(results)), results, tol=tol)


def judge(
    name: str, results: tuple[Result, ...], *, reference: Reference | None = None, tol: float | None = None
) -> Study:
    """The study of `results`: against `reference` if there is one, else pair by pair."""
    tol = None if tol is None else number("tol", tol, positive=True)
    labelled = list(zip(result_labels(results), results, strict=True))
    checks: list[Check] = []
    for label, result in labelled:
        checks += [replace(check, name=f"{label}: {check.name}") for check in conservation_checks(result, tol)]
    if reference is None:
        pairs, uncertainty = list(combinations(labelled, 2)), 0.0
    else:
        pairs, uncertainty = [(one, ("reference", reference.result)) for one in labelled], reference.error_estimate
    notes = []
    for (label, result), (other_label, other) in pairs:
        checks += agreement_checks(result, other, tol, label=f"{label} vs {other_label}", uncertainty=uncertainty)
        shared = result.times[shared_rows(result, other)[0]]
        if 0 < len(shared) < max(len(result.times), len(other.times)):
            notes.append(
                f"{label} and {other_label} are compared at {len(shared)} shared times, to t = {shared[-1]:g}."
            )
    methods = {result.method for result in results} | ({reference.result.method} if reference else set())
    meaning = "1 if only one method took part: a method that agrees with itself may still be wrong"
    if len(methods) < 2:
        checks.append(Check("independent methods", 1.0, 0.0, meaning))
    return Study(name, results, tuple(checks), reference, notes=tuple(notes), tolerance=tol)


def _shares_evolution(first: Result, second: Result) -> bool:
    return bool((first.times[shared_rows(first, second)[0]] > 0).any())
