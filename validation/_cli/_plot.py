"""`ccsval plot`."""

from pathlib import Path
from typing import Annotated

import typer

from validation._cli._output import print_text
from validation._files import read_case, read_result, require_writable
from validation._reports import plot_result

EPILOG = """Examples:
  ccsval plot f2.nc
  ccsval plot f2.nc --out f2.pdf"""


def command(
    file: Annotated[Path, typer.Argument(metavar="FILE.nc", help="A result file, or the checkpoint of a run.")],
    out: Annotated[
        Path | None, typer.Option(metavar="IMAGE", help="A .png, .pdf or .svg file. Default: FILE.png.")
    ] = None,
) -> None:
    """Draw every curve of a result file, finished or not."""
    result, case = read_result(file), read_case(file)
    image = out or file.with_suffix(".png")
    require_writable(image)
    plot_result(result, image, title=case.name if case else file.stem)
    print_text(f"Wrote {image}")
