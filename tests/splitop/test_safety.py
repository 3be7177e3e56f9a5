"""Gauges, blow-ups, snapshots and refusals."""

import math
from dataclasses import replace

import numpy as np
import pytest

import splitop
from qdmodel import BlowUpError, Gaussian, InputError, Model, Polynomial, pencil, record
from splitop import Propagator, Settings, propagate, resolve
from splitop._axis import Axis
from splitop._edges import Edges
from splitop._grid import Grid

X = Polynomial.coordinate(0)


def well(potential, q0=0.0, p0=0.0):
    return Model.from_potential([1], potential, Gaussian([1], [q0], [p0]))


def tripped(result):
    return {gauge.name for gauge, curve in result.gauges.items() if not curve[-1] <= gauge.limit}


@pytest.mark.parametrize(
    ("points", "ranges", "gauge"),
    [
        ((48, 32), ((-2.8, 2.8), (-34, 34)), "edge_position"),
        ((32, 32), ((-4.6, 4.6), (-15, 15)), "edge_position"),
        ((16, 32), ((-4.6, 4.6), (-34, 34)), "edge_momentum"),
        ((32, 16), ((-4.6, 4.6), (-40, 40)), "edge_momentum"),
    ],
    ids=["narrow system", "narrow bath", "coarse system", "coarse bath"],
)
def test_a_bad_grid_trips_its_gauge_though_the_norm_is_kept(points, ranges, gauge):
    result = propagate(pencil(modes=1), [0, 30], Settings(points, ranges))
    assert gauge in tripped(result)
    assert result["norm"][-1] == pytest.approx(result["norm"][0], abs=1e-10)


def test_no_grid_is_far_wrong_with_quiet_gauges():
    model, times, generator = pencil(x0=0.4), np.linspace(0, 30, 16), np.random.default_rng(1)
    exact, quiet = propagate(model, times), []
    for _ in range(60):
        ranges = ((-generator.uniform(2.5, 5.5), generator.uniform(2.5, 5.5)),)
        result = propagate(model, times, Settings((int(generator.integers(12, 44)),), ranges))
        if not tripped(result):
            quiet.append(max(np.abs(result[name] - exact[name]).max() for name in model.columns))
    assert 10 < len(quiet) < 50
    assert max(quiet) < 1e-3


def test_a_visit_to_the_edge_between_output_times_is_seen():
    result = propagate(well(X**2 / 2, p0=5), [0, math.pi], Settings((128,), ((-8, 8),)))
    assert result["edge_position"][0] < 1e-20
    assert tripped(result) == {"edge_position"}


@pytest.mark.parametrize(
    ("start", "gauge"), [({"q0": 100}, "edge_position"), ({"p0": 2 * math.pi / 0.25}, "edge_momentum")]
)
def test_a_start_that_the_grid_cannot_see_trips_a_gauge(start, gauge):
    assert tripped(propagate(well(X**2 / 2, **start), [0], Settings((64,), ((-8, 8),)))) == {gauge}


@pytest.mark.parametrize("model", [well(-(X**2) / 2), well(X**2 / 2 - 0.1 * X**3)], ids=["inverted", "leaking"])
def test_a_state_that_leaves_a_closed_grid_trips_a_gauge(model):
    assert "edge_position" in tripped(propagate(model, [0, 30], Settings(absorption=0)))


