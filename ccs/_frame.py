"""The basis at one instant."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ccs._trajectories import centres_of


class Frame(NamedTuple):
    """e^{iS_l} |z_l⟩ = D(middle) phases_l |offsets_l⟩, with the displacement operator D.

    Overlaps are taken between the offsets, so that a cloud far from the origin loses no digits. Mirror pairs have
    their middle at the origin.
    """

    centres: NDArray[np.complex128]
    offsets: NDArray[np.complex128]
    phases: NDArray[np.complex128]

    @property
    def middle(self) -> NDArray[np.complex128]:
        """The point that the offsets are taken from."""
        return np.asarray(self.centres[:, 0] - self.offsets[:, 0])

    def with_images(self) -> "Frame":
        """The frame of mirror pairs (|z⟩ + |-z⟩)/√2 as one of single states, the images last."""
        centres = np.hstack([self.centres, -self.centres])
        return Frame(centres, centres, np.tile(self.phases, 2) / np.sqrt(2))

    @classmethod
    def of(cls, path: NDArray[np.float64], paired: bool) -> "Frame":
        """The frame at the end of `path`."""
        centres = centres_of(path)
        if paired:
            return cls(centres, centres, np.exp(1j * path[-1]))
        middle = centres.mean(axis=1)
        offsets = centres - middle[:, None]
        return cls(centres, offsets, np.exp(1j * (path[-1] + np.einsum("j,jl->l", middle.conj(), offsets).imag)))
