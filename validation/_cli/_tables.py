"""What the commands that take a result file or any table share."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated

import typer

from qdmodel import InputError
from validation._cli._options import opened_case
from validation._reports._subject import Subject, subject_of

FileArgument = Annotated[
    Path, typer.Argument(metavar="FILE", help="A result file, a checkpoint, or any table that `check` reads.")
]
CaseOption = Annotated[str | None, typer.Option("--case", metavar="CASE", help="The case that a table solves.")]
ColumnsOption = Annotated[
    str | None,
    typer.Option(metavar="NAMES", help="The columns in order, for a bare array or in place of a header. _ skips."),
]


def column_names(columns: str | None) -> list[str] | None:
    """The names in `--columns`."""
    return None if columns is None else [name.strip() for name in columns.split("," if "," in columns else None)]


def opened_subject(file: Path, case: str | None, overrides: list[str] | None, columns: str | None) -> Subject:
    """The file, read with these options."""
    if overrides and case is None:
        raise InputError("--set", "changes the case of a table; give that with --case")
    with as_options("case", "columns"):
        return subject_of(file, None if case is None else opened_case(case, overrides), column_names(columns))


@contextmanager
def as_options(*arguments: str) -> Iterator[None]:
    """An error in one of these arguments of the library names the option instead."""
    try:
        yield
    except InputError as error:
        raise (InputError(f"--{error.key}", error.problem) if error.key in arguments else error) from None
