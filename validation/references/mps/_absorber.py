"""The absorbing potential of one site."""

import math
from collections.abc import Sequence

import numpy as np

from qdmodel import Model
from qdmodel._returning import Layer, Returning
from validation.references.mps._cores import Tensor
from validation.references.mps._site import Site


class Absorber:
    """Applies exp(-W t) between parts of a site's step, at most `interval` apart, so that H stays Hermitian.

    Damping at intervals δ shifts energies by multiples of 2π/δ, and a wave that can lose that much is reflected. So δ
    stays below 2π over the largest kinetic energy, and shrinks with the `step`, which is `fineness` times the default.
    """

    def __init__(self, site: Site, step: float, fineness: float) -> None:
        well = site.well
        self.interval = min(step / 2, 5 * math.sqrt(fineness) / (well.ceiling - well.bottom + well.drop()))
        self._matrix = site.matrix(well.absorption(site.u))
        self._rates, self._states = np.zeros((0, 0)), np.zeros((0, 0, 0))

    def damp(self, centre: Tensor, time: float) -> float:
        """Damp in place the core that holds the state's weight, and return what W takes from it over that time."""
        if self._rates.shape[1] != (levels := centre.shape[3]):
            self._rates, self._states = np.linalg.eigh(self._matrix[:, :levels, :levels])
        parts = self._states.mT[:, None] @ centre.view(float)
        taken = np.einsum("lsaib,lsaib->si", parts, parts) * -np.expm1(-2 * time * self._rates)
        np.matmul((self._states * np.exp(-time * self._rates)[:, None])[:, None], parts, out=centre.view(float))
        return float(taken.sum())


def returning(model: Model, sites: Sequence[Site], absorbing: Sequence[Site]) -> Returning:
    """What could come back from the absorbers of those `sites` that are `absorbing`."""
    layers = [
        Layer(site.index, side, front, math.pi / site.spacing)
        for site in absorbing
        for side, front in site.well.fronts().items()
    ]
    ranges = {site.index: (site.low, site.high) for site in sites}
    return Returning(model, layers, [ranges[index] for index in range(model.dimension)])
