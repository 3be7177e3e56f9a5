"""Reports, figures and spectra of finished studies."""

from validation._reports._archive import flat_checks
from validation._reports._content import Picture, Section
from validation._reports._plot import plot_result
from validation._reports._spectrum import Spectrum, spectrum
from validation._reports._write import rebuild_report, write_report

__all__ = ["Picture", "Section", "Spectrum", "flat_checks", "plot_result", "rebuild_report", "spectrum", "write_report"]
