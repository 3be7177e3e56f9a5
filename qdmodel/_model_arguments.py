"""The arguments of a model, checked and in one form."""

from collections.abc import Collection, Mapping, Sequence
from typing import Any

from qdmodel._coordinate import checked_lines
from qdmodel._errors import InputError
from qdmodel._observables import MAX_OBSERVABLES, require_free_name
from qdmodel.formula import Expression, Polynomial
from qdmodel.starts import NO_WALLS, Gaussian, Line, ProductState, Shape, prepared
from qdmodel.support.arguments import items, numbers

MAX_COORDINATES = 1000

# A formula, or the public way to build one.
Term = Polynomial | Expression


def term_name(indices: Collection[int]) -> str:
    """The term that a summand in these coordinates is booked in."""
    owner = max(indices, default=0)
    return "coupling" if len(indices) > 1 else f"bath_{owner}" if owner else "system"


def checked_arguments(
    masses: Sequence[float],
    terms: Mapping[str, Term],
    start: Gaussian,
    target: Gaussian | None,
    drive: Expression | None,
    names: Sequence[str] | None,
    shapes: Mapping[int, Shape] | None,
    periods: Mapping[int, float] | None,
    walls: Mapping[int, Sequence[float]] | None,
    observables: Mapping[str, Term] | None,
) -> dict[str, Any]:
    """By the names that `Model` gives them."""
    masses = numbers("masses", masses, positive=True)
    count = len(masses)
    if not 1 <= count <= MAX_COORDINATES:
        raise InputError("masses", f"expected 1 to {MAX_COORDINATES} coordinates, got {count}")
    for key, state in (("gamma", start), ("target.gamma", target or start)):
        if not isinstance(state, Gaussian):
            raise InputError("start", "expected a Gaussian; to keep the start of another model, use its `replace`")
        items(key, state.gamma, length=count)
    given_names = items("names", names or ["x", *(f"y_{index}" for index in range(1, count))], length=count)
    names = tuple(map(str, given_names))
    for key, table in (("shapes", shapes), ("periods", periods), ("walls", walls)):
        if not set(table or ()) <= set(range(count)):
            raise InputError(key, f"expected the indices of coordinates, 0 to {count - 1}, got {list(table or ())}")
    if drive:
        _require_within("drive", drive, count)
    lines = checked_lines(names, periods or {}, walls or {})
    return {
        "masses": masses,
        "terms": _checked_terms(terms, count),
        "start": start,
        "target": target,
        "drive": drive,
        "names": names,
        "shapes": dict(sorted((shapes or {}).items())),
        "periods": {index: line.period for index, line in enumerate(lines) if line.period},
        "walls": {index: line.walls for index, line in enumerate(lines) if line.walls != NO_WALLS},
        "observables": _checked_observables(observables or {}, count),
    }


def _require_within(key: str, formula: Term, count: int) -> None:
    if (stray := max(formula.indices, default=0)) >= count:
        raise InputError(key, f"holds coordinate {stray}, but there are only {count} masses")


def _checked_terms(terms: Mapping[str, Term], count: int) -> dict[str, Term]:
    allowed = {"system": {0}, "counter": {0}, "coupling": set(range(count))}
    allowed |= {f"bath_{index}": {index} for index in range(1, count)}
    for name, term in terms.items():
        if name not in allowed:
            raise InputError("terms", f"unknown term {name!r}; use system, counter, coupling or bath_n")
        if not isinstance(term, Term):
            raise InputError("terms", f"expected a Polynomial for {name!r}, got {term!r}")
        if strays := term.indices - allowed[name]:
            raise InputError("terms", f"{name!r} holds coordinate {min(strays)}; expected only {sorted(allowed[name])}")
    return {name: terms.get(name, Polynomial()) for name in allowed}


def _checked_observables(observables: Mapping[str, Term], count: int) -> dict[str, Expression]:
    if len(observables) > MAX_OBSERVABLES:
        raise InputError("observables", f"has {len(observables)} entries, past the limit of {MAX_OBSERVABLES}")
    for name, operator in observables.items():
        require_free_name(name)
        if not isinstance(operator, Term):
            raise InputError(f"observables.{name}", f"expected a Polynomial, got {operator!r}")
        _require_within(f"observables.{name}", operator, count)
    return {name: Expression.of(operator) for name, operator in observables.items()}


def prepared_state(arguments: Mapping[str, Any], role: str) -> ProductState:
    """The "start" or the "target", with each coordinate's function on its own line."""
    gaussian: Gaussian = arguments[role]
    shapes = arguments["shapes"] if role == "start" else {}
    if not (shapes or arguments["periods"] or arguments["walls"]):
        return gaussian
    waves = []
    for index, (name, packet) in enumerate(zip(arguments["names"], gaussian.waves, strict=True)):
        line = Line(arguments["periods"].get(index), arguments["walls"].get(index, NO_WALLS))
        low, high = line.walls
        if not low < packet.centre < high:
            key = "q0" if role == "start" else "target.q0"
            raise InputError(
                key, f"puts {name} at {packet.centre:g}; give a value between its walls, {low:g} and {high:g}"
            )
        try:
            waves.append(prepared(packet, shapes.get(index), arguments["masses"][index], line))
        except InputError as error:
            raise InputError(f"{role}.{name}", error.problem) from None
    return ProductState(waves)
