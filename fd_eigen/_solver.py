"""The lowest eigenpairs on one grid."""

import math
from dataclasses import dataclass
from typing import Generic, TypeVar

import numpy as np

from fd_eigen._eigenpairs import lowest_eigenpairs
from fd_eigen._hamiltonian import Array, Grid, hamiltonian, require_moderate, symmetry_classes
from qdmodel import InputError, Model

MOST_BYTES = 2**31

# An even grid, or a mesh of elements.
GridType = TypeVar("GridType")


@dataclass(frozen=True)
class Solution(Generic[GridType]):
    """Rising energies, and one row of unit length in `vectors` for each. `floor` is the least potential met."""

    grid: GridType
    energies: Array
    vectors: Array
    floor: float

    @property
    def height(self) -> float:
        """The highest energy, measured from the floor."""
        return float(self.energies[-1] - self.floor)


def bytes_needed(grid: Grid, count: int) -> int:
    """Roughly the peak: the sparse matrices, the banded factor and the vectors."""
    size = math.prod(grid.points)
    band = grid.order // 2 * size // max(grid.points)
    return 8 * size * (8 * grid.order * len(grid.points) + 3 * band + 12 * count + 40)


def require_room(points: tuple[int, ...], count: int, need: int, key: str, remedy: str) -> None:
    """Refuse a grid that would `need` too many bytes."""
    if need > MOST_BYTES:
        shape = " × ".join(f"{number:.7g}" for number in points)
        raise InputError(
            key,
            f"{count} levels on {shape} points need about {need / 2**30:.3g} GiB, "
            f"past the limit of {MOST_BYTES / 2**30:g} GiB; {remedy}",
        )


def sampled(model: Model, grid: Grid) -> Array:
    """The potential at the grid's points."""
    with np.errstate(all="ignore"):
        return model.surface(*np.ix_(*grid.axes))


def solve(
    model: Model, grid: Grid, count: int, potential: Array | None = None, free_ends: bool = False
) -> Solution[Grid]:
    """The lowest `count` levels, in the model's potential unless another is given."""
    potential = sampled(model, grid) if potential is None else potential
    with np.errstate(all="ignore"):
        matrix = hamiltonian(model, grid, potential, free_ends)
    require_moderate(matrix)
    floor = float(potential.min())
    # The band is narrowest with the longest axis first.
    axes = np.argsort(grid.points, kind="stable")[::-1]
    places = np.argsort(np.arange(potential.size).reshape(grid.points).transpose(axes).ravel())
    energies = []
    vectors = []
    for transposed in symmetry_classes(potential.transpose(axes)):
        basis = transposed.tocsr()[places]
        values, columns = lowest_eigenpairs(basis.T @ matrix @ basis, min(count, basis.shape[1]), floor)
        energies.append(values)
        vectors.append((basis @ columns).T)
    lowest = np.argsort(np.concatenate(energies), kind="stable")[:count]
    return Solution(grid, np.concatenate(energies)[lowest], np.concatenate(vectors)[lowest], floor)
