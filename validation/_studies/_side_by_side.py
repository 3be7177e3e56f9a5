"""One case by every method that fits, against the best reference."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

from qdmodel import InputError
from qdmodel._arguments import number
from validation._cases import Case, load_case
from validation._checks import Check, energy_scale
from validation._files import StrPath
from validation._methods import METHOD_NAMES, Method, get_method
from validation._runner import require_memory, run
from validation._studies._compare import ONE_METHOD, judge
from validation._studies._study import Study

if TYPE_CHECKING:
    from validation.references import Reference

_MOST_GRID_COORDINATES = 4
# A number basis of this size takes seconds for each unit of time.
_MOST_BASIS_BYTES = 2**28
_TOO_SLOW = "is too slow; name it with --method to try anyway"
# The reference's error counts against the limit, so it must be a small part of the tightest one.
_REFERENCE_SHARE = 0.1
_TIGHTEST_DEFAULT = 1e-4


def compare_case(
    case: Case | StrPath,
    methods: Sequence[str | Method] | None = None,
    *,
    tol: float | None = None,
    threads: int | None = None,
    budget: float | None = None,
    progress: bool = False,
) -> Study:
    """Run a case by `methods`, or by every method that fits, and judge each against the best reference.

    Without a reference the results are judged against each other. `tol` is the largest absolute error allowed; by
    default each method has its own. `budget` bounds the seconds spent on computing a reference. The notes say which
    methods were left out, and why.
    """
    case = load_case(case)
    tol = None if tol is None else number("tol", tol, positive=True)
    if case.end == 0:
        raise InputError("time.end", "there is nothing to compare at t = 0 alone; give a later end")
    chosen, notes = _methods_that_fit(case, methods)
    try:
        reference = reference_for(case, tol, threads=threads, budget=budget)
    except InputError as refusal:
        reference = None
        notes.append(f"The methods are held against each other alone: {refusal.problem}.")
    results = tuple(run(case, method, threads=threads, progress=progress) for method in chosen)
    study = judge(case.name, results, reference=reference, tol=tol)
    checks = study.checks
    if len({result.method for result in (*results, *([reference.result] if reference else []))}) < 2:
        remedy = "Add a method, or estimate the error with `ccsval converge`."
        checks += (Check("independent methods", 1.0, 0.0, f"{ONE_METHOD} {remedy}"),)
    if tol is not None and tol > 0.1 * (scale := energy_scale(case.model)) and scale < 1:
        notes.append(f"The tolerance is absolute, and loose for energies, whose scale in this model is {scale:.1e}.")
    return replace(study, case=case, checks=checks, notes=(*notes, *study.notes))


def reference_for(case: Case, tol: float | None, *, threads: int | None, budget: float | None = None) -> Reference:
    """The best reference, refined well past `tol` or past the tightest default limit."""
    from validation.references import best_reference

    tightest = _TIGHTEST_DEFAULT * energy_scale(case.model) if tol is None else tol
    return best_reference(case.model, case.times, tolerance=_REFERENCE_SHARE * tightest, threads=threads, budget=budget)


def _methods_that_fit(case: Case, asked: Sequence[str | Method] | None) -> tuple[list[Method], list[str]]:
    """A method that was asked for, by name or by settings in the case, is never left out: its refusal is an error."""
    chosen, notes = [], []
    for method in map(get_method, dict.fromkeys(asked or METHOD_NAMES)):
        settings = case.settings(method)
        wanted = bool(asked) or settings != method.settings()
        if method.name == "splitop" and case.model.dimension > _MOST_GRID_COORDINATES and not wanted:
            notes.append(f"splitop is left out: a grid in {case.model.dimension} coordinates {_TOO_SLOW}.")
            continue
        try:
            resolved = method.resolve(case.model, settings)
            require_memory(method, case.model, resolved, len(case.times))
            if method.name == "fock" and not wanted and method.memory(case.model, resolved) > _MOST_BASIS_BYTES:
                raise InputError("fock.cut", f"a number basis this large {_TOO_SLOW}")
        except InputError as refusal:
            if wanted:
                raise
            notes.append(f"{method.name} is left out ({refusal.key}): {refusal.problem}.")
        else:
            chosen.append(method)
    if not chosen:
        raise InputError("model", f"no method fits this case. {' '.join(notes)}")
    return chosen, notes
