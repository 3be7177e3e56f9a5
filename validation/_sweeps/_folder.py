"""A sweep's folder: its results, its checkpoints and its summary, which is kept in step with them."""

import math
from collections.abc import Sequence
from contextlib import nullcontext, suppress
from dataclasses import replace
from pathlib import Path
from time import monotonic

from qdmodel import InputError, Method
from validation._files import (
    Checkpoint,
    FileInUseError,
    finish_pending,
    read_checkpoint,
    remove_drafts,
    write_result,
)
from validation._runner import as_saved, require_same_run
from validation._sweeps._dispatch import Setback
from validation._sweeps._leg import Delivery
from validation._sweeps._plan import CHECKPOINTS, Job
from validation._sweeps._summary import Row, empty_row, result_row, table, write_summary

# A summary that takes longer than this to write, as for thousands of runs, gets a tenth of the time.
_QUICK_WRITE_SECONDS = 0.1


class Folder:
    """Finds what earlier sweeps left at `path`, whose lock the caller holds. `missing` are the jobs still to do."""

    def __init__(self, path: Path, jobs: Sequence[Job], method: Method, tol: float | None) -> None:
        self.path, self._jobs, self._method, self._tol = path, jobs, method, tol
        self.missing: list[Job] = []
        self.computed = 0
        self._rows: dict[str, Row] = {}
        self._reached: dict[str, str] = {}
        self._stale, self._next_write = True, -math.inf
        for folder in (path, path / CHECKPOINTS):
            remove_drafts(folder, "run-*.nc")
        # Values that make the same run, such as 1 and 1.0, share one file.
        for job in {job.file: job for job in jobs}.values():
            if found := self._found(job, finished=True):
                self._rows[job.file] = result_row(job, found[1].result, method, tol)
                self._drop_checkpoint(job)
            elif found := self._found(job, finished=False):
                self.missing.append(found[0])
                self._note_checkpoint(job, found[1])
            else:
                self.missing.append(job)

    def _found(self, job: Job, *, finished: bool) -> tuple[Job, Checkpoint] | None:
        """The job with its file's settings, and the file. One that cannot serve is set aside, not destroyed."""
        path, method, case = self.path / (job.file if finished else job.checkpoint), self._method, job.case
        if not path.exists():
            return None
        finish_pending(path)
        try:
            saved = read_checkpoint(path)
            settings = method.resolved(case.model, as_saved(path, case.model, method, case.settings(method)))
            require_same_run(path, saved.result, case, method, settings)
            complete = saved.result.stop is None
            if list(saved.result.times) != list(case.times[: None if complete else len(saved.result.times)]):
                raise InputError(job.file, "has other times")
            if not finished and (complete or not saved.state):
                raise InputError(job.file, "is no checkpoint")
        except InputError:
            path.replace(path.with_suffix(".nc.old"))
            return None
        return replace(job, settings=settings), saved

    def checkpoint(self, job: Job) -> Checkpoint | None:
        """Where the job goes on from."""
        return read_checkpoint(self.path / job.checkpoint) if job.file in self._reached else None

    def keep(self, job: Job, outcome: Delivery | Setback) -> None:
        """Save what a leg returned, and change the job's row."""
        self._stale = True
        if isinstance(outcome, Setback):
            saved = f" ({self._reached[job.file]})" if job.file in self._reached else ""
            self._rows[job.file] = empty_row(outcome.problem + saved)
            self.computed += outcome.attempted
            return
        result, state = outcome.checkpoint.result, outcome.checkpoint.state
        if state:
            with suppress(FileInUseError):  # The content is kept in a pending file, so the run can go on.
                write_result(self.path / job.checkpoint, result, job.case, state=state, versions=outcome.versions)
            self._note_checkpoint(job, outcome.checkpoint)
        else:
            write_result(self.path / job.file, result, job.case, versions=outcome.versions)
            self._rows[job.file] = result_row(job, result, self._method, self._tol)
            self.computed += 1
            self._drop_checkpoint(job)

    def _note_checkpoint(self, job: Job, checkpoint: Checkpoint) -> None:
        self._reached[job.file] = f"{checkpoint.result.failure}, saved in {job.checkpoint}"
        self._rows[job.file] = empty_row(self._reached[job.file])

    def _drop_checkpoint(self, job: Job) -> None:
        self._reached.pop(job.file, None)
        # A leftover checkpoint does no harm.
        with suppress(OSError):
            (self.path / f"{job.checkpoint}.pending").unlink(missing_ok=True)
            (self.path / job.checkpoint).unlink()
            (self.path / CHECKPOINTS).rmdir()

    @property
    def rows(self) -> tuple[Row, ...]:
        """Those of the summary, as things stand."""
        return table(self._jobs, self._rows)

    def update_summary(self, *, now: bool = False) -> None:
        """Write summary.csv if a row has changed. If another program has it open, that is an error only with `now`."""
        began = monotonic()
        if not self._stale or (began < self._next_write and not now):
            return
        with nullcontext() if now else suppress(FileInUseError):
            write_summary(self.path / "summary.csv", self.rows)
            self._stale = False
        if (taken := monotonic() - began) > _QUICK_WRITE_SECONDS:
            self._next_write = began + 10 * taken
