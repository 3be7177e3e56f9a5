"""`ccsval paper`."""

from dataclasses import asdict
from typing import Annotated

import typer

from qdmodel import InputError
from validation._cli._options import JsonOption, OutDirOption, ThreadsOption
from validation._cli._output import message, print_text
from validation._cli._reporting import conclude, report_folder

EPILOG = """Examples:
  ccsval paper
  ccsval paper --quick --out trial
  ccsval paper --full --out paper-full"""


def command(
    full: Annotated[
        bool, typer.Option("--full", help="Compute CCS at the paper's own sizes, not read it. This takes hours.")
    ] = False,
    quick: Annotated[bool, typer.Option("--quick", help="A trial with very short runs, in under a minute.")] = False,
    out: OutDirOption = None,
    threads: ThreadsOption = None,
    as_json: JsonOption = False,
) -> None:
    """Reproduce the paper's tables, figures and video, and judge each of its claims.

    It takes about ten minutes on two cores and writes to out/paper by default. Repeating the command resumes it.
    Differing from the paper is a finding, and exits 0; only a failed check on our own results exits 1.
    """
    from validation._paper import DEFAULT, FULL, QUICK, reproduce

    if full and quick:
        raise InputError("--quick", "cannot be combined with --full; give one of them")
    plan = FULL if full else QUICK if quick else DEFAULT
    done = reproduce(report_folder(out, "paper"), plan, threads=threads, announce=message)
    if not as_json:
        for claim in done.claims:
            print_text(f"{claim.verdict:<9}  {claim.claim}\n{'':<9}  ours: {claim.ours}")
        print_text(f"\n{done.headline}\n")
    claims = [asdict(claim) for claim in done.claims]
    conclude(done.studies, done.page, as_json, brief=True, headline=done.headline, claims=claims)
