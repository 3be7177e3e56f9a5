"""`ccsval plot`."""

from pathlib import Path
from typing import Annotated

import numpy as np
import typer

from qdmodel import InputError, Result
from validation._cli._options import ReferenceBudgetOption, SetOption
from validation._cli._output import message, print_text
from validation._cli._tables import CaseOption, ColumnsOption, FileArgument, opened_subject
from validation._files import require_writable
from validation._reports import Spectrum
from validation._reports._plot import notes_on, require_image_name, result_figure, save_figure, spectra_of
from validation._reports._quantities import Scale
from validation.references import Reference, best_reference

EPILOG = """Examples:
  ccsval plot f2.nc
  ccsval plot f2.nc --out f2.pdf
  ccsval plot auto --case iodine.toml"""

_LINE = 1e-3


def command(
    file: FileArgument,
    out: Annotated[
        Path | None, typer.Option(metavar="IMAGE", help="A .png, .pdf or .svg file. Default: FILE.png.")
    ] = None,
    case: CaseOption = None,
    overrides: SetOption = None,
    columns: ColumnsOption = None,
    budget: ReferenceBudgetOption = 10.0,
) -> None:
    """Draw the curves of a result file, finished or not, or of a table, and its spectra over those of the reference."""
    subject = opened_subject(file, case, overrides, columns)
    image = out or file.with_suffix(".png")
    require_image_name(image)
    require_writable(image)
    spectra = spectra_of(subject)
    for note in notes_on(subject, spectra):
        message(f"Note: {note}")
    drawn = [column for column, found in spectra.items() if isinstance(found, Spectrum)]
    reference = _reference(subject.result, drawn, budget) if drawn and subject.has_model else None
    save_figure(result_figure(subject, spectra, Scale.of(subject.result.model), reference=reference), image)
    print_text(f"Wrote {image}")


def _reference(result: Result, only: list[str], budget: float) -> Reference | None:
    """One whose overlaps are right to the thickness of a line, if that can be had in time."""
    try:
        times = np.unique(result.times)
        found = best_reference(result.model, times, tolerance=_LINE, budget=budget, only=only, other_than=[result])
        if found.error(only).max() <= 10 * _LINE:
            return found
    except InputError:
        pass
    message(f"No reference is drawn: none was found in {budget:g} s. Give a larger --budget to compute one.")
    return None
