"""`ccsval report`."""

from pathlib import Path
from typing import Annotated

import typer

from qdmodel import InputError
from validation._cli._options import JsonOption, OutDirOption
from validation._cli._reporting import AgreementOption, conclude, report_folder
from validation._files import require_writable
from validation._reports import rebuild_report, write_report
from validation._studies import compare_files

EPILOG = """Examples:
  ccsval report out/validate
  ccsval report ccs.nc splitop.nc --tol 1e-3 --out both"""


def command(
    sources: Annotated[
        list[Path], typer.Argument(metavar="SOURCE...", help="A report's folder, or result files and folders of them.")
    ],
    tol: AgreementOption = None,
    out: OutDirOption = None,
    as_json: JsonOption = False,
) -> None:
    """Build a report from saved results, without running anything.

    A report's folder is drawn again with the verdicts that it holds, in place unless --out is given. Result files are
    judged anew, those of one model against each other, into out/report by default.
    """
    if len(sources) == 1 and (sources[0] / "report.json").is_file():
        if tol is not None:
            raise InputError("--tol", f"a saved report keeps its limits; name the files in {sources[0] / 'results'}")
        require_writable(out or sources[0], folder=True)
        studies, page = rebuild_report(sources[0], out or sources[0])
    else:
        studies = compare_files([path for source in sources for path in _result_files(source)], tol=tol)
        page = write_report(report_folder(out, "report"), studies)
    conclude(studies, page, as_json)


def _result_files(source: Path) -> list[Path]:
    found = sorted(source.glob("*.nc")) if source.is_dir() else [source]
    if not found:
        raise InputError(str(source), "holds no result files (*.nc); give files that --out wrote, or a report's folder")
    return found
