"""Peak memory of a run, and of one ten times longer: python -m tests.runner.growth [END]"""

import json
import os
import sys
import tempfile
from pathlib import Path

from tests.runner.forked import quietly, run_command, spawn
from validation._methods import METHOD_NAMES, get_method

OVERRIDES = ("time.every=10", "ccs.size=9", "ccs.tolerance=1e-3")
PLANTED_LEAK = 20 * 2**20


def peak_megabytes(method, end, out, leak=0):
    """Of a process that saves as it goes, and loses `leak` bytes in the course of its run."""

    def plant_leak():
        propagator, lost = get_method(method).propagator, []
        step = propagator.step

        def leaky_step(self, until):
            before = self.time
            step(self, until)
            lost.append(b"?" * int(leak * (self.time - before) / end))

        propagator.step = leaky_step

    words = run_command("pencil-f0", method, [f"time.end={end}", *OVERRIDES], out)
    _, status, usage = os.wait4(spawn([*words, "--checkpoint-every", "0.2"], plant_leak if leak else lambda: None), 0)
    assert status == 0
    return usage.ru_maxrss / 1024


if __name__ == "__main__":
    usual = float(sys.argv[1]) if len(sys.argv) > 1 else 300
    for name in METHOD_NAMES:
        with tempfile.TemporaryDirectory() as scratch:
            file = Path(scratch, "run.nc")
            quietly(run_command("pencil-f0", name, ["time.end=1", *OVERRIDES], file))
            peaks = {"usual": peak_megabytes(name, usual, file), "longer": peak_megabytes(name, 10 * usual, file)}
            peaks["usual_with_leak"] = peak_megabytes(name, usual, file, PLANTED_LEAK)
            print(json.dumps({"method": name, **peaks}), flush=True)
