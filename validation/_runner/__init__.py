"""Drives any propagator, with the memory check, progress, checkpoints and signals written once."""

from qdmodel.support.cores import available_cores
from validation._runner._growth import HOPELESS, growth_factors, until_outgrown
from validation._runner._machine import available_memory, limited_threads, thread_ceiling
from validation._runner._memory import require_memory
from validation._runner._processes import in_processes
from validation._runner._progress import progress_bar
from validation._runner._resume import as_saved, require_same_run, resumed
from validation._runner._run import CHECKPOINT_EVERY, Interrupted, chosen_settings, chosen_times, run, run_summary
from validation._runner._signals import deferred_signals
from validation._runner._stops import stops_that_refine, with_stops

__all__ = [
    "CHECKPOINT_EVERY",
    "HOPELESS",
    "Interrupted",
    "as_saved",
    "available_cores",
    "available_memory",
    "chosen_settings",
    "chosen_times",
    "deferred_signals",
    "growth_factors",
    "in_processes",
    "limited_threads",
    "progress_bar",
    "require_memory",
    "require_same_run",
    "resumed",
    "run",
    "run_summary",
    "stops_that_refine",
    "thread_ceiling",
    "until_outgrown",
    "with_stops",
]
