"""One case by every method that fits, against the best reference."""

from collections.abc import Sequence
from dataclasses import replace

from qdmodel import InputError, Method
from qdmodel.support.arguments import number
from validation._cases import Case, load_case
from validation._checks import chosen_columns
from validation._files import StrPath
from validation._judging import Study, judge
from validation._methods import METHOD_NAMES, get_method
from validation._runner import require_memory, run
from validation.references._best import reference_for


def compare_case(
    case: Case | StrPath,
    methods: Sequence[str | Method] | None = None,
    *,
    tol: float | None = None,
    threads: int | None = None,
    budget: float | None = None,
    progress: bool = False,
    only: Sequence[str] | str | None = None,
) -> Study:
    """Run a case by several methods, and judge each against the best reference, or else against the others.

    Args:
        case: A case, its file, or the name of a built-in one.
        methods: By default, every method that fits. The study's notes say which were left out, and why.
        tol: The largest absolute error allowed. By default each method has its own.
        threads: The most threads to use.
        budget: The most seconds for computing a reference.
        progress: Whether to show progress on standard error.
        only: The columns to judge, such as `["c", "x_mean"]`. By default, all.

    Returns:
        A study, which is true only if every check passed.

    Raises:
        InputError: No method fits, or one that was asked for does not.

    Example:
        >>> from validation import load_case
        >>> compare_case(load_case("quadratic", ["time.end=1"]), ["fock"], only="c").covered_text
        'Covered: c from t = 0 to 1.'
    """
    case = load_case(case)
    tol, columns = None if tol is None else number("tol", tol, positive=True), chosen_columns(case.model, only)
    if case.end == 0:
        raise InputError("time.end", "there is nothing to compare at t = 0 alone; give a later end")
    chosen, notes = _methods_that_fit(case, methods)
    results = tuple(run(case, method, threads=threads, progress=progress) for method in chosen)
    try:
        reference = reference_for(case.model, case.times, tol, columns, results, threads, budget)
    except InputError as refusal:
        reference = None
        notes.append(f"The methods are held against each other alone: {refusal.problem}.")
    study = judge(case.name, results, reference=reference, tol=tol, only=columns, methods=chosen, independent=True)
    return replace(study, case=case, notes=(*notes, *study.notes))


def _methods_that_fit(case: Case, asked: Sequence[str | Method] | None) -> tuple[list[Method], list[str]]:
    """A method that was asked for, by name or by settings in the case, is never left out: its refusal is an error."""
    chosen, notes = [], []
    for method in map(get_method, dict.fromkeys(asked or METHOD_NAMES)):
        settings = case.settings(method)
        wanted = bool(asked) or settings != method.settings()
        try:
            if not wanted and (reason := method.too_slow(case.model, settings)):
                notes.append(f"{method.name} is left out: {reason}; name it with --method to try anyway.")
                continue
            require_memory(method, case.model, method.resolved(case.model, settings), len(case.times))
        except InputError as refusal:
            if wanted:
                raise
            notes.append(f"{method.name} is left out ({refusal.key}): {refusal.problem}.")
        else:
            chosen.append(method)
    if not chosen:
        raise InputError("model", f"no method fits this case. {' '.join(notes)}")
    return chosen, notes
