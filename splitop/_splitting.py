"""Steps of a splitting scheme, applied in place."""

import math
from functools import reduce

import numpy as np
from numpy.typing import NDArray

from qdmodel import Model
from splitop._edges import MOMENTUM, POSITION, Edges
from splitop._forces import derivative
from splitop._grid import Grid, aligned_array, blocks, plan
from splitop._schemes import Kick, Scheme

# The edges are read once in this many pairs of FFTs, which costs a few per cent.
PAIRS_PER_READING = 6


class Splitting:
    """ψ ← Π exp(-i b h V) F⁻¹ exp(-i a h T) F ψ, with two grid-sized kicks and with drifts that factor by axis."""

    def __init__(self, model: Model, grid: Grid, scheme: Scheme, threads: int) -> None:
        self._model, self._grid, self._scheme = model, grid, scheme
        self.state = aligned_array(grid.shape)
        self._forward = plan(self.state, range(model.dimension), "FORWARD", threads)
        self._backward = plan(self.state, range(model.dimension), "BACKWARD", threads)
        self._edges = Edges(grid)
        self.worst_edges = self._edges.of_start(model.start)
        self._slopes = [derivative(model.potential, axis) for axis in range(model.dimension)]
        # A scheme with no inner kick uses that array for two outer kicks merged.
        self._kicks = (scheme.outer, scheme.inner or Kick(2 * scheme.outer.weight, 2 * scheme.outer.gradient))
        self._outer, self._inner = np.empty(grid.shape, complex), np.empty(grid.shape, complex)
        self._drifts: list[list[NDArray[np.complex128]]] = []
        self.step = math.nan

    def prepare(self, step: float) -> None:
        """Tabulate the phases for steps of this length."""
        model, grid = self._model, self._grid
        self.step = step
        for rows in blocks(grid.shape[0], grid.size):
            q = np.ix_(grid.q[0][rows], *grid.q[1:])
            potential, commutator = model.potential(*q), np.zeros(())
            if any(kick.gradient for kick in self._kicks):
                for slope, mass in zip(self._slopes, model.masses, strict=True):
                    commutator = commutator + slope(*q) ** 2 / mass
            for kick, phases in zip(self._kicks, (self._outer, self._inner), strict=True):
                angle = kick.gradient * step * step * step * commutator - kick.weight * step * potential
                np.cos(angle, out=phases[rows].real)
                np.sin(angle, out=phases[rows].imag)
        drifts = {fraction: self._drift(fraction * step) for fraction in set(self._scheme.drifts)}
        self._drifts = [drifts[fraction] for fraction in self._scheme.drifts]

    def _drift(self, duration: float) -> list[NDArray[np.complex128]]:
        """The factor of the first axis, with the FFTs' 1/N, and that of all the others."""
        first, *others = np.ix_(
            *(np.exp(-0.5j * duration / mass * p**2) for p, mass in zip(self._grid.p, self._model.masses, strict=True))
        )
        return [first / self._grid.size, *([reduce(np.multiply, others)] if others else [])]

    def advance(self, steps: int) -> None:
        """Take whole steps, reading the edges on the way so that nothing hides between output times."""
        state, forward, backward = self.state, self._forward, self._backward
        stages = len(self._drifts)
        state *= self._outer
        for pair in range(steps * stages):
            left, stage = steps * stages - 1 - pair, pair % stages
            reading = left % PAIRS_PER_READING == 0
            forward()
            if reading:
                self._read(MOMENTUM, 1 / state.size)
            for factor in self._drifts[stage]:
                state *= factor
            backward()
            if reading:
                self._read(POSITION, 1.0)
            if not left:
                state *= self._outer
            elif stage < stages - 1 or stages == 1:
                state *= self._inner
            else:
                state *= self._outer
                state *= self._outer

    def _read(self, space: int, scale: float) -> None:
        self.worst_edges[space] = np.maximum(self.worst_edges[space], scale * self._edges.population(self.state, space))
