"""`ccsval levels`."""

from __future__ import annotations

import math
from dataclasses import asdict
from typing import TYPE_CHECKING, Annotated

import typer

from qdmodel import InputError, Model
from qdmodel.support.arguments import number
from validation._cases import load_case, ring_note
from validation._checks import Check
from validation._cli._options import CaseArgument, CsvOption, JsonOption, SetOption, ThreadsOption, require_distinct
from validation._cli._output import finish, message, print_json, print_table, print_text
from validation._files import write_table
from validation._units import unit_size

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
        tuple[float, float] | None, typer.Option("--range", metavar="LO HI", help="The ends of each axis.")
    ] = None,
    order: Annotated[int | None, typer.Option(metavar="K", help="The stencil's order: 2, 4, ..., 64.")] = None,
    tol: Annotated[
        float | None,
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

    For a pencil they are those of the bare well. What is not given of the grid is chosen from the model.
    """
    loaded = load_case(case, overrides or ())
    if note := ring_note(loaded.model):
        message(f"Note: {note}")
    require_distinct(case, None, csv)
    tol = None if tol is None else number("--tol", tol, positive=True)
    found = _solve(loaded.bare_model, count, points, ends, order)
    given = (points, ends, order) != (None, None, None)
    accuracy = tol or found.accuracy
    limit = max(accuracy, _GIVEN_GRID_SHARE * found.height) if given and not tol else accuracy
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
                "error_estimate": found.error_estimate,
                "quasi_bound": found.quasi_bound,
                "between_walls": found.between_walls,
                "settings": asdict(found.settings),
                "checks": [check.to_dict()],
            }
        )
    else:
        title = loaded.name + (", without its bath" if loaded.bare_model != loaded.model else "")
        _print_levels(title + ", without its drive" * bool(loaded.model.drive), found, loaded.units)
        print_text(_verdict(found, check, accuracy, given))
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
        raise InputError(_OPTIONS.get(error.key, f"model.{error.key}"), error.problem) from None


def _print_levels(title: str, found: Levels, units: str | None) -> None:
    points, ranges = found.settings.points, found.settings.ranges
    assert points and ranges
    box = " × ".join(f"[{low:.4g}, {high:.4g}]" for low, high in ranges)
    decimals = max(0, 2 - math.floor(math.log10(found.accuracy)))
    energies = [f"{energy:.{decimals}f}" for energy in found.energies]
    width = max(map(len, energies))
    rows = [
        (index + 1, energy.rjust(width), f"{found.errors[index]:.1e}", f"{found.weights[index]:.8f}")
        for index, energy in enumerate(energies)
    ]
    header, lines = [*_COLUMNS], [[*row] for row in rows]
    if units:
        header[1:2] = ["energy / hartree", "energy / cm-1"]
        for line, energy in zip(lines, found.energies, strict=True):
            line.insert(2, f"{energy / unit_size('cm-1'):.3f}")
    print_table(f"{title}: {' × '.join(map(str, points))} points on {box}, order {found.settings.order}", header, lines)
    print_text(f"These levels hold {found.weights.sum():.8f} of the initial state.")
    if found.quasi_bound:
        print_text("The potential falls below these levels far away, so they are quasi-bound.")
    if found.between_walls:
        print_text(
            "The potential alone does not hold so many levels. These lie between hard walls at the range's ends."
        )


def _verdict(found: Levels, check: Check, accuracy: float, given: bool) -> str:
    if found.error_estimate <= accuracy:
        return f"Converged: every energy is within {accuracy:.2g}."
    if math.isinf(found.error_estimate):
        return f"FAIL, not converged: {_doubt(found)}; ask for fewer levels, or leave out what lies far from the well."
    if found.between_walls:
        remedy = "Levels that reach the walls are rough; widen --range, or ask for fewer."
    elif given:
        remedy = "Leave out --points, --range and --order to have the grid chosen."
    elif found.quasi_bound:
        remedy = "Levels near the top of the barrier leak out; ask for fewer."
    else:
        remedy = "Refining the grid went no further; ask for fewer levels, or smooth any kink, pole or narrow peak."
    error = f"the energies are off by up to about {found.error_estimate:.1e}"
    if check.passed:
        return f"NOT converged: on this grid {error}. {remedy}"
    return f"FAIL, not converged: {error}, past the limit of {check.limit:.2g}. {remedy}"


def _doubt(found: Levels) -> str:
    if found.left_out is None:
        return "the potential could not be shown to stay above these levels outside the grid, so one may be missing"
    place = ", ".join(f"{position:.6g}" for position in found.left_out)
    return f"the potential is below these levels at ({place}), which no grid could hold, so one may be missing"
