"""The size of the number basis."""

from dataclasses import dataclass

from qdmodel.support.arguments import flag, number, whole

MAX_LEVELS = 600


@dataclass(frozen=True)
class Settings:
    """The size of the number basis. What is None is chosen from the model.

    Args:
        levels: The number of eigenstates of the first coordinate, the system.
        cut: The largest total excitation energy of the other coordinates.
        symmetry: Whether to use parity if the model has it, which halves the basis.
        as_booked: Whether to build the basis from the terms of the energy columns, expanded about 0. Checkpoints of
            release 0.1.0 resume with it.
        step: The longest time step under a drive. Without a drive the steps are exact.
        residual: Whether to measure the residual. `converge` and references always do.

    Raises:
        InputError: A value is out of range.

    Example:
        >>> Settings(levels=20, cut=16).cut
        16.0
    """

    levels: int | None = None
    cut: float | None = None
    symmetry: bool = True
    as_booked: bool | None = None
    step: float | None = None
    residual: bool = True

    def __post_init__(self) -> None:
        if self.levels is not None:
            object.__setattr__(self, "levels", whole("fock.levels", self.levels, least=2, most=MAX_LEVELS))
        if self.cut is not None:
            object.__setattr__(self, "cut", number("fock.cut", self.cut, positive=True))
        if self.step is not None:
            object.__setattr__(self, "step", number("fock.step", self.step, positive=True))
        flag("fock.symmetry", self.symmetry)
        flag("fock.residual", self.residual)
        if self.as_booked is not None:
            flag("fock.as_booked", self.as_booked)
