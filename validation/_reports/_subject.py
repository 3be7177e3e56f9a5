"""What is drawn or transformed: a result, a verdict on one, or any table that `check` reads."""

import os
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path

from qdmodel import ColumnKind, InputError, Model, Result
from validation._cases import Case, load_case, potential_model
from validation._cases._quantities import shown_units
from validation._checks import Check, Kind, conservation_checks, energy_unit, onset, trusted_until
from validation._convergence._estimate import ESTIMATE
from validation._files import Source, StrPath, curves_from, is_result_file, read_case, read_result
from validation._judging import Study, in_time_order
from validation._judging._readings import reading_notes
from validation._text import listed

AnyCase = Case | Model | StrPath


@dataclass(frozen=True)
class Subject:
    """A result, and what is known of it.

    Attributes:
        result: All its rows.
        name: For a title.
        checks: Those that were made on it.
        is_judged: Whether they are a verdict on its error, so that rows are used only as far as they hold.
        only: The columns of that verdict, if it is not of all.
        has_model: False for a table without its case. The result's model then only names the columns.
        notes: On how it was read.
    """

    result: Result
    name: str | None = None
    checks: Sequence[Check] = ()
    is_judged: bool = False
    only: Sequence[str] | None = None
    has_model: bool = True
    notes: tuple[str, ...] = ()

    @property
    def obstacle(self) -> Check | None:
        """The check that fails first. Stopping early spoils no row."""
        failures = (check for check in self.checks if not check.passed and check.kind is not Kind.END)
        return min(failures, key=onset, default=None)

    @property
    def trusted_until(self) -> float | None:
        """Where a verdict's trust ends, or None if it ends at no row."""
        return (trusted_until(self.result.times, self.checks) or 0.0) if self.is_judged and self.obstacle else None

    @property
    def is_driven(self) -> bool:
        """Whether the Hamiltonian depends on time. A table without its case shows that by a column of the drive."""
        model = self.result.model
        if self.has_model:
            return bool(model.drive)
        columns = map(model.column, self.result.columns)
        return any(column.kind is ColumnKind.WORK or (column.driven and not column.kinetic) for column in columns)


def subject_of(source: Source | Study, case: AnyCase | None = None, columns: Sequence[str] | None = None) -> Subject:
    """`case` and `columns` are for a table, which does not hold its model."""
    is_path = isinstance(source, str | os.PathLike)
    if not (isinstance(source, Study | Result) or (is_path and is_result_file(source))):  # type: ignore[arg-type]
        return _of_table(source, case, columns)
    if columns is not None:
        raise InputError("columns", "a result names its own columns; leave this out")
    if isinstance(source, Study):
        subject = _of_study(source)
    else:
        subject = _of_result(source) if isinstance(source, Result) else _of_file(source)  # type: ignore[arg-type]
    if case is not None and _model_of(case) != subject.result.model:
        raise InputError("case", "is not the model that this result holds; leave it out")
    return subject


def _model_of(case: AnyCase) -> Model:
    return case if isinstance(case, Model) else load_case(case).model


def _of_study(study: Study) -> Subject:
    if len(study.results) != 1:
        raise InputError("result", f"expected a study of one result, got {len(study.results)}; pass one of its results")
    is_judged = study.reference is not None or study.error_estimates is not None
    name = study.case.name if study.case else None
    return Subject(study.results[0], name, study.checks, is_judged, study.only)


def _tolerance(result: Result) -> float | None:
    """That of `converge`, if it made the result."""
    return next((gauge.limit for gauge in result.gauges if gauge.name == ESTIMATE), None)


def _of_result(result: Result) -> Subject:
    unit = energy_unit(result.model, ["c"])
    return Subject(result, checks=conservation_checks(result, _tolerance(result), energy_unit=unit))


def _of_file(path: StrPath) -> Subject:
    """A file of `converge` still holds its verdict."""
    result = read_result(path)
    case = read_case(path)
    name = case.name if case else Path(path).stem
    return replace(_of_result(result), name=name, is_judged=_tolerance(result) is not None)


def _of_table(source: Source, case: AnyCase | None, columns: Sequence[str] | None) -> Subject:
    known = case if case is None or isinstance(case, Model) else load_case(case)
    model = _stand_in() if known is None else _model_of(known)
    curves = curves_from(source, model, columns, atomic=known is None or model.units is not None)
    stated = [one for one in curves.readings if one.has_dimension and one.size != 1]
    if unconverted := [one.label for one in stated if not one.converted]:
        remedy = 'use a unit such as fs, eV or angstrom, and in the case set model.units = "atomic"'
        raise InputError(curves.name, f"has {listed(unconverted)}, whose unit cannot be converted; {remedy}")
    if known is None and stated:
        model = model.replace(units=shown_units("atomic"))
    notes = [*curves.notes, *reading_notes(curves.readings)]
    if curves.first_fault:
        notes.append(f"A value is missing or failed; the first is {curves.first_fault}.")
    if curves.unknown:
        notes.append(f"Unknown columns are left out: {listed(curves.unknown)}." + " Give the case." * (known is None))
    name = known.name if isinstance(known, Case) else None
    return Subject(in_time_order(curves, model), name, has_model=known is not None, notes=tuple(notes))


@cache
def _stand_in() -> Model:
    """A model that has every kind of built-in column."""
    potential = "x^2 + y^2 + x*y"
    ones = [1.0, 1.0]
    return potential_model(coordinates=["x", "y"], potential=potential, gamma=ones, drive="x*t", target={"q0": ones})
