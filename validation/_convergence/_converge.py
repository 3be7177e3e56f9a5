"""The public call."""

from importlib import import_module
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from qdmodel import InputError, Model, pencil
from qdmodel._arguments import number
from validation._cases import Case, load_case
from validation._convergence._account import account
from validation._convergence._climb import Climb
from validation._convergence._ladder import Ladder
from validation._convergence._outcome import Convergence
from validation._convergence._trials import Trials
from validation._files import StrPath
from validation._methods import get_method
from validation._runner import Interrupted, chosen_settings, chosen_times, run

BUDGET = 600.0
# With fewer rows than this, two wrong runs could agree by chance.
_FEWEST_GAPS = 24


def converge(
    case: Case | Model | StrPath,
    method: str,
    *,
    tol: float,
    budget: float = BUDGET,
    times: ArrayLike | None = None,
    settings: Any = None,
    threads: int | None = None,
    progress: bool = False,
) -> Convergence:
    """Refine `method` until the estimated error in `e_system`, `c` and `c_s` is within `tol`, or `budget` seconds pass.

    `times` and `settings` replace the case's own. Settings are where the search starts; it may refine any of them.
    Ctrl-C raises a `KeyboardInterrupt` whose `result` is the best run so far.
    """
    if not isinstance(method, str):
        raise InputError("method", "converge refines ccs, splitop or fock; for your own, use `assert_converges`")
    known = None if isinstance(case, Model) else load_case(case)
    model = known.model if known else case
    assert isinstance(model, Model)
    solver, wanted = get_method(method), chosen_times(known, times)
    tol, budget = number("tol", tol, positive=True), number("budget", budget, positive=True)
    measured = _filled_in(wanted)
    ladder = _ladder(method)(model, tol, float(np.diff(measured).max(initial=0.0)) or 1.0)
    first = ladder.first(chosen_settings(known, solver, settings))
    # Compilation happens once per machine, and is not charged to the budget.
    run(pencil(modes=1), solver, times=[0.0, 1e-3], threads=threads)

    trials = Trials(model, solver, ladder, measured, budget, threads, progress)
    climb = Climb(ladder, trials)
    try:
        reason = climb.start_from(first)
    except KeyboardInterrupt:
        if climb.best is None:
            raise
        found = account(climb.best, "it was interrupted", wanted, known, solver, ladder, trials)
        interruption = Interrupted(f"interrupted; the best run so far is trusted until t = {found.trusted_until:g}")
        interruption.result = found.result
        raise interruption from None
    assert climb.best is not None
    return account(climb.best, reason, wanted, known, solver, ladder, trials)


def _ladder(method: str) -> type[Ladder]:
    found: type[Ladder] = getattr(import_module(f"validation._convergence._{method}_ladder"), f"{method.title()}Ladder")
    return found


def _filled_in(times: NDArray[np.float64]) -> NDArray[np.float64]:
    """`times` from 0, with the long gaps divided evenly."""
    edges = np.union1d(0.0, times)
    pieces = np.ceil(np.diff(edges) / (edges[-1] or 1) * _FEWEST_GAPS - 1e-9).astype(int)
    inner = [np.linspace(edges[k], edges[k + 1], pieces[k] + 1)[1:-1] for k in np.flatnonzero(pieces > 1)]
    return np.sort(np.concatenate([edges, *inner]))
