"""Turns a function into a `Piecewise`, and refuses one that can be no state."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.polynomial import legendre

from qdmodel._errors import InputError
from qdmodel.formula import Array, gauss_rule
from qdmodel.starts._line import Line
from qdmodel.starts._piecewise import Piecewise, piece_weights
from qdmodel.starts._wave import Amplitudes

Function = Callable[[Array], Any]

# The largest error that a start may be prepared with.
LARGEST_ERROR = 1e-6
_TERMS = 20
_LAST_TERMS = 3
# As shares of the norm: the amplitude that the last terms of a piece may have, and that of a tail which is cut off.
_PIECE_ERROR = 1e-13
_TAIL = 1e-13
_MOST_HALVINGS = 40
_MOST_PIECES = 20_000
# A piece of less than this many widths that holds more than this share of the kinetic energy has a jump in it.
_SLIVER = 1e-8
_SLIVER_SHARE = 1e-3


def fitted(function: Function, edges: Array, line: Line, error: float = 0.0) -> Piecewise:
    """`function` from the first to the last of `edges`, which must resolve its features. `error` is its own.

    Raises:
        InputError: With the key "start", if it is not finite, vanishes, jumps, or does not come to 0 at its ends.
    """
    with np.errstate(all="ignore"):
        for _ in range(_MOST_HALVINGS):
            series = _series(function, edges)
            known = np.nan_to_num(series, posinf=0.0, neginf=0.0)
            known = known / _largest(known)
            weights = piece_weights(edges, known)
            left_out = piece_weights(edges, known, _TERMS - _LAST_TERMS) / weights.sum()
            coarse = left_out > _PIECE_ERROR**2
            if not coarse.any() or len(edges) > _MOST_PIECES:
                break
            fitted_edges = edges
            edges = np.union1d(edges, (edges[:-1] + np.diff(edges) / 2)[coarse])
        else:
            edges = fitted_edges
    kept = slice(0, len(weights)) if line.period else _without_tails(weights)
    # Far out in a tail, parts of a formula may overflow.
    if len(faulty := np.flatnonzero(~np.isfinite(series[kept]).all(axis=1))):
        raise InputError("start", f"is not finite near {edges[kept][faulty[0]]:.6g}; soften it, or put a wall there")
    error += math.sqrt(left_out.sum()) + 2 * _TAIL
    if not error <= LARGEST_ERROR:
        raise InputError(
            "start", f"can be prepared only to {error:.1g}, past the limit of {LARGEST_ERROR:g}; soften it"
        )
    wave = Piecewise(edges[kept.start : kept.stop + 1], known[kept], line, error)
    _require_continuous(wave, line)
    return wave


def _series(function: Function, edges: Array) -> Amplitudes:
    nodes, weights = legendre.leggauss(_TERMS)
    values = np.asarray(function(gauss_rule(edges, _TERMS)[0]), dtype=complex).reshape(-1, _TERMS)
    return np.asarray(values * weights @ legendre.legvander(nodes, _TERMS - 1) * (np.arange(_TERMS) + 0.5))


def _largest(series: Amplitudes) -> float:
    if not (largest := float(np.abs(series).max())):
        raise InputError("start", "is 0, or has no value, everywhere; give a function that can be normalised")
    return largest


def _without_tails(weights: Array) -> slice:
    least = _TAIL**2 * weights.sum()
    first = int(np.searchsorted(np.cumsum(weights), least))
    return slice(first, len(weights) - int(np.searchsorted(np.cumsum(weights[::-1]), least)))


def _require_continuous(wave: Piecewise, line: Line) -> None:
    """A jump has an infinite kinetic energy."""
    width = wave.gamma**-0.5
    edges = wave.edges
    nodes = gauss_rule(edges, _TERMS)[0]
    allowed = LARGEST_ERROR * np.abs(wave(nodes)).max()
    sliver = _SLIVER * width
    # Each piece is followed to its very ends.
    lefts = wave(np.nextafter(edges[:-1], math.inf))
    rights = wave(edges[1:] - 4 * np.spacing(np.abs(edges).max()))
    if line.period and abs(lefts[0] - rights[-1]) > allowed:
        raise InputError("start", "does not join up round the ring; give a momentum that is 2π n over the period")
    for place, value in () if line.period else ((edges[0], lefts[0]), (edges[-1], rights[-1])):
        if abs(value) > allowed:
            remedy = "it must be 0 at a wall" if place in line.walls else "it must die away before it ends"
            raise InputError(
                "start", f"is {abs(value) / allowed * LARGEST_ERROR:.1g} of its peak at {place:.6g}; {remedy}"
            )
    slivers = np.diff(edges) < sliver
    jumps = slivers & (wave.kinetic_by_piece > _SLIVER_SHARE * wave.mean_square_momentum)
    jumps[1:] |= np.abs(lefts[1:] - rights[:-1]) > allowed
    if jumps.any():
        place = edges[np.argmax(jumps)]
        raise InputError("start", f"jumps near {place:.6g}, so its kinetic energy is infinite; soften it, as by tanh")
