"""`ccsval levels`."""

from __future__ import annotations

import math
from dataclasses import asdict
from typing import TYPE_CHECKING, Annotated

import numpy as np
import typer

from qdmodel import InputError, Model, Units
from qdmodel._units import Unit
from qdmodel.support.arguments import number
from validation._cases import load_case, ring_note
from validation._cases._quantities import quantity_value
from validation._checks import Check
from validation._cli._options import CaseArgument, CsvOption, JsonOption, SetOption, ThreadsOption, require_distinct
from validation._cli._output import finish, message, print_json, print_table, print_text
from validation._files import write_table

if TYPE_CHECKING:
    from fd_eigen import Levels

EPILOG = """Examples:
  ccsval levels pencil-f0
  ccsval levels pencil-f0 --count 5 --points 256 --range -4 4 --order 2
  ccsval levels henon-heiles --count 6 --json"""

# A grid is usually given to reproduce a published one, so it fails only past this share of the levels' height.
_GIVEN_GRID_SHARE = 0.01
_OPTIONS = {"count": "--count", "points": "--points", "ranges": "--range", "order": "--order"}
_COLUMNS = ("level", "energy", "error_estimate", "weight")


def command(
    case: CaseArgument,
    count: Annotated[int, typer.Option(metavar="N", help="How many of the lowest levels.")] = 7,
    points: Annotated[int | None, typer.Option(metavar="N", help="Points on each axis, both ends included.")] = None,
    ends: Annotated[
        tuple[str, str] | None, typer.Option("--range", metavar="LO HI", help="The ends of each axis.")
    ] = None,
    order: Annotated[int | None, typer.Option(metavar="K", help="The stencil's order: 2, 4, ..., 64.")] = None,
    tol: Annotated[
        str | None,
        typer.Option(
            metavar="X", help="Fail past this error. Default: 1e-8, or 1% of the levels' height on a grid you give."
        ),
    ] = None,
    overrides: SetOption = None,
    csv: CsvOption = None,
    threads: ThreadsOption = None,
    as_json: JsonOption = False,
) -> None:
    """Find energy levels, and the initial state's weights in them.

    For a pencil they are those of the bare well. What is not given of the grid is chosen from the model. In a case
    with units, --tol and --range may have theirs, as in --tol "0.001 cm-1".
    """
    loaded = load_case(case, overrides or ())
    if note := ring_note(loaded.model):
        message(f"Note: {note}")
    require_distinct(case, None, csv)
    model = loaded.model
    tolerance = None if tol is None else number("--tol", _quantity("--tol", tol, "energy", model), positive=True)
    places = None if ends is None else [_quantity("--range", end, "length", model) for end in ends]
    found = _solve(loaded.bare_model, count, points, (places[0], places[1]) if places else None, order)
    given = (points, ends, order) != (None, None, None)
    accuracy = tolerance or found.accuracy
    limit = max(accuracy, _GIVEN_GRID_SHARE * found.height) if given and not tolerance else accuracy
    check = Check("error estimate", found.error_estimate, limit, "Largest estimated error of an energy")
    converged = found.error_estimate <= accuracy

    rows = list(zip(range(1, count + 1), found.energies, found.errors, found.weights, strict=True))
    if csv:
        write_table(csv, _COLUMNS, rows)
    if as_json:
        print_json(
            {
                "case": loaded.name,
                "passed": check.passed,
                "converged": converged,
                "energies": found.energies,
                "weights": found.weights,
                "errors": found.errors,
                "weight_errors": found.weight_errors,
                "error_estimate": found.error_estimate,
                "quasi_bound": found.quasi_bound,
                "between_walls": found.between_walls,
                "settings": asdict(found.settings),
                "checks": [check.to_dict()],
            }
        )
    else:
        title = loaded.name + (", without its bath" if loaded.bare_model != loaded.model else "")
        _print_levels(title + ", without its drive" * bool(loaded.model.drive), found, model.units)
        print_text(_verdict(found, check, accuracy, given, model.units or Units()))
    finish(check.passed)


