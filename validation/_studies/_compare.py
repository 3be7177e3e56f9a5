"""Judging finished results against each other, or against a reference."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from itertools import combinations
from typing import TYPE_CHECKING

from qdmodel import InputError, Result
from qdmodel._arguments import number
from validation._checks import Check, agreement_checks, conservation_checks, shared_rows
from validation._studies._study import Study, result_labels

if TYPE_CHECKING:
    from validation.references import Reference

ONE_METHOD = "Only one method took part, and a method that agrees with itself may still be wrong."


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
    study = judge(" vs ".join(result_labels(results)), results, tol=tol)
    if len({result.method for result in results}) == 1:
        return replace(study, notes=(*study.notes, ONE_METHOD))
    return study


def judge(
    name: str,
    results: tuple[Result, ...],
    *,
    reference: Reference | None = None,
    tol: float | None = None,
    method_tols: Mapping[str, float] | None = None,
) -> Study:
    """The study of `results`: against `reference` if there is one, else pair by pair.

    `method_tols` replaces `tol` for the methods that it names.
    """
    tol = None if tol is None else number("tol", tol, positive=True)
    labelled = list(zip(result_labels(results), results, strict=True))
    tols = {label: (method_tols or {}).get(result.method, tol) for label, result in labelled}
    checks: list[Check] = []
    for label, result in labelled:
        checks += [replace(check, name=f"{label}: {check.name}") for check in conservation_checks(result, tols[label])]
    if reference is None:
        pairs, uncertainty = list(combinations(labelled, 2)), 0.0
    else:
        pairs, uncertainty = [(one, ("reference", reference.result)) for one in labelled], reference.error_estimate
    notes = []
    for (label, result), (other_label, other) in pairs:
        both = f"{label} vs {other_label}"
        checks += agreement_checks(result, other, tols[label], label=both, uncertainty=uncertainty)
        shared = result.times[shared_rows(result, other)[0]]
        if 0 < len(shared) < max(len(result.times), 0 if reference else len(other.times)):
            notes.append(f"{both}: only the {len(shared)} shared times are compared, up to t = {shared[-1]:g}.")
    return Study(name, results, tuple(checks), reference, notes=tuple(notes), tolerance=tol)


def _shares_evolution(first: Result, second: Result) -> bool:
    return bool((first.times[shared_rows(first, second)[0]] > 0).any())
