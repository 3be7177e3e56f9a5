"""What the assertions accept."""

from collections.abc import Mapping
from dataclasses import replace

from numpy.typing import ArrayLike

from qdmodel import BlowUpError, InputError, Model, Propagator, Result, record
from validation._cases import Case
from validation._checks import Reference
from validation._files import Curves, StrPath, curves_from

Subject = Result | Propagator | Mapping[str, ArrayLike] | StrPath


def as_curves(subject: Subject, model: Model | Case | None, times: ArrayLike | None) -> tuple[Curves, Model]:
    """A propagator is run through `times`. If it blows up, its result has the rows so far and the failure."""
    model = model.model if isinstance(model, Case) else model
    if hasattr(subject, "step") and hasattr(subject, "measure"):
        if times is None:
            raise InputError("times", "a propagator needs the times to measure at; pass times=")
        try:
            subject = record(subject, times)  # type: ignore[arg-type]
        except BlowUpError as error:
            assert error.result is not None
            subject = error.result
    if isinstance(subject, Result):
        model = model or subject.model
        subject = subject if subject.model == model else replace(subject, model=model)
    if model is None:
        raise InputError("model", "a file or a dict of columns needs the model that it solves; pass model=")
    return curves_from(subject, model, atomic=model.units is not None), model  # type: ignore[arg-type]


def as_result(subject: Subject, model: Model | Case | None, times: ArrayLike | None) -> tuple[Result, tuple[str, ...]]:
    """The result, and the labels beside it that name no column."""
    curves, model = as_curves(subject, model, times)
    if curves.origin is not None:
        return curves.origin, ()
    return Result(model, "result", curves.columns, failure=curves.failure), curves.unknown


def as_reference(reference: Result | Reference | None) -> Reference | None:
    """A plain result is taken as exact."""
    return (
        Reference(reference, f"the result by {reference.method}", 0.0) if isinstance(reference, Result) else reference
    )
