"""The arguments and options that several commands share."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated

import typer

from qdmodel import InputError
from qdmodel.support.arguments import number, whole
from qdmodel.support.cores import THREAD_VARIABLES, allowed_cores, available_cores
from validation._cases import Case, load_case
from validation._cli._output import message
from validation._files import require_writable
from validation._methods import METHOD_NAMES
from validation._runner import limited_threads, thread_ceiling


@contextmanager
def _held_to(threads: int) -> Iterator[None]:
    """A BLAS that loads later, such as scipy's, reads the environment instead."""
    before = {name: os.environ[name] for name in THREAD_VARIABLES if name in os.environ}
    os.environ.update(dict.fromkeys(THREAD_VARIABLES, str(thread_ceiling(threads))))
    try:
        with limited_threads(threads):
            yield
    finally:
        for name in THREAD_VARIABLES:
            os.environ.pop(name, None)
        os.environ.update(before)


def _limit_threads(ctx: typer.Context, threads: int | None) -> int | None:
    if threads is not None:
        ctx.find_root().with_resource(_held_to(whole("--threads", threads, least=1)))
    elif (default := available_cores()) < allowed_cores():  # BLAS knows nothing of a CPU quota.
        ctx.find_root().with_resource(_held_to(default))
    return threads


def _writable_file(path: Path | None) -> Path | None:
    require_writable(path)
    return path


def _writable_folder(path: Path | None) -> Path | None:
    require_writable(path, folder=True)
    return path


def opened_case(case: str, overrides: list[str] | None) -> Case:
    """The case of a command, after showing any remarks on its model."""
    loaded = load_case(case, overrides or ())
    for note in loaded.notes:
        message(f"Note: {note}")
    return loaded


def require_distinct(case: str, out: Path | None, csv: Path | None) -> None:
    """Refuse a CSV that would overwrite the case or the result file."""
    if csv and csv.resolve() in (out and out.resolve(), Path(case).resolve()):
        raise InputError("--csv", f"{csv} is also the case or the --out file; choose another name")


def _seconds(value: float) -> float:
    return number("--budget", value, positive=True)


def _tolerance(value: float | None) -> float | None:
    return None if value is None else number("--tol", value, positive=True)


CaseArgument = Annotated[
    str, typer.Argument(metavar="CASE", help="A TOML case file, or a built-in case (see `ccsval cases`).")
]
SetOption = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="KEY=VALUE", help="Override a key of the case, as in time.end=30. Repeatable."),
]
MethodOption = Annotated[str, typer.Option("--method", metavar="M", help=f"One of {', '.join(METHOD_NAMES)}.")]
ThreadsOption = Annotated[
    int | None,
    typer.Option(
        "--threads",
        metavar="N",
        callback=_limit_threads,
        help="Use at most N threads. Default: all cores, or what OMP_NUM_THREADS or a CPU quota allows.",
    ),
]
JsonOption = Annotated[bool, typer.Option("--json", help="Print one JSON object instead of tables.")]
OutFileOption = Annotated[
    Path | None, typer.Option("--out", metavar="FILE.nc", callback=_writable_file, help="Save the result as NetCDF.")
]
CsvOption = Annotated[
    Path | None, typer.Option("--csv", metavar="FILE.csv", callback=_writable_file, help="Save the columns as CSV.")
]
OutDirOption = Annotated[
    Path | None, typer.Option("--out", metavar="DIR", callback=_writable_folder, help="The folder to write into.")
]
ConservationOption = Annotated[
    float | None,
    typer.Option(
        "--tol", metavar="X", callback=_tolerance, help="Fit the conservation limits to this error. Default: automatic."
    ),
]
ReferenceBudgetOption = Annotated[
    float,
    typer.Option("--budget", metavar="SECONDS", callback=_seconds, help="The most to spend on computing a reference."),
]
OnlyOption = Annotated[
    str | None, typer.Option("--only", metavar="COLUMNS", help="Judge only these columns, as in c or c,x_mean.")
]
