"""Takes a propagator across the jumps and kinks of a drive."""

from collections.abc import Mapping
from functools import wraps
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from qdmodel._propagator import Sample

_Class = TypeVar("_Class", bound=type[Any])
_SAVED_AS = "work_of_jumps"


def across_breaks(propagator: _Class) -> _Class:
    """Make a class of propagators end a step on either side of each break, and add the work of jumps to `work`.

    Its own steps then see a smooth drive and keep their order. The step between the two sides is too short to move
    the state, so the change in `e_drive` there is the work of the jump.
    """
    own_step = propagator.step
    own_measure = propagator.measure
    own_snapshot = propagator.snapshot
    own_restore = propagator.restore

    @wraps(own_step)
    def step(self: Any, until: float) -> None:
        if not _has_breaks(self):
            own_step(self, until)
            return
        drive = self.model.drive
        until = drive.next_stop(self.time, until)
        if not drive.is_breaking(self.time):
            own_step(self, until)
            return
        before = own_measure(self).values["e_drive"]
        own_step(self, until)
        self._work_of_jumps += own_measure(self).values["e_drive"] - before

    @wraps(own_measure)
    def measure(self: Any) -> Sample:
        sample: Sample = own_measure(self)
        if not _has_breaks(self):
            return sample
        return Sample({**sample.values, "work": sample.values["work"] + self._work_of_jumps}, sample.density)

    @wraps(own_snapshot)
    def snapshot(self: Any) -> dict[str, NDArray[Any]]:
        arrays: dict[str, NDArray[Any]] = own_snapshot(self)
        return arrays | {_SAVED_AS: np.array(self._work_of_jumps)} if _has_breaks(self) else arrays

    @wraps(own_restore)
    def restore(self: Any, snapshot: Mapping[str, NDArray[Any]]) -> None:
        own_restore(self, snapshot)
        if _has_breaks(self):
            self._work_of_jumps = float(snapshot[_SAVED_AS])

    propagator._work_of_jumps = 0.0
    for method in (step, measure, snapshot, restore):
        setattr(propagator, method.__name__, method)
    return propagator


def _has_breaks(propagator: Any) -> bool:
    return bool(propagator.model.drive and propagator.model.drive.has_breaks)
