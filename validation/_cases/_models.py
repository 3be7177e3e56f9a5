"""Builds the model that a case's [model] table describes."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from qdmodel import Gaussian, InputError, Model, Units, pencil
from qdmodel._coordinate import checked_lines
from qdmodel._model_arguments import MAX_COORDINATES
from qdmodel.formula import LATER_FUNCTIONS, Expansion, Expression
from qdmodel.starts import Line, Shape
from qdmodel.support.arguments import items, number, numbers
from validation._cases._booking import booked, opened_note, scattered_note
from validation._cases._formula_parser import BUILT_IN, FormulaParser
from validation._cases._functions import as_function
from validation._cases._grammar import names_in
from validation._cases._quantities import in_atomic_units, shown_units
from validation._cases._starts import Reader, shape_of
from validation._text import nearest

# Where walls exclude q0 = 0 and one is infinite, q0 defaults to this many widths from the other.
_FROM_A_WALL = 3
_DEFAULT_MODES = 2
_BATH_ARGUMENTS = {"mass": "bath_mass", "p0": "bath_p0"}
_WELL_KEYS = ("a", "b", "mass", "gamma", "x0", "p0", "target", "observables")


def polynomial_model(
    *,
    coordinates: Sequence[str],
    potential: str,
    masses: Sequence[float] | None = None,
    parameters: Mapping[str, float] | None = None,
    gamma: Sequence[float] | None = None,
    q0: Sequence[float] | None = None,
    p0: Sequence[float] | None = None,
    target: Mapping[str, Sequence[float]] | None = None,
    observables: Mapping[str, str] | None = None,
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

    Returns:
        The model.

    Raises:
        InputError: Naming the argument, and quoting the part of the text at fault.

    Example:
        >>> polynomial_model(coordinates=["x"], potential="k*x^2/2", parameters={"k": 1}, q0=[2]).start_energy
        2.5
    """
    names, constants = _checked_names(coordinates, parameters)
    formula = FormulaParser("potential", potential, names, constants, {}, polynomial=True).parse()
    polynomial = Expansion([0.0] * len(names)).polynomial(formula)
    checked, start = _masses_and_start([Line()] * len(names), masses, gamma, q0, p0)
    model = Model.from_potential(checked, polynomial, start, target=_target(start, target), names=names)
    return _observed(model, observables, constants)


def potential_model(
    *,
    coordinates: Sequence[str],
    potential: str,
    drive: str | None = None,
    masses: Sequence[float | str] | None = None,
    parameters: Mapping[str, float | str] | None = None,
    functions: Mapping[str, Any] | None = None,
    gamma: Sequence[float | str] | None = None,
    q0: Sequence[float | str] | None = None,
    p0: Sequence[float | str] | None = None,
    target: Mapping[str, Sequence[float | str]] | None = None,
    start: Mapping[str, Any] | None = None,
    periods: Mapping[str, float | str] | None = None,
    walls: Mapping[str, Sequence[float | str]] | None = None,
    observables: Mapping[str, str] | None = None,
    units: str | Units | None = None,
) -> Model:
    """H = Σ p²/2m + `potential` + `drive`, starting from Ψ ∝ Π exp(-gamma (q - q0)²/2 + i p0 (q - q0)).

    Each summand is booked as it is written, by the coordinates that it holds. The text is parsed, never executed.

    Args:
        coordinates: Their names. The first is the system. Each list below has one entry per coordinate.
        potential: A formula with + - * / ^, pi, exp, log, sqrt, sin, cos, tan, sinh, cosh and tanh. A function takes
            one coordinate, except that exp, sin, cos, sinh and cosh also take a linear form in several.
        drive: Such a formula that also holds the time, `t`.
        masses: 1 each by default.
        parameters: Named constants.
        functions: Further functions of one argument, by name. Each is a pair of points and values, a
            `qdmodel.Tabulated`, or a callable, which is tabulated about the start. Result files hold the tables.
        gamma: Of the start; 1 each by default.
        q0: Its position; 0 by default.
        p0: Its momentum; 0 by default.
        target: Any of `gamma`, `q0` and `p0`, for a state to project on. What it leaves out is the start's.
        start: By coordinate, a function in place of its Gaussian: `{"formula": ...}`; `{"potential": ...}` with any
            `level` and `times`; a callable; or a pair of points and values. It is normalised.
        periods: By coordinate, the length of a ring, as a number or as text such as "2*pi".
        walls: By coordinate, [low, high]. The wave function is 0 at each that is finite.
        observables: Formulas by name. The mean of each is a column.
        units: With "atomic", a value may be text such as "0.1 eV", and messages and figures are in fs and cm⁻¹. A
            `qdmodel.Units` chooses others. Plain numbers, such as the `times` of a run, are in atomic units.

    Returns:
        The model.

    Raises:
        InputError: Naming the argument, with the part of the text or the place at fault.

    Example:
        >>> potential_model(coordinates=["r"], potential="10*(1 - exp(-r/5))^2", drive="r*sin(t)/10")
        <Model: 1 coordinate(s), no polynomial, no parity, driven>
    """
    written = {"masses": masses, "gamma": gamma, "q0": q0, "p0": p0, "parameters": parameters}
    plain = in_atomic_units(written | {"target": target, "start": start}, units)
    names, constants = _checked_names(coordinates, plain["parameters"])
    own: dict[str, Any] = {}

    def read(key: str, text: Any) -> Expression:
        return FormulaParser(key, text, names, constants, own).parse()

    lengths, ends = _boundaries(names, periods, walls, read)
    lines = checked_lines(names, lengths, ends)
    checked, gaussian = _masses_and_start(lines, plain["masses"], plain["gamma"], plain["q0"], plain["p0"])
    for name, given in (functions or {}).items():
        if _name("functions", name) in {*BUILT_IN} - {*LATER_FUNCTIONS} | {*names, *constants}:
            raise InputError(f"functions.{name}", "is already the name of something else; rename it")
        own[name] = as_function(f"functions.{name}", given, gaussian)
    if drive is not None and "t" in (*names, *constants):
        raise InputError(
            "coordinates" if "t" in names else "parameters.t", "t is the time in a drive; use another name"
        )
    shapes = _shapes(_by_index("start", plain["start"], names), names, gaussian, lines, read)
    model = Model(
        checked,
        booked(read("potential", potential), len(names)),
        _inside_tables(gaussian, shapes),
        drive=None if drive is None else read("drive", drive),
        names=names,
        shapes=shapes,
        periods=lengths,
        walls=ends,
        observables=_operators(observables, read),
        units=shown_units(units),
    )
    if target is None:
        return model
    like_start = model.ruler.about(np.negative(model.origin).tolist()) if shapes else gaussian
    return model.with_target(_target(like_start, plain["target"]))