def _solve(model: Model, count: int, points: int | None, ends: tuple[float, float] | None, order: int | None) -> Levels:
    """Errors name the option, not the library's argument."""
    import fd_eigen

    try:
        settings = fd_eigen.Settings(
            points=None if points is None else (points,) * model.dimension,
            ranges=None if ends is None else (ends,) * model.dimension,
            order=order,
        )
        return fd_eigen.levels(model, count, settings)
    except InputError as error:
        raise InputError(_OPTIONS.get(error.key, "model." + error.key.removeprefix("model.")), error.problem) from None


def _quantity(option: str, text: str, quantity: str, model: Model) -> float:
    """A number, or in a case with units also such as "0.01 cm-1"."""
    try:
        return float(text)
    except ValueError:
        return quantity_value(option, text, quantity, model.units is not None, "model.units")


def _print_levels(title: str, found: Levels, units: Units | None) -> None:
    points, ranges = found.settings.points, found.settings.ranges
    assert points and ranges
    box = " × ".join(f"[{low:.4g}, {high:.4g}]" for low, high in ranges)
    scheme = f"order {found.settings.order}" if found.settings.order else "spectral elements"
    unit = (units or Units()).of("energy")
    columns: dict[str, list[object]] = {"level": list(range(1, len(found.energies) + 1))}
    if units:
        columns["energy / hartree"] = _aligned(found, Unit())
    suffix = f" / {unit.name}" * bool(units)
    columns[f"energy{suffix}"] = _aligned(found, unit)
    columns[f"error_estimate{suffix}"] = [f"{error / unit.size:.1e}" for error in found.errors]
    columns["weight"] = [f"{weight:.8f}" for weight in found.weights]
    columns["weight_error"] = [f"{error:.1e}" for error in found.weight_errors]
    rows = zip(*columns.values(), strict=True)
    print_table(f"{title}: {' × '.join(map(str, points))} points on {box}, {scheme}", list(columns), rows)
    print_text(f"These levels hold {found.weights.sum():.8f} of the initial state.")
    if (np.diff(found.energies) <= found.errors[1:] + found.errors[:-1]).any():
        print_text("Of levels that agree within their errors, only the sum of the weights has a meaning.")
    if found.quasi_bound:
        print_text("The potential falls below these levels far away, so they are quasi-bound.")
    if found.between_walls:
        print_text(
            "The potential alone does not hold so many levels. These lie between hard walls at the range's ends."
        )


def _aligned(found: Levels, unit: Unit) -> list[object]:
    """The energies, with two digits more than their accuracy."""
    decimals = max(0, 2 - math.floor(math.log10(found.accuracy / unit.size)))
    energies = [f"{energy / unit.size:z.{decimals}f}" for energy in found.energies]
    return [energy.rjust(max(map(len, energies))) for energy in energies]


def _verdict(found: Levels, check: Check, accuracy: float, given: bool, units: Units) -> str:
    if found.error_estimate <= accuracy:
        return f"Converged: every energy is within {units.text('energy', accuracy, '.2g')}."
    if math.isinf(found.error_estimate):
        return f"FAIL, not converged: {_doubt(found)}; ask for fewer levels, or leave out what lies far from the well."
    if found.between_walls:
        remedy = "A range is only a rough wall; give walls in the model, as in walls = { r = [0, inf] }."
    elif given:
        remedy = "Leave out --points, --range and --order to have the grid chosen."
    elif found.quasi_bound:
        remedy = "Levels near the top of the barrier leak out; ask for fewer."
    elif found.settings.order:
        remedy = (
            "Refining the grid went no further; if a coordinate ends at a pole, give walls there. Otherwise write any "
            "kink with abs, widen any narrow peak, or ask for fewer levels."
        )
    else:
        remedy = "Refining the elements went no further; give walls at any pole, or soften the sharpest feature."
    error = f"the energies are off by up to about {units.text('energy', found.error_estimate, '.1e')}"
    if check.passed:
        return f"NOT converged: on this grid {error}. {remedy}"
    return f"FAIL, not converged: {error}, past the limit of {units.text('energy', check.limit, '.2g')}. {remedy}"


def _doubt(found: Levels) -> str:
    if found.left_out is None:
        return "the potential could not be shown to stay above these levels outside the grid, so one may be missing"
    place = ", ".join(f"{position:.6g}" for position in found.left_out)
    return f"the potential is below these levels at ({place}), which no grid could hold, so one may be missing"
