"""The paper's two tables, and how its CCS sizes fare."""

import numpy as np

from qdmodel import pencil
from validation._checks import error_curve
from validation._judging import Table
from validation._paper._evidence import Evidence
from validation._reports._standing import memory_of
from validation._reports._wording import figure_text

# Table II of the paper: ω_co and f_co for each f.
_TABLE_2 = {2: (4, 10), 3: (4, 12), 4: (4, 14), 5: (4, 16)}
PLOTTING_ACCURACY = 1e-2


def table_2() -> Table:
    """The parameters of each bath, and the frequencies that they give."""
    rows = []
    for modes, (scale, cutoff) in _TABLE_2.items():
        model = pencil(modes=modes, omega_co=scale, f_co=cutoff)
        frequencies = np.round(np.divide(model.ruler.gamma, model.masses)[1:], 6).tolist()
        rows.append((modes, scale, cutoff, *frequencies, *[""] * (max(_TABLE_2) - modes)))
    return Table("Table II", ("f", "ω_co", "f_co", *(f"ω_{n}" for n in range(1, max(_TABLE_2) + 1))), tuple(rows))


def ccs_table(evidence: Evidence) -> Table:
    """Each CCS curve of the figures against the exact one."""
    rows = []
    for modes, curve in evidence.ccs_by_modes.items():
        result, exact = curve.result, evidence.exact(modes).result
        errors = error_curve(exact, result)
        held = exact.times[: len(errors)][np.logical_and.accumulate(errors <= PLOTTING_ACCURACY)]
        figures = (
            errors.max(initial=0.0),
            result.mean_e_system - exact.mean_e_system,
            np.abs(result.energy_drift).max(initial=0.0),
            result.seconds,
            (memory_of(result) or np.nan) / 1e6,
        )
        rows.append((modes, result.settings["size"], held.max(initial=0.0), *map(figure_text, figures), curve.origin))
    header = ("f", "M", f"Within {PLOTTING_ACCURACY:g} until t", "Largest error", "Error of the average")
    return Table("CCS against the exact curves", (*header, "Largest drift", "Seconds", "MB", "Origin"), tuple(rows))