def _by_index(key: str, table: Mapping[str, Any] | None, names: Sequence[str]) -> dict[int, Any]:
    if not isinstance(table or {}, Mapping):
        raise InputError(key, f"expected a table by coordinate, as in {{{names[0]!r}: ...}}")
    for name in (table or {}).keys() - set(names):
        guess = nearest(str(name), names)
        raise InputError(f"{key}.{name}", "is no coordinate; " + (f"did you mean {guess}?" if guess else "rename it"))
    return {names.index(name): value for name, value in (table or {}).items()}


def _boundaries(
    names: Sequence[str], periods: Mapping[str, Any] | None, walls: Mapping[str, Any] | None, read: Reader
) -> tuple[dict[int, float], dict[int, list[float]]]:
    """The periods and the walls by index. Each number may be a formula of the parameters."""

    def value(key: str, given: Any) -> Any:
        if not isinstance(given, str):
            return given
        if (formula := read(key, given)).indices:
            raise InputError(key, 'holds a coordinate; give a number, or a formula of the parameters such as "2*pi"')
        return float(formula.value)

    lengths = {k: value(f"periods.{names[k]}", given) for k, given in _by_index("periods", periods, names).items()}
    ends = {}
    for index, pair in _by_index("walls", walls, names).items():
        key = f"walls.{names[index]}"
        ends[index] = [value(key, end) for end in items(key, pair, length=2, per="end, as in [0, inf]")]
    return lengths, ends


def _shapes(
    given: Mapping[int, Any], names: Sequence[str], gaussian: Gaussian, lines: Sequence[Line], read: Reader
) -> dict[int, Shape]:
    shapes = {}
    for index, entry in given.items():
        key, packet = f"start.{names[index]}", gaussian.waves[index]
        if packet.momentum:
            raise InputError("p0", f"belongs to a Gaussian, which {key} replaces; give it as {key}.momentum")
        shapes[index] = shape_of(key, entry, index, read, packet, lines[index].ends(packet.centre))
    return shapes


def _inside_tables(gaussian: Gaussian, shapes: Mapping[int, Shape]) -> Gaussian:
    """A start that is a table is sought from its middle."""
    q0 = list(gaussian.q0)
    for index, shape in shapes.items():
        if shape.real.kind == "table" and shape.real.parts[0].kind == "variable" and not shape.potential:
            q0[index] = (shape.real.value.points[0] + shape.real.value.points[-1]) / 2
    return Gaussian(gaussian.gamma, q0, gaussian.p0)


def _operators(observables: Mapping[str, str] | None, read: Reader) -> dict[str, Expression]:
    if not isinstance(observables or {}, Mapping):
        raise InputError("observables", 'expected formulas by name, as in {"y2": "y^2"}')
    return {name: read(f"observables.{name}", text) for name, text in (observables or {}).items()}


def _observed(model: Model, observables: Mapping[str, str] | None, constants: Mapping[str, float]) -> Model:
    def read(key: str, text: Any) -> Expression:
        return FormulaParser(key, text, model.names, constants, {}).parse()

    return model.replace(observables=_operators(observables, read)) if observables else model


def booking_note(table: Mapping[str, Any]) -> str | None:
    """What a checked [model] table books in another energy column than its author may expect."""
    if table["kind"] == "pencil":
        return None
    names = table["coordinates"]
    formula = FormulaParser("potential", table["potential"], names, table.get("parameters", {}), {}).parse()
    return (scattered_note if table["kind"] == "polynomial" else opened_note)(formula, names)


