"""Progress on standard error: a bar on a terminal, and occasional plain lines in a log."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from datetime import timedelta
from time import monotonic

_FIRST_LINE_SECONDS = 5.0
_LONGEST_GAP_SECONDS = 300.0


@contextmanager
def progress_bar(
    label: str, total: float, *, start: float = 0.0, enabled: bool = True, shown: Callable[[float], str] = "{:g}".format
) -> Iterator[Callable[[float], None]]:
    """Gives a function to call with the amount done so far, which goes from `start` to `total`."""
    if not enabled or total <= start:
        yield lambda done: None
    elif sys.stderr.isatty():
        from rich.console import Console
        from rich.progress import BarColumn, Progress, TextColumn

        text = TextColumn("{task.description}", markup=False)
        console = Console(stderr=True)
        with Progress(BarColumn(20), text, console=console, transient=True, redirect_stdout=False) as bar:
            task, status = bar.add_task(label, total=total), _Status(label, start, total, shown)
            yield lambda done: bar.update(task, completed=done, description=status.line(done))
    else:
        yield _Status(label, start, total, shown).log


class _Status:
    """The time left, from the mean speed since this process took the work up."""

    def __init__(self, label: str, start: float, total: float, shown: Callable[[float], str]) -> None:
        self._label = label
        self._start = start
        self._total = total
        self._shown = shown
        self._began = monotonic()
        self._next_line = _FIRST_LINE_SECONDS

    def line(self, done: float) -> str:
        text = f"{self._label} {self._shown(done)} of {self._shown(self._total)} ({done / self._total:.0%})"
        if done <= self._start:
            return text
        left = (monotonic() - self._began) * (self._total - done) / (done - self._start)
        return f"{text}, {timedelta(seconds=round(min(left, 1e10)))} left"

    def log(self, done: float) -> None:
        elapsed = monotonic() - self._began
        if elapsed >= self._next_line:
            self._next_line = elapsed + min(elapsed, _LONGEST_GAP_SECONDS)
            # A log that can no longer be written must not end the run.
            with suppress(OSError):
                print(self.line(done), file=sys.stderr, flush=True)
