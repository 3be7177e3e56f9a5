"""The options and the ending that the commands with a report share."""

from collections.abc import Sequence
from pathlib import Path
from typing import Annotated, Any, NoReturn

import typer

from validation._cli._output import finish, message, print_checks, print_json, print_text
from validation._files import require_writable
from validation._reports import flat_checks
from validation._studies import Study

AgreementOption = Annotated[
    float | None,
    typer.Option("--tol", metavar="X", help="The largest absolute error. Default: each method's own."),
]


def report_folder(out: Path | None, command: str) -> Path:
    """`out`, or else out/<command>. It is refused now if it could not be written later."""
    folder = out or Path("out", command)
    require_writable(folder, folder=True)
    return folder


def conclude(studies: Sequence[Study], page: Path, as_json: bool, *, brief: bool = False, **extra: Any) -> NoReturn:
    """Print every check and the verdict, or one JSON object with the `extra` keys, and exit by the verdict.

    `brief` leaves out the checks of the studies that passed.
    """
    passed = bool(studies) and all(study.passed for study in studies)
    if as_json:
        outcomes = [{"name": study.name, "passed": study.passed, "notes": study.notes} for study in studies]
        print_json({"passed": passed, "checks": flat_checks(studies), "studies": outcomes, "report": page, **extra})
        message(f"Report: {page}")
        finish(passed)
    for study in studies:
        if brief and study.passed:
            continue
        print_checks(study.checks, f"{study.name}, against {study.reference}" if study.reference else study.name)
        print_text("".join(f"Note: {note}\n" for note in study.notes))
    for study in studies:
        print_text(f"{'pass' if study.passed else 'FAIL'}  {study.name}: {study.verdict}")
    print_text(f"{'PASSED' if passed else 'FAILED'}. Report: {page}")
    finish(passed)
