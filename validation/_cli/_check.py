"""`ccsval check`."""

from pathlib import Path
from typing import Annotated

import typer

from qdmodel.support.arguments import number
from validation._cases import time_from_text
from validation._cli._options import (
    JsonOption,
    OutDirOption,
    ReferenceBudgetOption,
    SetOption,
    ThreadsOption,
    opened_case,
)
from validation._cli._output import finish, message, outcome, print_checks, print_json, print_text
from validation._cli._tables import ColumnsOption, column_names
from validation._reports import write_report
from validation._studies import BUDGET, check_result

EPILOG = """Examples:
  ccsval check mine.csv --case pencil-f2 --tol 1e-3
  ccsval check fort.10 --case well.toml --tol 1e-4 --columns t,_,c_re,c_im
  ccsval check auto --case pencil-f1 --set model.units=atomic --tol 1e-4
  ccsval check mine.nc --case pencil-f3 --tol 1e-2 --out report"""


def command(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="A text table, or a NetCDF, .npz, .npy or .mat file.")],
    case: Annotated[str, typer.Option("--case", metavar="CASE", help="A TOML case file, or a built-in case.")],
    tol: Annotated[float, typer.Option("--tol", metavar="X", help="The largest absolute error in any column.")],
    columns: ColumnsOption = None,
    until: Annotated[
        str | None, typer.Option(metavar="T", help="Fail if the file ends before this time, given as time.end is.")
    ] = None,
    overrides: SetOption = None,
    budget: ReferenceBudgetOption = BUDGET,
    out: OutDirOption = None,
    threads: ThreadsOption = None,
    as_json: JsonOption = False,
) -> None:
    """Judge a result from any program against the best reference for its case.

    The file may have any of the columns, at any times. A report is written only with --out.
    """
    loaded = opened_case(case, overrides)
    model = loaded.model
    judgement = check_result(
        file,
        loaded,
        tol=number("--tol", tol, positive=True),
        columns=column_names(columns),
        threads=threads,
        budget=budget,
        until=None if until is None else time_from_text("--until", until, model),
    )
    reference, times = judgement.reference, judgement.results[0].times
    assert reference is not None
    if as_json:
        used = {"reference": reference.name, "reference_error": reference.error_estimate, "rows": len(times)}
        print_json(judgement.to_dict() | used | {"report": out and out / "report.html"})
    else:
        print_text(f"Reference: {reference}")
        span = f"t = {model.time_text(times[0])} to {model.time_text(times[-1])}"
        print_checks(judgement.checks, f"{judgement.name}: {len(times)} rows, {span}", model)
        for note in judgement.notes:
            print_text(note)
    if out is not None:
        message(f"Report: {write_report(out, judgement)}")
    if not as_json:
        print_text(f"{outcome(judgement)}. {judgement.verdict}")
    finish(judgement.passed)
