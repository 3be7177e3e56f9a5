"""`ccsval references`."""

from typing import Annotated

import typer

from qdmodel._arguments import whole
from validation._checks import Check, differences
from validation._cli._options import JsonOption, OutDirOption, ThreadsOption
from validation._cli._output import finish, message, print_checks, print_json
from validation._cli._reporting import report_folder
from validation._files import atomic_write
from validation.references import _stored

EPILOG = """Examples:
  ccsval references --out curves
  ccsval references --modes 2 --end 30"""


def command(
    out: OutDirOption = None,
    modes: Annotated[
        list[int] | None,
        typer.Option(metavar="F", help="Only this number of oscillators. Repeatable. Default: 0 to 5."),
    ] = None,
    end: Annotated[int, typer.Option(metavar="T", help="The last time.")] = 300,
    threads: ThreadsOption = None,
    as_json: JsonOption = False,
) -> None:
    """Calculate the stored reference curves afresh, and check the shipped ones against them.

    All six take a few minutes. They go to out/references by default.
    """
    wanted = [whole("--modes", count, least=0, most=_stored.MODES[-1]) for count in modes or _stored.MODES]
    end = whole("--end", end, least=1, most=300)
    folder, checks = report_folder(out, "references"), []
    for count in wanted:
        name = f"pencil-f{count}"
        fresh = _stored.calculate(count, end=end, threads=threads)
        atomic_write(folder / f"{name}.json", _stored.encode(fresh))
        message(f"{folder / name}.json: {fresh}")
        shipped = _stored.stored(fresh.result.model)
        assert shipped is not None
        gap = max(curve.max() for key, curve in differences(fresh.result, shipped.result).items() if key != "t")
        meaning = "Largest difference from the shipped curve, against the sum of their stated errors"
        checks.append(Check(name, float(gap), fresh.error_estimate + shipped.error_estimate, meaning))
    passed = all(check.passed for check in checks)
    if as_json:
        print_json({"passed": passed, "checks": [check.to_dict() for check in checks], "folder": folder})
    else:
        print_checks(checks, "Fresh curves against the shipped ones")
    finish(passed)
