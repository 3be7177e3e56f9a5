"""The curves worth drawing, by name."""

import numpy as np
from numpy.typing import NDArray

from qdmodel import Result

# Axis label and caption, in order of interest.
QUANTITIES = {
    "e_system": ("e_system", "Energy of the system"),
    "c": ("Re c", "Autocorrelation c(t), with its phase"),
    "c_abs": ("|c|", "Modulus of the autocorrelation"),
    "c_s": ("c_s", "Overlap c_s of the system's density with its start"),
    "x_mean": ("⟨x⟩", "Mean position"),
    "e_coupling": ("e_coupling", "Energy of the coupling"),
    "purity": ("purity", "Purity of the system's reduced state"),
    "p_right": ("p_right", "Population of x > 0"),
}


def describe(name: str) -> tuple[str, str]:
    """An axis label and a caption."""
    return QUANTITIES.get(name, (name, f"Column {name}"))


def curve_of(result: Result, name: str) -> NDArray[np.float64] | None:
    """The column of that name, with Re c for `c` and |c| for `c_abs`; None if the result lacks it."""
    if name in ("c", "c_abs") and {"c_re", "c_im"} <= set(result.columns):
        return result["c_re"] if name == "c" else np.hypot(result["c_re"], result["c_im"])
    return result.columns.get(name)
