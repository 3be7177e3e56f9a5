"""`ccsval plot`."""

from pathlib import Path
from typing import Annotated

import numpy as np
import typer

from qdmodel import InputError, Result
from qdmodel._columns import OVERLAPS
from validation._cli._options import ReferenceBudgetOption
from validation._cli._output import message, print_text
from validation._files import read_case, read_result, require_writable
from validation._reports import plot_result
from validation._reports._spectrum import has_spectrum
from validation.references import Reference, best_reference

EPILOG = """Examples:
  ccsval plot f2.nc
  ccsval plot f2.nc --out f2.pdf"""

_LINE = 1e-3


def command(
    file: Annotated[Path, typer.Argument(metavar="FILE.nc", help="A result file, or the checkpoint of a run.")],
    out: Annotated[
        Path | None, typer.Option(metavar="IMAGE", help="A .png, .pdf or .svg file. Default: FILE.png.")
    ] = None,
    budget: ReferenceBudgetOption = 10.0,
) -> None:
    """Draw every curve of a result file, finished or not, and its spectra over those of the reference."""
    result, case = read_result(file), read_case(file)
    image = out or file.with_suffix(".png")
    require_writable(image)
    title, units = (case.name, case.units) if case else (file.stem, None)
    plot_result(result, image, title=title, reference=_reference(result, budget), units=units)
    print_text(f"Wrote {image}")


def _reference(result: Result, budget: float) -> Reference | None:
    """One whose overlaps are right to the thickness of a line, if that can be had in time."""
    only = [name for name in OVERLAPS if has_spectrum(result, name)]
    if not only:
        return None
    try:
        times = np.unique(result.times)
        found = best_reference(result.model, times, tolerance=_LINE, budget=budget, only=only, other_than=[result])
        if found.error(only).max() <= 10 * _LINE:
            return found
    except InputError:
        pass
    message(f"No reference is drawn: none was found in {budget:g} s. Give a larger --budget to compute one.")
    return None
