"""The tracker itself, on this machine's noise: clean runs must pass, and a twofold slow-down must not."""

from dataclasses import replace

import ccs
from benchmarks.plugin import held_against
from benchmarks.timing import calibrated
from benchmarks.tracking import Record
from qdmodel import pencil

REPEATS = 10


def test_a_planted_slow_down_is_caught(threads, target, request):
    def work():
        return ccs.propagate(pencil(modes=2), [0.6], ccs.Settings(size=299, step=0.02), threads=threads)

    def alarms(function):
        records = (replace(saved, ratio=calibrated(function)) for _ in range(REPEATS))
        return sum(bool(held_against(saved, record, function, 3, request.config)[1]) for record in records)

    work()
    saved = Record("ccs", 0.0, calibrated(work), None, 0, None, threads)
    target(f"false alarms in {REPEATS} clean runs", alarms(work), at_most=0)
    target(f"alarms in {REPEATS} runs that do the work twice", alarms(lambda: (work(), work())), at_least=REPEATS)
