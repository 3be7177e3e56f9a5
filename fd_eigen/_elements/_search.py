"""Where the potential is low, for a model whose wells may also have their bottom on a wall."""

import math
from collections.abc import Iterator, Sequence
from itertools import pairwise

import numpy as np

from fd_eigen._elements._mesh import End, Mesh
from fd_eigen._elements._poles import poles_of, with_langer_terms
from fd_eigen._hamiltonian import Array, Mask
from qdmodel import Model
from qdmodel._dips import Box, Dips, DipSearch
from qdmodel.formula import OVERFLOWING

# In widths: the distances from a pole at which a region is cut. Even cuts would take too long to get near it.
_CUTS = np.geomspace(1e-11, 1, 19)


class Search:
    """Searches `landscape`, the model with its Langer terms: at an attractive pole the bare one has no floor."""

    def __init__(self, model: Model) -> None:
        self.landscape = with_langer_terms(model)
        self._dips = DipSearch(self.landscape)
        self._poles = poles_of(model)
        self._boundaries = [
            [end for end, side in zip(ends, (-1, 1), strict=True) if model.is_boundary(axis, side)]
            for axis, ends in enumerate(self._dips.everywhere)
        ]

    def all_wells(self) -> Dips:
        """The lowest and the nearest."""
        return self._wells([self._dips.everywhere], OVERFLOWING, rough=True)

    def outside(self, mesh: Mesh, top: float) -> Dips:
        """The wells below `top` that the mesh leaves out."""
        return self._wells(self._dips.outside(self._box(mesh)), self._ceiling(mesh, top), rough=False)

    def on_edges(self, mesh: Mesh, top: float) -> tuple[tuple[Dips, ...], ...]:
        """Any places below `top`, for each axis and each of its ends. A wall or a seam has none."""
        box = self._box(mesh)
        return tuple(
            tuple(
                self._below([_with(box, axis, end, end)] * (kind is End.OPEN), self._ceiling(mesh, top))
                for end, kind in zip(box[axis], own.kinds, strict=True)
            )
            for axis, own in enumerate(mesh.partitions)
        )

    def too_deep(self, mesh: Mesh, axis: int, ceilings: Array) -> tuple[Dips, Mask]:
        """Any places below the ceiling of their element along one axis, and which elements may have one."""
        spans = mesh.partitions[axis].spans
        box = [(own.spans[0, 0], own.spans[-1, 1]) for own in mesh.partitions]
        # Elements of about one length are searched together.
        octaves = np.floor(np.log2(mesh.partitions[axis].lengths))
        suspect = np.zeros(len(spans), dtype=bool)
        found = []
        for octave in np.unique(octaves):
            alike = octaves == octave
            dips = self._below([_with(box, axis, *span) for span in spans[alike]], ceilings[alike].max())
            suspect[np.searchsorted(spans[:-1, 1], dips.points[:, axis])] = True
            if dips.floor < math.inf and not len(dips.points):
                suspect |= alike
            found.append(dips)
        return merged(found), suspect

    def _box(self, mesh: Mesh) -> Box:
        return [
            (low if own.kinds[0] is End.OPEN else least, high if own.kinds[1] is End.OPEN else most)
            for own, (low, high), (least, most) in zip(mesh.partitions, mesh.ranges, self._dips.everywhere, strict=True)
        ]

    def _ceiling(self, mesh: Mesh, top: float) -> float:
        """Beyond the far end of the mesh, Hardy's inequality does not hold, so the Langer term is taken back."""
        for pole in self._poles:
            reach = mesh.ranges[pole.axis][-1 - pole.side] - pole.place
            top += 1 / (8 * self.landscape.masses[pole.axis] * reach**2)
        return top

    def _graded(self, regions: Sequence[Box]) -> Sequence[Box]:
        for pole in self._poles:
            cuts = pole.at(self.landscape.coordinates[pole.axis].width * _CUTS)
            parts = []
            for box in regions:
                low, high = box[pole.axis]
                edges = [low, *sorted(cuts[(low < cuts) & (cuts < high)]), high]
                parts += [_with(box, pole.axis, *ends) for ends in pairwise(edges)]
            regions = parts
        return regions

    def _below(self, regions: Sequence[Box], ceiling: float) -> Dips:
        return self._dips.below(self._graded(regions), ceiling)

    def _wells(self, regions: Sequence[Box], ceiling: float, rough: bool) -> Dips:
        faces = [face for region in regions for face in self._faces(region, 0) if face != list(region)]
        searched = [regions, *([face] for face in faces)]
        return merged([self._dips.wells(self._graded(boxes), ceiling, rough) for boxes in searched])

    def _faces(self, region: Box, axis: int) -> Iterator[Box]:
        """The region, and its sides and corners on walls and seams, for this axis and the later ones."""
        if axis == len(region):
            yield list(region)
            return
        yield from self._faces(region, axis + 1)
        for end in set(self._boundaries[axis]) & set(region[axis]):
            yield from self._faces(_with(region, axis, end, end), axis + 1)


def _with(box: Box, axis: int, low: float, high: float) -> Box:
    return [*box[:axis], (low, high), *box[axis + 1 :]]


def merged(found: Sequence[Dips]) -> Dips:
    """What several searches found, with the places of the lowest search first."""
    found = sorted(found, key=lambda dips: dips.floor)
    return Dips(
        points=np.concatenate([dips.points for dips in found]),
        sizes=np.concatenate([dips.sizes for dips in found]),
        floor=found[0].floor,
        falls=any(dips.falls for dips in found),
    )
