"""Clocks: the best of several tries, peak memory, and the kernel that every time is divided by."""

import tracemalloc
from collections.abc import Callable
from functools import cache
from time import perf_counter

import numpy as np
from scipy.linalg import cholesky
from threadpoolctl import threadpool_limits


def best_time(function: Callable[[], object], rounds: int = 3) -> float:
    """The shortest of `rounds` calls. Noise only ever adds time."""
    times = []
    for _ in range(rounds):
        began = perf_counter()
        function()
        times.append(perf_counter() - began)
    return min(times)


def in_turns(*functions: Callable[[], object], rounds: int = 7) -> list[float]:
    """The best time of each function. They take turns, so that a slow spell of the machine meets them all."""
    times = [[best_time(function, rounds=1) for function in functions] for _ in range(rounds)]
    return [min(column) for column in zip(*times, strict=True)]


def peak_bytes(function: Callable[[], object]) -> int:
    """The most that one call holds at once, beyond what was there before it. NumPy and numba report their arrays."""
    tracemalloc.start()
    try:
        function()
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


@cache
def _calibration_kernel() -> Callable[[], object]:
    """What the solvers spend their time on, in none of their code. Changing it needs a new history format."""
    random = np.random.default_rng(0)
    matrix, field = np.eye(400, dtype=complex) + 1e-3, random.normal(size=(256, 256)) * 1j
    return lambda: (cholesky(matrix), np.fft.fft2(np.exp(field)), sum(k * k for k in range(20_000)))


def calibration_seconds() -> float:
    """The machine's speed at this moment, on one thread."""
    with threadpool_limits(1):
        return best_time(_calibration_kernel(), rounds=8)


def calibrated(function: Callable[[], object], rounds: int = 3) -> float:
    """The function's best time, over the calibration kernel's just before or after."""
    before, seconds = calibration_seconds(), best_time(function, rounds)
    return seconds / min(before, calibration_seconds())
