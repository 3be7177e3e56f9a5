"""What a worker does. A run goes in legs, each from one checkpoint to the next, so any worker can take it further."""

import math
from dataclasses import dataclass
from time import monotonic

from qdmodel import BlowUpError, Method, Recorder, Result, Stop
from qdmodel.support.cores import allowed_cores
from validation._files import Checkpoint, library_versions
from validation._runner import CHECKPOINT_EVERY, limited_threads, require_memory, resumed
from validation._sweeps._plan import Job

# Each leg builds the propagator anew. By default that takes at most a tenth of it, unless the leg would pass this.
_LONGEST_LEG = 900.0


@dataclass(frozen=True)
class Delivery:
    """Where a leg ended, and the versions of the worker's libraries. A run that has ended has no state."""

    checkpoint: Checkpoint
    versions: dict[str, str]


def run_leg(job: Job, method: Method, start: Checkpoint | None, threads: int, seconds: float | None) -> Delivery:
    """Propagate from `start`, or from t = 0, for `seconds` after the set-up."""
    from distributed import get_worker

    # dask sets OMP_NUM_THREADS=1 for every worker, which must not overrule the sweep's own number.
    threads = min(threads, max(1, allowed_cores() // get_worker().state.nthreads))
    case, began = job.case, monotonic()
    require_memory(method, case.model, job.settings, len(case.times), saving=True)
    with limited_threads(threads):
        if start is None:
            recorder: Recorder | Result = Recorder(
                method.propagator(case.model, job.settings, threads=threads), case.times
            )
        else:
            recorder = resumed(job.checkpoint, case, method, job.settings, case.times, threads, start)
    assert isinstance(recorder, Recorder)
    if not hasattr(recorder.propagator, "snapshot"):
        seconds = math.inf
    elif seconds is None:
        seconds = min(max(CHECKPOINT_EVERY, 10 * (monotonic() - began)), _LONGEST_LEG)
    # Building the propagator may have loaded another BLAS, so the limit is set afresh.
    with limited_threads(threads):
        return Delivery(_advanced(recorder, monotonic() + seconds), library_versions())


def _advanced(recorder: Recorder, deadline: float) -> Checkpoint:
    try:
        while not recorder.done:
            recorder.advance()
            if not recorder.done and monotonic() > deadline and (state := recorder.propagator.snapshot()):
                return Checkpoint(recorder.stopped(Stop.UNFINISHED), dict(state))
    except BlowUpError as error:
        assert error.result is not None
        return Checkpoint(error.result, {})
    return Checkpoint(recorder.result(), {})
