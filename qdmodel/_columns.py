"""What each column of a result means. Solvers share these definitions, and each evaluates them by its own code."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import KW_ONLY, dataclass
from enum import Enum, auto
from typing import TYPE_CHECKING

from qdmodel.formula import Factor, ProductSum

if TYPE_CHECKING:
    from qdmodel._model import Model

OVERLAPS = ("c", "cross")
_OVERLAP_PARTS = {f"{name}_{part}": name for name in OVERLAPS for part in ("re", "im", "abs")}


class ColumnKind(Enum):
    """How a column is computed.

    Example:
        >>> from qdmodel import pencil
        >>> pencil().column("c_re").kind is ColumnKind.OVERLAP
        True
    """

    TIME = auto()
    NORM = auto()
    MEAN = auto()  # of the column's operator
    WORK = auto()
    OVERLAP = auto()  # complex, and stored as two columns
    REDUCED = auto()  # from the reduced density matrix of the first coordinate
    UNKNOWN = auto()  # another program's


@dataclass(frozen=True)
class Column:
    """One quantity of a result. `Model.column` finds it by name.

    Args:
        name: An overlap is stored as this name with `_re` and `_im`.
        kind: How it is computed.
        meaning: For captions.
        quantity: "time", "energy" or "length", which decides its unit. None for a pure number, or any other.
        operator: For a mean, its function of the offsets from the model's origin.
        kinetic: The coordinates whose kinetic energy it adds to that.
        driven: Whether it adds the drive.
        sensitivity: If the state is off by R, it is off by at most so many R. None if there is no such bound.
        conserved: Whether a wrong result can keep it right, so that it is no evidence alone.
        in_error: Whether it is judged by `converge` unasked.
        observable: Whether it is one of the model's own `observables`.

    Example:
        >>> from qdmodel import pencil
        >>> column = pencil(modes=1).column("e_bath_1")
        >>> column.quantity, column.kinetic
        ('energy', (1,))
    """

    name: str
    kind: ColumnKind
    meaning: str
    quantity: str | None = None
    _: KW_ONLY
    operator: ProductSum = ProductSum()  # noqa: RUF009 - it is frozen
    kinetic: tuple[int, ...] = ()
    driven: bool = False
    sensitivity: float | None = None
    conserved: bool = False
    in_error: bool = False
    observable: bool = False

    @property
    def parts(self) -> tuple[str, ...]:
        """The names of its real curves."""
        return (f"{self.name}_re", f"{self.name}_im") if self.is_overlap else (self.name,)

    @property
    def is_energy(self) -> bool:
        """Whether it has the unit of an energy."""
        return self.quantity == "energy"

    @property
    def is_overlap(self) -> bool:
        """Whether it is ⟨state|Ψ(t)⟩, which is still known after an absorber has taken a part of Ψ."""
        return self.kind is ColumnKind.OVERLAP

    @property
    def is_oscillator(self) -> bool:
        """Whether it is the energy of one coordinate other than the first."""
        return len(self.kinetic) == 1 and self.kinetic != (0,)


def whole_name(column: str) -> str:
    """`c` for `c_re`, `c_im` and `c_abs`; any other column's own name."""
    return _OVERLAP_PARTS.get(column, column)


def built_in_columns(model: Model) -> Iterator[Column]:
    """In the order of a result. One that has no meaning for the model is left out."""
    mean, reduced = ColumnKind.MEAN, ColumnKind.REDUCED
    yield Column("t", ColumnKind.TIME, "Time", "time")
    yield Column("norm", ColumnKind.NORM, "Norm ⟨Ψ|Ψ⟩", sensitivity=2, conserved=True)
    yield from _energies(model)
    yield Column("c", ColumnKind.OVERLAP, "Autocorrelation ⟨Ψ(0)|Ψ(t)⟩", sensitivity=1, in_error=True)
    yield Column("c_s", reduced, "Overlap c_s of the system's density with its start", sensitivity=1, in_error=True)
    first = model.coordinates[0]
    # A ring has no left and right.
    if first.period is None:
        position = ProductSum([((), model.origin[0]), ([(0, Factor(1))], 1.0)])
        yield Column("x_mean", mean, f"Mean position ⟨{first.name}⟩", "length", operator=position)
    yield Column("purity", reduced, "Purity of the system", sensitivity=4)
    if first.period is None:
        yield Column("p_right", reduced, f"Population of {first.name} > 0", sensitivity=2)
    if model.target:
        yield Column("cross", ColumnKind.OVERLAP, "Cross-correlation ⟨target|Ψ(t)⟩", sensitivity=1, in_error=True)


def _energies(model: Model) -> Iterator[Column]:
    def energy(name: str, meaning: str, **more: object) -> Column:
        return Column(name, ColumnKind.MEAN, meaning, "energy", **more)  # type: ignore[arg-type]

    system, counter, coupling, *bath = model.booked.values()
    everything = tuple(range(model.dimension))
    yield energy("e_total", "Total energy", operator=model.surface, kinetic=everything, driven=True, conserved=True)
    yield energy("e_system", "Energy of the system", operator=system, kinetic=(0,), in_error=True)
    yield energy("e_counter", "Energy of the counter term", operator=counter)
    yield energy("e_coupling", "Energy of the coupling", operator=coupling)
    for index, term in enumerate(bath, 1):
        yield energy(f"e_bath_{index}", f"Energy of {model.names[index]}", operator=term, kinetic=(index,))
    if model.drive:
        yield energy("e_drive", "Energy of the drive", driven=True)
        yield Column("work", ColumnKind.WORK, "Work done by the drive", "energy")
