"""`ccsval calibrate`."""

from dataclasses import asdict
from typing import Annotated

import typer

from qdmodel import InputError
from qdmodel.support.arguments import number, whole
from validation._calibration import BUDGET, CASES, FAMILIES, LEVELS, REPORT_SEED, calibrate, calibration_checks, tally
from validation._cli._options import JsonOption, OutDirOption, ThreadsOption
from validation._cli._output import finish, message, print_checks, print_json, print_table
from validation._cli._reporting import report_folder
from validation._methods import METHOD_NAMES, get_method

EPILOG = """Examples:
  ccsval calibrate --out calibration --resume
  ccsval calibrate --cases 12 --first-seed 0 --method ccs --family drives
  ccsval calibrate --cases 300 --family wild --method levels"""

_HEADER = (
    "method",
    "cases",
    "converged",
    "bounds",
    "claims",
    "false",
    "estimate / error: least, median, 90%",
    "everyday",
)


def command(
    cases: Annotated[int, typer.Option(metavar="N", help="How many random cases.")] = CASES,
    first_seed: Annotated[int, typer.Option(metavar="N", help="The seed of the first case.")] = REPORT_SEED,
    family: Annotated[str, typer.Option(metavar="NAME", help=f"The kind of case: {', '.join(FAMILIES)}.")] = "pencils",
    methods: Annotated[
        list[str] | None, typer.Option("--method", metavar="M", help="Only this method, or levels. Repeatable.")
    ] = None,
    budget: Annotated[
        float, typer.Option(metavar="SECONDS", help="For each everyday case and method. The others get a fifth.")
    ] = BUDGET,
    out: OutDirOption = None,
    resume: Annotated[bool, typer.Option("--resume", help="Keep the cases that --out already holds.")] = False,
    threads: ThreadsOption = None,
    as_json: JsonOption = False,
) -> None:
    """Test the verdicts of `converge` on seeded random cases, against exact answers. It takes half an hour.

    Everyday cases are those at 1e-3 with up to two oscillators and t up to 15.
    """
    if family not in FAMILIES:
        raise InputError("--family", f"expected one of {', '.join(FAMILIES)}, got {family!r}")
    first = whole("--first-seed", first_seed, least=0)
    seeds = range(first, first + whole("--cases", cases, least=1, most=10**6))
    names = [name if name == LEVELS else get_method(name).name for name in dict.fromkeys(methods or METHOD_NAMES)]
    budget, folder = number("--budget", budget, positive=True), report_folder(out, "calibrate")
    tallies = tally(calibrate(seeds, names, folder, family=family, budget=budget, resume=resume, threads=threads))
    checks = calibration_checks(tallies)
    passed = all(check.passed for check in checks)
    if as_json:
        found = {"checks": [check.to_dict() for check in checks], "methods": list(map(asdict, tallies))}
        print_json({"passed": passed, **found, "folder": folder})
    else:
        rows = [
            (
                *(each.method, each.cases, each.converged, each.bounds, each.claims, len(each.unconfirmed)),
                f"{', '.join(f'{ratio:.2g}' for ratio in each.ratios)} ({each.ratio_count} cases)",
                f"{each.everyday_converged} of {each.everyday} converged",
            )
            for each in tallies
        ]
        print_table(f"Seeds {seeds[0]} to {seeds[-1]}", _HEADER, rows)
        print_checks(checks, "")
    message(f"Table and figure: {folder}")
    finish(passed)
