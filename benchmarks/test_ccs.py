"""Coupled coherent states: kernels, one step against NumPy and against its factorisations, then whole runs."""

from functools import partial
from time import perf_counter

import numpy as np
import pytest
from scipy.linalg.lapack import zpotrf

import ccs
from benchmarks.errors import norm_error
from benchmarks.numpy_peer import NumpyCcs
from benchmarks.timing import best_time, in_turns
from ccs._overlap import Overlap
from ccs._trajectories import centres_of
from qdmodel import pencil
from validation._checks import error_curve
from validation.references import stored

STEP = 0.02


def built(model, threads, **settings):
    """A propagator, and the seconds to set it up, which include compiling the first time."""
    began = perf_counter()
    propagator = ccs.Propagator(model, ccs.Settings(**settings), threads=threads)
    return propagator, perf_counter() - began


def stepper(propagator, steps=1):
    """A function that takes the same steps at each call."""
    start = propagator.snapshot()

    def advance():
        propagator.restore(start)
        for _ in range(steps):
            propagator.step(propagator.time + STEP)
        return propagator

    return advance


def error(result):
    return error_curve(result, stored(result.model).result).max()


@pytest.mark.parametrize("count", [400, 3000])
def test_overlap_kernel(count, threads, track, target):
    z = np.random.default_rng(0).normal(scale=0.5, size=(count, 8)).view(complex)
    overlap, centres, vector = Overlap(count, False, 1e-8, threads), z.T.copy(), np.ones((1, count), complex)

    def product_error(_):
        return np.abs(overlap.multiply(vector)[0] - NumpyCcs.overlap(z).sum(axis=1)).max() / count

    build = partial(overlap.build, centres)
    build()
    ours = track(build, label=f"ccs overlap matrix, n = {count}", error=product_error, rounds=10)
    target("NumPy / ccs, overlap matrix", best_time(lambda: NumpyCcs.overlap(z)) / ours.seconds)


@pytest.mark.parametrize(("symmetry", "wanted"), [(True, 25), (False, 5)], ids=["parity", "no parity"])
def test_against_numpy(symmetry, wanted, threads, track, target):
    """Both take Runge-Kutta steps of one length, from the same 799 states."""
    model = pencil(modes=2)
    propagator, setup = built(model, threads, size=799, step=STEP, symmetry=symmetry)
    z = centres_of(propagator.snapshot()["path"]).T
    z = np.vstack([z, -z[1:]]) if symmetry else z
    peer = NumpyCcs(np.array(model.start.gamma[1:]) / 0.1, np.full(2, 0.1 / np.sqrt(2)))
    state = start = (z, np.eye(len(z), dtype=complex)[0])
    for _ in range(10):
        state = peer.step(*state, STEP)
    advance = stepper(propagator, 10)
    values = advance().measure().values
    assert abs(values["c_re"] + 1j * values["c_im"] - peer.autocorrelation(*state)) < 1e-6

    label = f"ccs 10 steps, f = 2, M = 799{'' if symmetry else ', no parity'}"
    track(advance, label=label, error=norm_error, setup_seconds=setup)
    ours, theirs = in_turns(advance, lambda: peer.step(*start, STEP), rounds=5)
    target("NumPy step / ccs step", theirs / (ours / 10), at_least=wanted)


@pytest.mark.parametrize(("modes", "size"), [(3, 2999), (4, 5999), (4, 7999)])
def test_against_its_factorisation(modes, size, threads, track, target):
    """The adaptive step, which takes one factorisation. The first few fill its history."""
    propagator, setup = built(pencil(modes=modes), threads, size=size)
    for _ in range(4):
        propagator.step(1.0)
    count, start = (size + 1) // 2, propagator.snapshot()
    matrix = np.empty((count, count), complex, order="F")

    def step():
        propagator.restore(start)
        propagator.step(1.0)
        return propagator

    def bare():
        matrix[...] = 1e-3
        matrix[np.diag_indices(count)] = 1
        return best_time(lambda: zpotrf(matrix, lower=1, clean=0, overwrite_a=1), rounds=1)

    ours = track(step, label=f"ccs step, f = {modes}, M = {size}", error=norm_error, setup_seconds=setup)
    target("ccs step / bare Cholesky", ours.seconds / min(bare() for _ in range(3)), at_most=1.5)


def test_coordinates(threads, track, target):
    few, many = (built(pencil(modes=modes), threads, size=799, step=STEP)[0] for modes in (4, 49))
    track(stepper(many, 10), label="ccs 10 steps, 50 coordinates, M = 799", error=norm_error)
    five, fifty = in_turns(stepper(few, 10), stepper(many, 10))
    target("ccs step, 50 coordinates / 5", fifty / five, at_most=3)


@pytest.mark.parametrize(("size", "symmetry"), [(799, True), (2999, True), (799, False), (7999, True)])
def test_memory(size, symmetry, threads, track, target):
    model, settings = pencil(modes=3), ccs.Settings(size=size, symmetry=symmetry, step=STEP)
    built(model, threads, size=9)
    run = track(
        lambda: ccs.propagate(model, [0, STEP], settings, threads=threads),
        label=f"ccs set-up, step and measurement, M = {size}{'' if symmetry else ', no parity'}",
        error=lambda result: abs(result["norm"][-1] - 1),
        rounds=1,
    )
    count = (size + 1) // 2 if symmetry else size
    target("ccs memory in n × n complex matrices", run.peak_bytes / (16 * count**2), at_most=4)
    target("ccs memory / its estimate", run.peak_bytes / ccs.memory_needed(model, settings), at_most=1)


@pytest.mark.parametrize("size", [99, 399, 799, 1199, 1599, 2999])
def test_two_threads(size, track, target):
    steps = max(1, 4_000_000 // size**2)
    one, two = (
        stepper(built(pencil(modes=3), threads, size=size, step=STEP / 4)[0], min(steps, 40)) for threads in (1, 2)
    )
    track(two, label=f"ccs {min(steps, 40)} steps on two threads, M = {size}", error=norm_error)
    alone, shared = in_turns(one, two, rounds=5)
    target("ccs on two threads / on one", shared / alone, at_most=1.05)


@pytest.mark.parametrize(("modes", "size", "limit"), [(0, 299, 1e-4), (1, 299, 1e-3), (2, 799, 1e-3)])
def test_whole_run(modes, size, limit, threads, track, target):
    model, settings = pencil(modes=modes), ccs.Settings(size=size)
    run = track(
        lambda: ccs.propagate(model, np.linspace(0, 30, 61), settings, threads=threads),
        label=f"ccs run, f = {modes}, M = {size}, t ≤ 30",
        error=error,
        setup_seconds=built(model, threads, size=size)[1],
        rounds=1,
        memory=lambda: ccs.propagate(model, [0, 0.1], settings, threads=threads),
    )
    target("ccs error", error(run.value), at_most=limit)
