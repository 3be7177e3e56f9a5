"""Cases, runs, referees and verdicts: is this result right, and until when?"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from qdmodel import Method
    from validation._cases import Case, load_case, polynomial_model, potential_model
    from validation._checks import Check
    from validation._convergence import Convergence, converge
    from validation._files import read_result, write_csv, write_result
    from validation._judging import Judgement, Study, compare
    from validation._reports import Spectrum, plot_result, spectrum, write_report
    from validation._runner import run
    from validation._studies import check_result, compare_case, validate
    from validation._sweeps import Sweep, sweep
    from validation.references import Reference, best_reference

__all__ = [
    "Case",
    "Check",
    "Convergence",
    "Judgement",
    "Method",
    "Reference",
    "Spectrum",
    "Study",
    "Sweep",
    "best_reference",
    "check_result",
    "compare",
    "compare_case",
    "converge",
    "load_case",
    "plot_result",
    "polynomial_model",
    "potential_model",
    "read_result",
    "run",
    "spectrum",
    "sweep",
    "validate",
    "write_csv",
    "write_report",
    "write_result",
]

# Searched in this order, the quickest to load first. Nothing loads before it is used, so `ccsval --help` is quick.
_HOMES = (
    *("_methods", "_cases", "_checks", "_files", "_judging", "_runner", "references"),
    *("_studies", "_convergence", "_reports", "_sweeps"),
)


def __getattr__(name: str) -> Any:
    for home in _HOMES if name in __all__ else ():
        if found := getattr(import_module(f"validation.{home}"), name, None):
            return found
    raise AttributeError(f"module 'validation' has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "references", "testing"]
