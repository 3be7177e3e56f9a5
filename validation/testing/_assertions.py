"""Agreement and conservation."""

import warnings

from numpy.typing import ArrayLike

from qdmodel import Model, Result
from qdmodel.support.arguments import number
from validation._cases import Case
from validation._checks import Reference
from validation._judging import judge, judge_curves
from validation._studies import reference_for_curves
from validation._text import listed
from validation.testing._subjects import Subject, as_curves, as_reference, as_result


def assert_agrees(
    subject: Subject,
    reference: Result | Reference | None = None,
    *,
    tol: float,
    model: Model | Case | None = None,
    times: ArrayLike | None = None,
) -> None:
    """Assert that every column of a result is within `tol` of a reference, as `ccsval check` does.

    A column whose name is nearly a known one fails, and any other unknown column gives a warning.

    Args:
        subject: A `Result`, a propagator, a dict of columns shaped (T,) with `t` among them, or a file.
        reference: By default, the best one for the model. A plain `Result` is taken as exact.
        tol: The largest absolute error. The reference's own error counts against it.
        model: The model of a dict or a file. If it has units, those in column names are converted.
        times: The output times for a propagator.

    Raises:
        AssertionError: A check failed or is undecided. The message says where the result first goes wrong, and names
            a likely mistake.
        InputError: There is nothing to compare, or no reference can be had.

    Example:
        >>> import splitop
        >>> from qdmodel import pencil
        >>> assert_agrees(splitop.propagate(pencil(), [0, 1, 2]), tol=1e-4)
    """
    __tracebackhide__ = True
    tol, (curves, model) = number("tol", tol, positive=True), as_curves(subject, model, times)
    if curves.failure is not None:
        raise AssertionError(f"{curves.name} stopped early: {curves.failure}")
    exact = as_reference(reference) or reference_for_curves(curves, model, tol)
    judgement = judge_curves(curves, model, tol, reference=exact)
    if not judgement.passed:
        raise AssertionError(f"{judgement}\nReference: {judgement.reference}")
    if curves.unknown:
        warnings.warn(f"Unknown columns are not checked: {listed(curves.unknown)}.", stacklevel=2)


def assert_conserves(
    subject: Subject, *, tol: float | None = None, model: Model | Case | None = None, times: ArrayLike | None = None
) -> None:
    """Assert that the norm, the energy and the method's gauges pass the checks of `ccsval run`.

    The energy is held against its exact value for the initial state. Passing is necessary, and no proof of convergence.

    Args:
        subject: A `Result`, a propagator, a dict of columns shaped (T,) with `t` among them, or a file.
        tol: The error that the limits should fit. By default, the method's own.
        model: The model of a dict or a file.
        times: The output times for a propagator.

    Raises:
        AssertionError: A check failed. The message says which, and from when.
        InputError: `model` or `times` is needed and missing.

    Example:
        >>> import splitop
        >>> from qdmodel import pencil
        >>> assert_conserves(splitop.Propagator(pencil()), times=[0, 1, 2])
    """
    __tracebackhide__ = True
    result, unknown = as_result(subject, model, times)
    study = judge(result.method, (result,), tol=tol, unread=unknown, named=False)
    if not study.passed:
        raise AssertionError(str(study))
