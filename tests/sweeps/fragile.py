"""The split-operator method, with faults planted for the worker that runs it."""

import os
import signal
from dataclasses import replace
from functools import partial

import splitop
from validation._methods import get_method

FATAL_MASS, FAULTY_MASS = 2.0, 3.0


class Fragile(splitop.Propagator):
    def __init__(self, model, settings, *, threads, grave):
        super().__init__(model, settings, threads=threads)
        self.grave = grave

    def step(self, until):
        if self.model.masses[0] == FAULTY_MASS:
            raise RuntimeError("planted")
        if self.model.masses[0] == FATAL_MASS and self.time > 0 and not self.grave.exists():
            self.grave.write_text(str(os.getpid()))
            os.kill(os.getpid(), signal.SIGKILL)
        super().step(until)


def fragile(grave):
    """One mass raises an error. Another kills its worker in mid-run, once, and leaves the process's id in `grave`."""
    return replace(get_method("splitop"), propagator=partial(Fragile, grave=grave))