def _checked_names(
    coordinates: Sequence[str], parameters: Mapping[str, float] | None
) -> tuple[list[str], dict[str, float]]:
    names = [_name("coordinates", name) for name in items("coordinates", coordinates)]
    if not 1 <= len(names) <= MAX_COORDINATES:
        raise InputError("coordinates", f"expected 1 to {MAX_COORDINATES} names, got {len(names)}")
    if len(set(names)) < len(names):
        raise InputError("coordinates", f"{max(names, key=names.count)!r} appears twice; give each its own name")
    constants = {
        _name("parameters", name): number(f"parameters.{name}", value) for name, value in (parameters or {}).items()
    }
    if clashes := constants.keys() & names:
        raise InputError(f"parameters.{min(clashes)}", "is also a coordinate; rename one of them")
    return names, constants


def _masses_and_start(lines: Sequence[Line], *lists: Sequence[float] | None) -> tuple[tuple[float, ...], Gaussian]:
    masses, gamma, q0, p0 = lists
    ones = [1.0] * len(lines)
    checked = numbers("masses", ones if masses is None else masses, length=len(lines), positive=True)
    gamma = numbers("gamma", ones if gamma is None else gamma, length=len(lines), positive=True)
    return checked, Gaussian(gamma, list(map(_usual_centre, lines, gamma)) if q0 is None else q0, p0)


def _usual_centre(line: Line, gamma: float) -> float:
    low, high = line.walls
    if low < 0 < high:
        return 0.0
    gap = (high - low) / 2 if math.isfinite(high - low) else _FROM_A_WALL * gamma**-0.5
    return low + gap if math.isfinite(low) else high - gap


def _target(start: Gaussian, given: Mapping[str, Sequence[float]] | None) -> Gaussian | None:
    if given is None:
        return None
    state = {"gamma": start.gamma, "q0": start.q0, "p0": start.p0}
    if not isinstance(given, Mapping) or given.keys() - state.keys():
        raise InputError("target", 'expected a table with any of gamma, q0 and p0, such as {"q0": [2.5]}')
    for key, values in given.items():
        state[key] = numbers(f"target.{key}", values, length=len(start.gamma), positive=key == "gamma")
    return Gaussian(**state)


def _pencil(
    target: Mapping[str, float] | None = None, observables: Mapping[str, str] | None = None, **arguments: Any
) -> Model:
    """The target moves the pencil alone, and leaves the bath as it starts."""
    model = _observed(pencil(**arguments), observables, {})
    start = model.arguments["start"]
    if target is None:
        return model
    lists = {}
    for key, value in target.items():
        name = "q0" if key == "x0" else key
        lists[name] = [number(f"target.{key}", value), *getattr(start, name)[1:]]
    return model.with_target(_target(start, lists))


_BUILDERS: dict[str, Any] = {"pencil": _pencil, "polynomial": polynomial_model}


def _name(key: str, name: object) -> str:
    if not (isinstance(name, str) and name.isidentifier() and names_in(name) == {name}):
        raise InputError(key, f"expected names made of letters, digits and _, such as x or y_1, got {name!r}")
    return name


def build_model(table: Mapping[str, Any]) -> Model:
    """The model of a checked [model] table. Errors name the case's key, not the builder's argument."""
    arguments = {key: value for key, value in table.items() if key not in ("kind", "bath", "units")}
    if "bath" in table:
        arguments |= {_BATH_ARGUMENTS.get(key, key): value for key, value in table["bath"].items()}
        if "frequencies" not in arguments:
            arguments.setdefault("modes", _DEFAULT_MODES)
    try:
        if table["kind"] == "potential":
            model = potential_model(**arguments, units=table.get("units"))
        else:
            model = _BUILDERS[table["kind"]](**arguments)
            model = model.replace(units=shown_units(table["units"])) if "units" in table else model
        _require_finite_energy(model)
    except InputError as error:
        raise InputError(_case_key(table["kind"], error.key), error.problem) from None
    return model


def _require_finite_energy(model: Model) -> None:
    """Solvers compute the variance of the energy, so its square must be finite."""
    gamma, q0, p0 = np.array([model.ruler.gamma, model.ruler.q0, model.ruler.p0])
    with np.errstate(all="ignore"):
        low, high = np.transpose(model.domain)
        near = np.clip(q0 + np.copysign(gamma**-0.5, q0), (low + q0) / 2, (high + q0) / 2)
        energy = abs(model.surface(*near)) + np.sum((gamma + p0**2) / model.masses)
        if not np.isfinite(energy**2):
            raise InputError(
                "model", "the energy of the start is beyond the range of floating point; rescale the units"
            )


def _case_key(kind: str, argument: str) -> str:
    if argument in ("coefficient", "model") or (kind, argument) == ("pencil", "potential"):
        return "model"
    if kind != "pencil" or argument.partition(".")[0] in _WELL_KEYS:
        return f"model.{argument}"
    return f"model.bath.{argument.removeprefix('bath_')}"
