"""The model of a polynomial."""

from collections.abc import Mapping, Sequence

from qdmodel import Model, Units
from qdmodel._model_arguments import term_name
from qdmodel.formula import Expansion, grouped
from qdmodel.starts import Line
from validation._cases._gaussians import gaussian_start, gaussian_target, positive_or_ones
from validation._cases._quantities import in_atomic_units, shown_units
from validation._cases._scope import Scope


def polynomial_model(
    *,
    coordinates: Sequence[str],
    potential: str,
    masses: Sequence[float | str] | None = None,
    parameters: Mapping[str, float | str] | None = None,
    gamma: Sequence[float | str] | None = None,
    q0: Sequence[float | str] | None = None,
    p0: Sequence[float | str] | None = None,
    target: Mapping[str, Sequence[float | str]] | None = None,
    observables: Mapping[str, str] | None = None,
    units: str | Units | None = None,
) -> Model:
    """H = Σ p²/2m + `potential`, starting from Ψ ∝ Π exp(-gamma (q - q0)²/2 + i p0 (q - q0)).

    The polynomial is multiplied out about 0, and each monomial is booked by the coordinates that it holds.

    Args:
        coordinates: Their names. The first is the system. Each list below has one entry per coordinate.
        potential: A polynomial in the coordinates and parameters, such as "-x^2 + lam*x^4".
        masses: 1 each by default.
        parameters: Named constants.
        gamma: Of the start; 1 each by default.
        q0: Its position; 0 by default.
        p0: Its momentum; 0 by default.
        target: Any of `gamma`, `q0` and `p0`, for a state to project on. What it leaves out is the start's.
        observables: Formulas by name. The mean of each is a column.
        units: As for `potential_model`.

    Returns:
        The model.

    Raises:
        InputError: Naming the argument, and quoting the part of the text at fault.

    Example:
        >>> polynomial_model(coordinates=["x"], potential="k*x^2/2", parameters={"k": 1}, q0=[2]).start_energy
        2.5
    """
    scope = Scope(coordinates, parameters, units)
    count = len(scope.names)
    plain = in_atomic_units({"masses": masses, "gamma": gamma, "q0": q0, "p0": p0, "target": target}, units)
    formula = scope.read("potential", potential, is_energy=True, polynomial=True)
    polynomial = Expansion([0.0] * count).polynomial(formula)
    start = gaussian_start([Line()] * count, plain)
    return Model(
        positive_or_ones("masses", plain["masses"], count),
        grouped(polynomial, term_name),
        start,
        target=gaussian_target(start, plain["target"]),
        names=scope.names,
        observables=scope.observables(observables),
        units=shown_units(units),
    )
