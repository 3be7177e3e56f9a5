"""What an error of 1e-2 up to t = 10 costs each method, against the number of oscillators.

Each method climbs from far too coarse, so that none is charged for more accuracy than was asked for.
"""

import math
from functools import cache

import numpy as np
import pytest

import ccs
import splitop
from qdmodel import pencil
from validation import best_reference, run
from validation._checks import error_curve
from validation.references import fock

TIMES, WANTED = np.linspace(0, 10, 11), 1e-2


def ccs_settings(model):
    for size in (25, 35, 51, 71, 101, 141, 201, 283, 401, 567, 801, 1131, 1601, 2263):
        yield ccs.Settings(size=size, tolerance=1e-2), f"M = {size}"


def splitop_settings(model):
    default = splitop.resolve(model)
    for share in (0.3, 0.4, 0.5, 0.6, 0.8, 1.0):
        # The well's own axis is the last to give way.
        shares = (max(share, 0.6), *[share] * (model.dimension - 1))
        points = tuple(2 * math.ceil(n * part / 2) for n, part in zip(default.points, shares, strict=True))
        yield splitop.Settings(points=points, step=2.5 * default.step), "×".join(map(str, points))


def fock_settings(model):
    for cut in (3, 4, 5, 6, 7, 8, 10, 12):
        yield fock.Settings(levels=10, cut=cut), f"cut = {cut}"


@cache
def exact(modes):
    return best_reference(pencil(modes=modes), TIMES, tolerance=WANTED / 20).result


LADDERS = {"ccs": (ccs_settings, 6), "splitop": (splitop_settings, 5), "fock": (fock_settings, 6)}


@pytest.mark.parametrize(
    ("method", "modes"), [(method, modes) for method, (_, most) in LADDERS.items() for modes in range(1, most + 1)]
)
def test_time_to_error(method, modes, threads, track):
    model = pencil(modes=modes)

    def error(result):
        return error_curve(result, exact(modes)).max()

    def attempt(settings, times=TIMES):
        return run(model, method, times=times, settings=settings, threads=threads)

    enough = (rung for rung in LADDERS[method][0](model) if error(attempt(rung[0])) <= WANTED)
    settings, size = next(enough)
    track(
        lambda: attempt(settings),
        label=f"{method} to 1e-2, f = {modes}, {size}",
        error=error,
        rounds=1,
        memory=lambda: attempt(settings, [0, 0.1]),
    )
