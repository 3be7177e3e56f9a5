"""Weights at energies, and the sum of two such that are independent."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

Curve = NDArray[np.float64]

# Neighbours are merged if they differ by less than this share of the spread, or in a tail of their own size.
_BIN = 0.02


class Distribution(NamedTuple):
    """`weights` that sum to 1, at `energies`."""

    energies: Curve
    weights: Curve

    @classmethod
    def centred(cls, energies: Curve, weights: Curve) -> Distribution:
        """Normalised, moved to the mean 0, and with close energies merged."""
        kept = weights > 0
        weights = weights[kept] / weights.sum()
        energies = energies[kept] - weights @ energies[kept]
        spread = weights @ np.abs(energies) or 1.0
        bins = np.unique(np.round(np.arcsinh(energies / spread) / _BIN), return_inverse=True)[1]
        merged = np.bincount(bins, weights).astype(float)
        return cls(np.bincount(bins, weights * energies) / merged, merged)

    def plus(self, other: Distribution) -> Distribution:
        """That of the sum of the two energies, about its mean."""
        energies = np.add.outer(self.energies, other.energies)
        weights = np.multiply.outer(self.weights, other.weights)
        return Distribution.centred(energies.ravel(), weights.ravel())
