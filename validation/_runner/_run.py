"""One propagation, from a case to a result."""

import math
from pathlib import Path
from time import monotonic
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from qdmodel import BlowUpError, InputError, Method, Model, Recorder, Result, Stop
from qdmodel._recorder import output_times
from qdmodel.support.arguments import number
from validation._cases import Case, load_case
from validation._files import StrPath, claimed
from validation._judging import Study
from validation._methods import get_method
from validation._runner._machine import limited_threads
from validation._runner._memory import require_memory
from validation._runner._progress import progress_bar
from validation._runner._resume import as_saved, resumed
from validation._runner._saver import Saver
from validation._runner._signals import deferred_signals

CHECKPOINT_EVERY = 60.0


class Interrupted(KeyboardInterrupt):
    """Ctrl-C or SIGTERM stopped a run. `result` holds the rows so far, which are also in its `out` file."""

    result: Result


def run(
    case: Case | Model | StrPath,
    method: str | Method,
    *,
    times: ArrayLike | None = None,
    settings: Any = None,
    threads: int | None = None,
    out: StrPath | None = None,
    resume: bool = False,
    checkpoint_every: float = CHECKPOINT_EVERY,
    progress: bool = False,
    deadline: float | None = None,
) -> Result:
    """Propagate a case by one method, with checkpoints. It claims no accuracy; `converge` does.

    Args:
        case: A case, its file, the name of a built-in one, or a model.
        method: A name such as "ccs", or a `Method`.
        times: The output times, shaped (T,). They replace the case's own, and a model needs them.
        settings: The method's `Settings`. They replace the case's own.
        threads: The most threads to use. By default, all that are available.
        out: A NetCDF file to save the run to, while it goes and at its end.
        resume: Whether to continue or extend the run that is in `out`.
        checkpoint_every: The seconds between saves.
        progress: Whether to show progress on standard error.
        deadline: Stop when `time.monotonic()` passes this.

    Returns:
        A `Result`. After a blow-up or the deadline it has the rows so far, and its `failure` is set.

    Raises:
        InputError: The input is invalid, the job would not fit in memory, or `out` cannot be written or resumed.
        KeyboardInterrupt: On Ctrl-C or SIGTERM, once the run is saved.

    Example:
        >>> result = run("pencil-f1", "splitop", times=[0, 1, 2])
        >>> result.failure, result["e_system"].shape
        (None, (3,))
    """
    method = get_method(method)
    source = case if isinstance(case, Model) else load_case(case)
    model, known = (source, None) if isinstance(source, Model) else (source.model, source)
    wanted = chosen_times(known, times)
    _check_saving(out, resume, checkpoint_every)
    given, continuing = chosen_settings(known, method, settings), resume and out is not None and Path(out).exists()
    resolved = method.resolved(model, as_saved(out, model, method, given) if continuing and out else given)
    require_memory(method, model, resolved, len(wanted), saving=out is not None)

    with claimed(out, resume=resume):
        if resume and out is not None and Path(out).exists():
            recorder = resumed(out, source, method, resolved, wanted, threads)
            if isinstance(recorder, Result):
                return recorder
        else:
            with limited_threads(threads):
                recorder = Recorder(method.propagator(model, resolved, threads=threads), wanted)
        saver = Saver(recorder, out, known, checkpoint_every, times is None and bool(known and known.ends_off_grid))
        # Building the propagator may have loaded another BLAS, so the limit is set afresh.
        with limited_threads(threads):
            return _drive(recorder, saver, progress, math.inf if deadline is None else deadline)


def chosen_times(case: Case | None, times: ArrayLike | None) -> NDArray[np.float64]:
    """`times` if they are given, or else the case's."""
    if times is not None:
        return output_times(times)
    if case is None:
        raise InputError("times", "missing; a model has no output times of its own, so give them or pass a case")
    return case.times


def chosen_settings(case: Case | None, method: Method, settings: Any) -> Any:
    """`settings` if they are given, or else the case's."""
    if settings is None:
        return case.settings(method) if case else method.settings()
    if not isinstance(settings, method.settings):
        raise InputError("settings", f"expected the Settings of {method.name}, got {settings!r}")
    return settings


def _check_saving(out: StrPath | None, resume: bool, every: float) -> None:
    if resume and out is None:
        raise InputError("--resume", "needs the file to continue; add --out FILE.nc")
    if every != math.inf and number("--checkpoint-every", every) < 0:
        raise InputError("--checkpoint-every", f"expected 0 or more seconds, got {every:g}")


def _drive(recorder: Recorder, saver: Saver, progress: bool, deadline: float) -> Result:
    propagator = recorder.propagator
    label = f"{propagator.method}: t ="
    shown = propagator.model.time_text
    bar = progress_bar(label, recorder.times[-1], start=propagator.time, enabled=progress, shown=shown)
    with deferred_signals() as stop_requested, bar as show:
        try:
            while not (recorder.done or stop_requested() or monotonic() > deadline):
                recorder.advance()
                saver.between_steps()
                show(propagator.time)
        except BlowUpError as error:
            assert error.result is not None
            result = error.result
            saver.save(result, with_state=False)
        else:
            reason = Stop.INTERRUPTED if stop_requested() else Stop.OUT_OF_TIME
            result = recorder.result() if recorder.done else recorder.stopped(reason)
            saver.save(result)
    if stop_requested():
        saved = f"; saved in {saver.path}, which --resume continues" if saver.path else ""
        interruption = Interrupted(f"{recorder.stopped(Stop.INTERRUPTED).failure}{saved}")
        interruption.result = result
        raise interruption
    return result


def run_summary(study: Study) -> dict[str, Any]:
    """The keys of `ccsval run --json`."""
    (result,) = study.results
    return {
        **study.to_dict(),
        "seconds": result.seconds,
        "mean_e_system": result.mean_e_system,
        "method": result.method,
        "settings": dict(result.settings),
        "rows": len(result.times),
        "failure": result.failure,
        "stop": result.stop and result.stop.name.lower(),
    }
