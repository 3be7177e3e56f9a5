"""What `converge` claimed on one case, beside the truth."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from qdmodel import InputError
from validation._calibration._cases import Trial
from validation._checks import Reference, error_curve
from validation._checks._residual import Guarantee
from validation._convergence import converge
from validation.references import best_reference

_REFERENCE_SECONDS = 120.0


@dataclass(frozen=True)
class Claim:
    """`error` is the true error over all rows, and `trusted_error` over those that were called trusted.

    They are known to within `reference_error` and `trusted_reference_error`. A value that is not known is None.
    """

    seed: int
    method: str
    tolerance: float
    everyday: bool
    converged: bool
    trusted_until: float
    seconds: float
    error_estimate: float | None
    error: float | None
    trusted_error: float | None
    reference_error: float | None
    guarantee: Guarantee | None = None
    trusted_reference_error: float | None = None

    @property
    def made(self) -> bool:
        """Whether anything was called right."""
        return self.converged or self.trusted_until > 0

    @property
    def confirmed(self) -> bool:
        """Whether the trusted rows are within the tolerance, even if the reference errs against them."""
        doubt = self.reference_error if self.trusted_reference_error is None else self.trusted_reference_error
        if self.trusted_error is None or doubt is None:
            return False
        return self.trusted_error + doubt <= self.tolerance

    @property
    def too_low(self) -> bool:
        """Whether the estimate is below the true error, by more than the reference can be wrong."""
        if self.error_estimate is None or self.error is None or self.reference_error is None:
            return False
        return self.error_estimate < self.error - self.reference_error

    @property
    def overestimate(self) -> float | None:
        """Estimate over true error, where the reference is good enough to tell the true error."""
        if self.error_estimate is None or self.error is None or self.reference_error is None:
            return None
        return self.error_estimate / self.error if self.error > 2 * self.reference_error else None


def judge_trial(trial: Trial, methods: Sequence[str], budget: float, threads: int | None = None) -> list[Claim]:
    """Converge the trial's case by each method, and hold each verdict against the best reference.

    A method that refuses the case makes no claim.
    """
    case, reference = trial.case, _truth(trial, threads)
    claims = []
    for method in methods:
        try:
            found = converge(case, method, tol=trial.tolerance, budget=budget, threads=threads, only=trial.only)
        except InputError:  # A method that could run the case may still have no room to refine it.
            continue
        errors = error_curve(found.result, reference.result, trial.only) if reference else np.empty(0)
        trusted = errors[found.result.times[: len(errors)] <= (math.inf if found.converged else found.trusted_until)]
        bounds = reference.error(trial.only) if reference else np.empty(0)
        claims.append(
            Claim(
                seed=trial.seed,
                method=method,
                tolerance=trial.tolerance,
                everyday=trial.everyday,
                converged=found.converged,
                trusted_until=found.trusted_until,
                seconds=found.seconds,
                error_estimate=_largest(np.array([found.error_estimate])),
                error=_largest(errors) if np.isfinite(bounds).all() else None,
                trusted_error=_largest(trusted),
                reference_error=_largest(bounds),
                guarantee=found.guarantee,
                # A reference that gets poor late can still judge a claim that ends before then.
                trusted_reference_error=_largest(bounds[: len(trusted)]),
            )
        )
    return claims


def _truth(trial: Trial, threads: int | None) -> Reference | None:
    model, times = trial.case.model, trial.case.times
    try:
        if trial.answer:
            return trial.answer(model, times)
        return best_reference(
            model,
            times,
            tolerance=trial.reference_tolerance,
            threads=threads,
            budget=_REFERENCE_SECONDS,
            only=trial.only,
        )
    except InputError:
        return None


def _largest(values: NDArray[np.float64]) -> float | None:
    return float(values.max()) if len(values) and np.isfinite(values).all() else None