@pytest.mark.parametrize("shape", [(41,), (40, 7), (5, 33, 60)])
def test_the_gauges_read_the_outer_tenth_of_each_axis(shape):
    grid = Grid([Axis(count, -1, 1) for count in shape])
    for axis, count in enumerate(shape):
        depth = max(1, round(count / 20))
        for index in range(count):
            edges, state = Edges(grid, Gaussian([1] * len(shape))), np.zeros(shape, complex)
            edges.worst[:] = 0
            state[tuple(index if other == axis else size // 4 for other, size in enumerate(shape))] = 0.6 + 0.8j
            edges.read_position(state.ravel())
            edges.read_momentum(np.fft.ifftshift(state, axis).ravel() * math.sqrt(grid.size))
            assert edges.worst == pytest.approx([float(not depth <= index < count - depth)] * 2)


def test_an_overflow_stops_at_once_and_keeps_the_rows_before_it():
    with pytest.raises(BlowUpError, match=r"after t = 0.*splitop\.ranges") as blow_up:
        propagate(well(X**2 + 1e160 * X**4), [0, 1, 1e6], Settings((32,), ((-8, 8),), 0.01))
    assert blow_up.value.result.times.tolist() == [0]


def test_a_lost_state_is_noticed_by_the_next_step():
    propagator = Propagator(pencil(modes=1))
    propagator.snapshot()["state"][16, 16] = math.nan
    with pytest.raises(BlowUpError, match="not finite"):
        propagator.step(1e6)
    assert propagator.time == 0


def test_a_step_too_short_to_move_the_clock_does_not_hang():
    with pytest.raises(BlowUpError, match=r"raise splitop\.step"):
        propagate(pencil(), [1], Settings(step=1e-300))


@pytest.mark.parametrize("order", [2, 4])
def test_a_snapshot_between_output_times_resumes_exactly(order, monkeypatch):
    monkeypatch.setattr(splitop._propagator, "WORK_PER_CALL", 30_000)
    model, settings, times = pencil(modes=1, x0=0.4), Settings(step=0.07, order=order), [3.3, 5]
    first, second = Propagator(model, settings), Propagator(model, settings)
    for _ in range(3):
        first.step(times[0])
        first.measure()
    assert 0 < first.time < times[0]
    second.restore({name: array.copy() for name, array in first.snapshot().items()})
    resumed, alone = record(second, times), propagate(model, times, settings)
    for name in (*model.columns, "edge_position", "edge_momentum"):
        assert resumed[name] == pytest.approx(alone[name], abs=1e-11), name
    assert resumed.density == pytest.approx(alone.density, abs=1e-11)


def test_a_snapshot_keeps_a_tripped_gauge():
    model, settings = well(X**2 / 2, p0=5), Settings((128,), ((-8, 8),))
    first, second = Propagator(model, settings), Propagator(model, settings)
    record(first, [math.pi])
    second.restore(first.snapshot())
    assert tripped(record(second, [math.pi])) == {"edge_position"}


def test_a_snapshot_of_another_grid_is_refused():
    with pytest.raises(InputError, match="shape"):
        Propagator(pencil()).restore(Propagator(pencil(), Settings(points=(20,))).snapshot())


def test_two_threads_give_the_same_numbers(monkeypatch):
    monkeypatch.setattr(splitop._grid, "POINTS_PER_THREAD", 1)
    one, two = (propagate(pencil(modes=1, x0=0.3), [0, 0.3], threads=threads) for threads in (1, 2))
    for name in one.columns:
        assert two[name] == pytest.approx(one[name], abs=1e-12), name


def test_resolve_keeps_what_is_given_and_fits_the_rest():
    model = pencil(modes=1)
    usual = resolve(model)
    assert resolve(model, usual) == usual
    doubled = resolve(model, Settings(points=tuple(2 * count for count in usual.points)))
    assert np.array(doubled.ranges) == pytest.approx(math.sqrt(2) * np.array(usual.ranges), rel=0.01)
    widened = resolve(model, replace(usual, points=None, ranges=3 * np.array(usual.ranges)))
    assert np.array(widened.points) / usual.points == pytest.approx(3, rel=0.2)


def test_a_state_that_falls_to_infinity_gets_a_closed_grid_that_holds_for_a_while():
    model, closed = well(-(X**4) / 100), Settings(absorption=0)
    assert not tripped(propagate(model, [0, 0.3], closed))
    assert "edge_position" in tripped(propagate(model, [0, 10], closed))


@pytest.mark.parametrize(
    ("attempt", "key", "words"),
    [
        (lambda: resolve(well(1e300 * X**4)), "ranges", "overflow"),
        (lambda: resolve(pencil(modes=19)), "points", "use the method ccs"),
        (lambda: resolve(pencil(modes=1), Settings(points=(32,))), "points", "one per coordinate"),
        (lambda: Settings(points=(2,)), "points", "at least 4"),
        (lambda: Settings(points=32), "points", "a list"),
        (lambda: Settings(ranges=((1, -1),)), "ranges", "low below high"),
        (lambda: Settings(ranges=(-4, 4)), "ranges", r"\[\[-4, 4\]\]"),
        (lambda: Settings(step=math.nan), "step", "finite"),
        (lambda: Settings(step=0), "step", "above 0"),
        (lambda: Settings(order=3), "order", "2 or 4"),
    ],
)
def test_refusals_name_their_key(attempt, key, words):
    with pytest.raises(InputError, match=words) as refusal:
        attempt()
    assert refusal.value.key == f"splitop.{key}"
