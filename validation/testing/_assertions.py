"""Agreement and conservation."""

from numpy.typing import ArrayLike

from qdmodel import Model, Result
from qdmodel._arguments import number
from validation._checks import Check, conservation_checks
from validation._judging import curves_from, judge_curves
from validation._studies import Study
from validation.references import Reference
from validation.testing._subjects import Subject, as_reference, as_result


def assert_agrees(
    subject: Subject,
    reference: Result | Reference | None = None,
    *,
    tol: float,
    model: Model | None = None,
    times: ArrayLike | None = None,
) -> None:
    """Every column of `subject` is within `tol` of `reference`, by default the best one for the model.

    The reference's own error counts against `tol`. A failure says where it first goes wrong, and names a likely slip.
    """
    __tracebackhide__ = True
    tol, result = number("tol", tol, positive=True), as_result(subject, model, times)
    if result.failure is not None:
        raise AssertionError(f"{result.method} stopped early: {result.failure}")
    judgement = judge_curves(curves_from(result, result.model), result.model, tol, reference=as_reference(reference))
    if not judgement.passed:
        raise AssertionError(f"{judgement}\nReference: {judgement.reference}")


def assert_conserves(
    subject: Subject, *, tol: float | None = None, model: Model | None = None, times: ArrayLike | None = None
) -> None:
    """The checks of `ccsval run` pass: norm, energy against its exact value at the start, and the method's gauges.

    The limits fit an error of `tol`. Passing is necessary, and no proof of convergence.
    """
    __tracebackhide__ = True
    tol = None if tol is None else number("tol", tol, positive=True)
    result = as_result(subject, model, times)
    checks = conservation_checks(result, tol)
    if not {"norm", "e_total"} & set(result.columns) or not (result.times > 0).any():
        checks.append(Check("something to check", 1.0, 0.0, "It needs a column norm or e_total, and a time after 0."))
    study = Study(result.method, (result,), tuple(checks))
    if not study.passed:
        raise AssertionError(str(study))
