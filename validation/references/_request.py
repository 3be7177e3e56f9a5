"""What a reference is wanted for, and one run within its limits of time and memory."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from time import monotonic
from typing import Any

import numpy as np

from qdmodel import InputError, Method, Model, Recorder, Result
from validation._checks import Reference
from validation._checks._absorption import absorption_error
from validation._checks._columns import judged_columns
from validation._checks._reference import Curve

NOISE = 1e-8  # rounding, and the quadrature of c_S
MOST_BYTES = 2**31
_FORECAST_AFTER = 3.0  # seconds of a run from which its pace is known


@dataclass(frozen=True)
class Request:
    """What a reference is wanted for. The fields are the arguments of `best_reference`."""

    model: Model
    times: Curve
    tolerance: float
    threads: int | None = None
    deadline: float = math.inf
    only: Sequence[str] | None = None
    other_than: Sequence[Result] = ()

    def error_of(self, reference: Reference) -> float:
        """The largest error in the columns wanted, leaving out what an absorption has put beyond any refinement."""
        result = reference.result
        names = self.only or judged_columns(self.model)
        return max(
            float(reference.error(name)[absorption_error(result, name) < np.inf].max(initial=0)) for name in names
        )

    def is_met_by(self, reference: Reference) -> bool:
        """Whether refining further is of no use."""
        return self.error_of(reference) <= max(self.tolerance, 2 * NOISE)

    def merit(self, reference: Reference) -> tuple[int, float]:
        """Larger for the reference that has an error for more values, and then for the smaller error."""
        errors = np.array([reference.error(name) for name in self.only or judged_columns(self.model)])
        return int(np.isfinite(errors).sum()), -float(errors[np.isfinite(errors)].max(initial=0.0))


def run_within(method: Method, request: Request, times: Curve, settings: Any) -> Result:
    if (needed := method.memory(request.model, settings)) > MOST_BYTES:
        raise InputError(method.name, f"refining it takes {needed / 2**30:.3g} GiB, and a reference may take 2")
    recorder = Recorder(method.propagator(request.model, settings, threads=request.threads), times)
    cold_seconds = cold_time = 0.0  # The first step may include compiling, and says nothing of the pace.
    while not recorder.done:
        left, reached = request.deadline - monotonic(), recorder.propagator.time
        if not cold_time:
            cold_seconds, cold_time = recorder.seconds, reached
        seconds, covered = recorder.seconds - cold_seconds, reached - cold_time
        if left < 0 or (seconds > _FORECAST_AFTER and seconds * (times[-1] - reached) > 2 * left * covered):
            raise InputError(method.name, "it does not fit in the time budget")
        recorder.advance()
    return recorder.result()
